"""A forecaster made from a plain function of one series."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields, make_dataclass
from inspect import Parameter
from typing import Any, ClassVar

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError, warn
from priorcast.forecasters.contract import Deferred, Fitted, Itemwise
from priorcast.forecasters.function_answers import as_forecast
from priorcast.randomness import DEFAULT_SEED, generators

BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_ON_REQUEST = ("horizon", "covariates", "rng")
# A field with one of these names would be taken for a part of the forecaster contract.
RESERVED = {
    "function",
    "fit",
    "uses",
    "items_per_chunk",
    "name",
    "learn",
    "roll",
    "roll_batch",
    "search_space",
}


@dataclass(frozen=True)
class FunctionForecaster(Itemwise):
    """Calls a function for each item. `from_function` adds a field for each of its keywords."""

    function: Callable[..., Any] = field(repr=False)
    items_per_chunk: ClassVar[int] = 200
    _horizon_is_second: ClassVar[bool]
    _requests: ClassVar[list[str]]
    """Those of `_ON_REQUEST` that the function takes by name."""
    _keywords: ClassVar[dict[str, Parameter]]
    """The rest that it takes by name."""

    @property
    def uses(self) -> tuple[str, ...]:
        return ("covariates",) if "covariates" in self._requests else ()

    def fit(self, panel: Panel) -> Fitted:
        for name, parameter in self._keywords.items():
            if parameter.default is parameter.empty and getattr(self, name) is ...:
                raise InputError(
                    f"The function's parameter {name} has no default; give it one, or set it "
                    f"with --param {name}=VALUE."
                )
        return Deferred(self._forecast, panel)

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so another process makes it anew."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return from_function, (self.function, values)

    def _forecast(self, panel: Panel, horizon: int) -> Distribution | Floats:
        """Call the function on each item's observed periods. An item with none gets zero."""
        seed, requests = getattr(self, "seed", DEFAULT_SEED), self._requests
        streams = generators(panel.seeds(seed), len(panel)) if "rng" in requests else []
        covariates = _known_ahead(panel, horizon) if "covariates" in requests else {}
        values = {name: getattr(self, name) for name in self._keywords}
        keywords = {k: v for k, v in values.items() if v is not self._keywords[k].default}
        if "horizon" in requests:
            keywords["horizon"] = horizon
        answers = []
        for row, seen in enumerate(panel.observed):
            if "rng" in requests:
                keywords["rng"] = streams[row]
            if "covariates" in requests:
                kept = np.append(seen, np.ones(horizon, dtype=bool))
                own = {name: each[row, kept] for name, each in covariates.items()}
                keywords["covariates"] = _Covariates(own)
            history = panel.demand[row, seen]
            arguments = (history, horizon) if self._horizon_is_second else (history,)
            answers.append(self.function(*arguments, **keywords) if seen.any() else 0.0)
        return as_forecast(answers, panel, horizon, seed)


def from_function(
    function: Callable[..., Any], values: dict[str, Any] | None = None
) -> FunctionForecaster:
    """A dataclass like any other forecaster, so that it can be configured, tuned and saved."""
    try:
        rest = list(inspect.signature(function).parameters.values())[1:]
    except ValueError:  # a built-in with no signature
        rest = []
    is_second = bool(rest) and _is_horizon(rest[0])
    named = {each.name: each for each in rest[is_second:] if each.kind in BY_NAME}
    requests = [name for name in _ON_REQUEST if name in named]
    own = {k: v for k, v in named.items() if k not in {*requests, *RESERVED} and k[0] != "_"}
    types = {k: Any if v.annotation is v.empty else v.annotation for k, v in own.items()}
    columns = [parameter_field(name, types[name], default_of(own[name])) for name in own]
    if "rng" in requests and "seed" not in own:
        columns.append(("seed", int, DEFAULT_SEED))
    kind = make_dataclass(
        FunctionForecaster.__name__,
        columns,
        bases=(FunctionForecaster,),
        namespace={"_horizon_is_second": is_second, "_requests": requests, "_keywords": own},
        frozen=True,
    )
    return kind(function, **(values or {}))


def default_of(parameter: Parameter) -> Any:
    """`...` stands for no default."""
    return ... if parameter.default is parameter.empty else parameter.default


def parameter_field(name: str, annotation: Any, default: Any) -> tuple[str, Any, Any]:
    # Through a factory, since a dataclass refuses a list or an array as a default.
    return name, annotation, field(default_factory=lambda: default)


def _is_horizon(second: Parameter) -> bool:
    """A second argument is the horizon if it is named as one, or is required and no request."""
    if second.kind not in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD):
        return False
    required = second.default is second.empty and second.name not in _ON_REQUEST
    return required or second.name in ("horizon", "h")


def _known_ahead(panel: Panel, horizon: int) -> dict[str, Floats]:
    """Each covariate over the history and the horizon, which it must reach."""
    stop = panel.periods + horizon
    for name, values in panel.covariates.items():
        if values.shape[1] < stop:
            period = panel.calendar.labels([values.shape[1]])[0]
            raise InputError(
                f"The covariate {name!r} has no value for {period}; add rows for the periods "
                "ahead, with the covariates filled in and the demand left empty."
            )
        if (gaps := np.isnan(values[:, panel.periods : stop]).any(axis=1)).any():
            problem = f"The covariate {name!r} has gaps ahead, which the function gets as NaN"
            warn(problem, panel.take(gaps).items)
    return {name: values[:, :stop] for name, values in panel.covariates.items()}


class MissingCovariate(InputError, KeyError):
    def __str__(self) -> str:
        name = self.args[0]
        return f"The function asks for the covariate {name!r}; name it with --covariates {name}."


class _Covariates(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        raise MissingCovariate(name)
