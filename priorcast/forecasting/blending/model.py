"""`Blend`, and its name as text: blend:NAME+NAME."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from priorcast.checks import whole_number
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, warn
from priorcast.forecasters.contract import Fitted, Forecaster
from priorcast.forecasters.prediction import inputs_used, latest_tuning, learn
from priorcast.forecasting.blending.weighted import Weighted
from priorcast.forecasting.blending.weights import find_weights
from priorcast.forecasting.models import Model, build_model
from priorcast.forecasting.optimizing import Optimization, choose_metric
from priorcast.plugins.entry import BLEND, parameters_of, parse_choice
from priorcast.plugins.registry import Registry, registry_or_default

_PLUS = re.compile(r"(?<![\d.][eE])\+|\+(?!\d)")  # but not that of 1e+6
_FEWEST_ORIGINS, _MOST_ORIGINS = 4, 12
_FORECASTS_WANTED = 400  # each origin costs a pooling member its learning, so many items get few


@dataclass(frozen=True)
class Blend:
    """A forecaster that mixes others, with weights found on rolling forecasts of the past.

    The forecast is the weighted mixture of the members' distributions. All items share one set
    of weights, which is found again from whatever history the blend is given. As text it is
    `"blend:pooled+ses"`.

    Parameters
    ----------
    members
        Two or more forecasters, each a name, such as "ses" or "ses:alpha=0.3", the path of a
        parameter file, a forecaster or a function.
    weights
        One for each member, in place of the search. They are scaled to sum to 1.
    optimizer, optimizer_params
        A registered name, an optimiser or an Optuna sampler, and its settings.
    metric
        What the weights minimise, such as "crps" or a `Cost`.
    window
        How many of the last periods the members forecast; at most half the history.
    horizon
        How far ahead each of those forecasts goes; for a `Cost`, at least its cycle.
    budget
        The optimiser's evaluations; by default 100 for each member after the first.
    seed
        For the optimiser and the members.
    registry
        Where names are looked up, if not in the default registry.

    Examples
    --------
    >>> import priorcast
    >>> sales = [20, 80, 30, 60, 10, 90, 40, 50, 70, 25, 35, 65] * 3
    >>> priorcast.forecast(sales, Blend(["mean", "seasonal-naive"])).explain()
      item  weight_mean  weight_seasonal-naive
    0    1          0.0                    1.0
    """

    members: Sequence[Model | Path] = field(repr=False)
    _: KW_ONLY
    weights: Sequence[float] | None = None
    optimizer: Any = "tabu"
    optimizer_params: Mapping[str, Any] | None = None
    metric: Any = "crps"
    window: int = 12
    horizon: int = 6
    budget: int | None = None
    seed: int | None = None
    registry: Registry | None = field(default=None, repr=False, compare=False)
    weighs_exposure: ClassVar[bool] = True  # each member is shown what it asks for
    if TYPE_CHECKING:  # built from the fields, and so no parameters themselves
        _labels: tuple[str, ...] = field(init=False)
        _members: tuple[Forecaster, ...] = field(init=False)
        _search: Optimization = field(init=False)

    def __post_init__(self) -> None:
        if isinstance(self.members, str) or not isinstance(self.members, Sequence):
            raise InputError(f"members is {self.members!r}; give a list, as in ['pooled', 'ses'].")
        if len(self.members) < 2:
            raise InputError("A blend needs two members or more, as in blend:pooled+ses.")
        registry = registry_or_default(self.registry)
        labels, members = zip(*(_member(x, self.seed, registry) for x in self.members), strict=True)
        object.__setattr__(self, "_labels", labels)
        object.__setattr__(self, "_members", members)
        object.__setattr__(self, "_search", Optimization(self, registry, "The blend's"))
        object.__setattr__(self, "window", whole_number(self.window, "The blend's window"))
        if self.weights is not None:
            object.__setattr__(self, "weights", _scaled(self.weights, len(members)))

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs what was built, but not every plugin of the registry."""
        return {**vars(self), "registry": None, "optimizer": self._search.optimizer}

    @property
    def name(self) -> str:
        """The members' names, as in "blend:pooled+ses"."""
        return BLEND + "+".join(self._labels)

    @property
    def uses(self) -> tuple[str, ...]:
        """The inputs that any member uses, such as "covariates"."""
        return inputs_used(*self._members)

    @property
    def calendar(self) -> Calendar | None:
        """If members hold tuned values, the periods after the last that they were tuned on."""
        return latest_tuning(self._members)

    def learn(self, sample: Panel) -> Weighted:
        """Find the weights on `sample`, and return a forecaster that holds them."""
        weights, basis = (self.weights, "as given") if self.weights else self._found(sample)
        parts, labels = zip(self._members, weights, strict=True), self._labels
        members = [learn(member, sample) if weight else member for member, weight in parts]
        distinct = [x if labels.count(x) == 1 else f"{x}#{k}" for k, x in enumerate(labels, 1)]
        return Weighted.of(distinct, members, weights, basis)

    def fit(self, panel: Panel) -> Fitted:
        """Find the weights on `panel`, and fit the members to it."""
        return self.learn(panel).fit(panel)

    def _found(self, sample: Panel) -> tuple[Sequence[float], str]:
        search, window = self._search.for_catalogue(sample), min(self.window, sample.periods // 2)
        count = min(max(_FORECASTS_WANTED // len(sample), _FEWEST_ORIGINS), _MOST_ORIGINS, window)
        origins = sample.periods - window + np.arange(count) * window // max(count, 1)
        found = find_weights(search, self._members, self.name, sample, origins) if count else None
        if found is None:
            warn("No past forecast of the blend's members can be scored, so they weigh the same.")
            return [1 / len(self.members)] * len(self.members), "for want of history"
        return found[0].tolist(), (
            f"found by {search.optimizer_name} for the best {search.metric_name} over the "
            f"{plural(window, sample.calendar.freq)} to "
            f"{sample.calendar.labels([sample.periods - 1])[0]}"
        )


def resolve_blend(registry: Registry, choice: Model) -> Model:
    """A blend's text as a blend. Any other choice is the registry's to look up.

    The text is blend:A+B:KEY=VALUE, where a key is the last member's, the blend's or its metric's.
    """
    if not (isinstance(choice, str) and choice.startswith(BLEND)):
        return choice
    *members, last = (part.strip() for part in _PLUS.split(choice.removeprefix(BLEND)))
    pairs = re.findall(r":[^:=]+=[^:]*", last)
    head = last.removesuffix("".join(pairs))
    own = parameters_of(_member(head, None, registry)[1]) if pairs else {}
    options: dict[str, Any] = {"metric": Blend.metric}
    for pair in pairs:
        [(key, value)] = parse_choice(pair)[1].items()
        if key in parameters_of(Blend) and key not in own:
            options[key] = value
        elif key not in own and key in parameters_of(choose_metric(options["metric"], registry)):
            options["metric"] += pair
        else:
            head += pair
    return Blend([*members, head], registry=registry, **options)


def _member(choice: Model | Path, seed: int | None, registry: Registry) -> tuple[str, Forecaster]:
    if isinstance(choice, Path) or (isinstance(choice, str) and choice.lower().endswith(".json")):
        return str(choice), build_model(None, choice, seed, registry, resolve_blend)[1]
    if not isinstance(choice, str):
        return build_model(choice, None, seed, registry, resolve_blend)
    if not choice or choice.startswith(("tuned:", BLEND)):
        raise InputError(
            f"{choice!r} cannot be a member of a blend. Give a name, NAME:K=V or a file that "
            "`tune --save` wrote; in Python, Blend takes any forecaster."
        )
    return choice, build_model(*parse_choice(choice), seed, registry, resolve_blend)[1]


def _scaled(weights: Any, count: int) -> tuple[float, ...]:
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (count,) or not ((values >= 0).all() and 0 < values.sum() < np.inf):
        raise InputError(f"weights is {weights!r}; give {count} numbers from 0 up, not all 0.")
    # Left alone if they sum to 1, so that saving and reading them changes no digit.
    return tuple((values if abs(values.sum() - 1) < 1e-12 else values / values.sum()).tolist())
