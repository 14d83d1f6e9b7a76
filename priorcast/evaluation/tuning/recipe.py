"""One way of tuning: its choices, checked and ready to travel to a worker, and its periods."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from priorcast.checks import whole_number
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, warn
from priorcast.evaluation.tuning.scoring import Scorer
from priorcast.evaluation.tuning.space import Bounds, Space, ranges_of
from priorcast.forecasters.by_item import plain, with_fields
from priorcast.forecasters.contract import Forecaster, Pooling
from priorcast.forecasters.tunable import BatchRolling, Choice, Tunable, Vectorized, is_number
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model
from priorcast.forecasting.optimizing import Optimization
from priorcast.metrics.cost import priced
from priorcast.optimizers import Optuna
from priorcast.plugins.entry import parameters_of
from priorcast.plugins.registry import Registry, registry_or_default

Shrink = float | Literal["auto"]

MOST_ITEMS = 1_000
"""Shared values and the amount of shrinkage are learnt from at most this many items."""
_MOST_SLOW_ITEMS = 100
_FEWEST_LENDERS = 10
_NUMBERS_LENT = 1_000_000
_BATCH_ITEMS = 64
_FEW_DIMENSIONS = 4
_NUMBERS_A_CHUNK = 500_000
_OPTUNA_TRIALS = 200
_LEAST_SPAN = 12


@dataclass(frozen=True)
class TuningOptions:
    """The choices as the user gives them to `tune` or `Tuned`."""

    model: Model
    _: KW_ONLY
    params: Mapping[str, Any] | None = None
    optimizer: Any = "tabu"
    optimizer_params: Mapping[str, Any] | None = None
    metric: Any = "mape"
    bounds: Bounds | None = None
    budget: int | None = None
    window: int | None = None
    shrink: Shrink = "auto"
    borrow: Shrink | None = None
    shared: bool = False
    horizon: int = 1
    seed: int | None = None
    registry: Registry | None = field(default=None, repr=False, compare=False)


class Recipe(Optimization):
    """`costs` are a job's own terms for the metric "cost"."""

    def __init__(self, options: TuningOptions, costs: Mapping[str, Any]) -> None:
        registry, shrink = registry_or_default(options.registry), options.shrink
        if not isinstance(options.params, Mapping | None):
            raise InputError("Tuning starts from a mapping of parameters, not from a saved file.")
        name, model = choose_model(
            options.model, options.params, seed=options.seed, registry=registry
        )
        if isinstance(model, Blend):
            if options.bounds:
                raise InputError("A blend's weights are searched from 0 to 1; drop the bounds.")
            model = with_fields(model, {"weights": model.weights or [1.0] * len(model.members)})
            shrink = 0 if shrink == "auto" else shrink
        else:
            _check_tunable(name, model, options.bounds, registry)
        super().__init__(options, registry)
        self.model_name, self.model, self.bounds = name, model, dict(options.bounds or {})
        self.metric = priced(self.metric, costs)
        self.window = None if options.window is None else whole_number(options.window, "The window")
        self.shrink, self.borrow = _checked_amount(shrink, "shrink", "untuned"), options.borrow
        if self.borrow is not None:
            self.borrow = _checked_amount(self.borrow, "borrow", "the catalogue's values")
        self.shared = options.shared or isinstance(model, Pooling)  # what it learns spans the items
        _check_holds_horizon("window", self.window, self.horizon)
        if self.shared and self.borrow:
            raise InputError(
                "The items share one set of values, so none can borrow; drop --borrow."
            )
        if isinstance(self.optimizer, Optuna):
            self.optimizer.prepare()

    @property
    def is_batched(self) -> bool:
        """Whether many items cost little more than one."""
        fast = isinstance(self.model, BatchRolling | Vectorized)
        return fast and not isinstance(self.optimizer, Optuna)

    @property
    def rehearsed_items(self) -> int:
        """How many items the amount of shrinkage is chosen from."""
        quick = self.is_batched and not self.metric.needs_distribution
        return MOST_ITEMS if quick or self.shared else _MOST_SLOW_ITEMS

    def borrow_for(self, sample: Panel) -> Shrink:
        """Without a discount, an item's values mostly mend its own stale level: none to lend."""
        if self.borrow is not None:
            return self.borrow
        forgets = self.bounds.get("discount") is not None or getattr(self.model, "discount", 1) != 1
        able = self.shrink == "auto" and not self.shared and len(sample) >= _FEWEST_LENDERS
        return "auto" if forgets and able else 0.0

    def lending_items(self, sample: Panel) -> int:
        """How many items the catalogue's values are found from, all in one batch."""
        fitting = _NUMBERS_LENT // self.space(sample).dimensions ** 2
        return min(self.rehearsed_items, max(fitting, _MOST_SLOW_ITEMS))

    def items_per_chunk(self, sample: Panel) -> int:
        """Few where items are slow, so that the work spreads and its progress shows."""
        usual = _BATCH_ITEMS if self.is_batched else 1 if isinstance(self.optimizer, Optuna) else 10
        dimensions = self.space(sample).dimensions
        if self.is_batched and not self.metric.needs_distribution and dimensions <= _FEW_DIMENSIONS:
            usual *= 4  # or the calls would cost more than their work
        # A neighbourhood grows with the square of the dimensions, which a long season makes many.
        fitting = _NUMBERS_A_CHUNK // dimensions**2
        return max(min(usual, fitting), 1)

    def usual_budget(self, dimensions: int) -> int:
        return _OPTUNA_TRIALS if isinstance(self.optimizer, Optuna) else 100 * dimensions

    def window_for(self, calendar: Calendar) -> int:
        """The length of the tuning window, which must hold the horizon."""
        _check_holds_horizon("window", self.window, self.horizon)
        return self.window or _default_span(calendar, self.horizon)

    def model_from(self, panel: Panel, start: int) -> Forecaster:
        """The untuned model, told where the tuning window starts if it wants to know."""
        if "window_start" not in parameters_of(self.model):
            return self.model
        return with_fields(self.model, {"window_start": panel.calendar.labels([start])[0]})

    def scorer(self, panel: Panel, start: int, known: int | None = None) -> Scorer:
        return Scorer(self.metric, panel, start, known, self.horizon)

    def space(self, panel: Panel, given: Mapping[str, Any] | None = None) -> Space:
        """The box is the one that the model declares when its fields are as `given`.

        Items that are tuned one by one hold those fields still, so that their values compare.
        """
        ranges = ranges_of(with_fields(self.model, given or {}), panel, self.bounds)
        if given and not self.shared:
            for name, value in given.items():
                if isinstance(ranges[name], Choice):
                    ranges[name] = Choice.of([value])
                else:
                    ranges[name] = dataclasses.replace(ranges[name], low=value, high=value)
        if not ranges:
            raise InputError("The bounds leave nothing to tune; keep at least one parameter.")
        space = Space(self.model, ranges, panel, self.shared)
        # The fast paths do not build the model, so its own checks would not see a bad bound.
        ends = space.low.min(axis=0, keepdims=True), space.high.max(axis=0, keepdims=True)
        tried = [plain(space.values(end), (0, 0)) for end in ends]
        choices = ((name, each) for name, each in ranges.items() if isinstance(each, Choice))
        tried += [tried[0] | {name: option} for name, each in choices for option in each.options]
        for values in tried:
            try:
                with_fields(self.model, values)
            except (TypeError, ValueError) as error:
                name = self.model_name
                raise InputError(f"The bounds reach values that {name} refuses: {error}") from None
        return space


@dataclass(frozen=True)
class Split:
    """Columns `start` to `stop` − 1 are tuned on, and those from `stop` to `end` − 1 held out."""

    calendar: Calendar
    start: int
    stop: int
    end: int

    @property
    def window(self) -> str:
        return self.calendar._span(self.start, self.stop - 1)

    @property
    def holdout(self) -> str | None:
        return self.calendar._span(self.stop, self.end - 1) if self.stop < self.end else None


def split_history(recipe: Recipe, panel: Panel, holdout: int | None) -> Split:
    """Lengths that were asked for must fit. The default ones give way, with a warning."""
    periods, unit = panel.periods, panel.calendar.freq
    window = recipe.window_for(panel.calendar)
    short = f"The history of {plural(periods, unit)} is too short for"
    if periods < 2:
        raise InputError(f"{short} tuning, which needs one to start from and one to score.")
    if holdout is not None:
        holdout = whole_number(holdout, "The holdout", least=0)
    elif window + (holdout := _default_span(panel.calendar, recipe.horizon)) >= periods:
        if (recipe.window or 1) < periods:  # or the error below says it all
            warn(
                f"{short} a holdout of {holdout} after a window of {window}, so nothing is held "
                "out and every score is fit. To measure accuracy, shorten --window or --holdout."
            )
        holdout = 0
    if recipe.window is None and 0 < periods - holdout - 1 < window:
        window = periods - holdout - 1
        warn(f"{short} the usual window, so it is cut to {plural(window, unit)}.")
    if window + holdout >= periods:
        raise InputError(
            f"{short} a window of {window} and a holdout of {holdout}, with at least one {unit} "
            "before them. Shorten --window or --holdout; --holdout 0 reports the fit alone."
        )
    _check_holds_horizon("window", window, recipe.horizon)
    _check_holds_horizon("holdout", holdout, recipe.horizon)
    return Split(panel.calendar, periods - holdout - window, periods - holdout, periods)


def _check_holds_horizon(span: str, periods: int | None, horizon: int) -> None:
    if periods and periods < horizon:
        raise InputError(
            f"The {span} of {periods} is shorter than the horizon of {horizon}, so the furthest "
            f"forecasts could not be scored. Lengthen --{span}, or shorten --horizon."
        )


def _default_span(calendar: Calendar, horizon: int) -> int:
    """The usual window and holdout: the fewest whole seasons that hold 12 periods and a horizon."""
    return -(-max(_LEAST_SPAN, horizon) // calendar.season_length) * calendar.season_length


def _check_tunable(name: str, model: Forecaster, bounds: Bounds | None, registry: Registry) -> None:
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"bounds is {bounds!r}; give a range by name: {{'alpha': (0, 1)}}.")
    if not (bounds or isinstance(model, Tunable)):
        entries = registry.entries("forecaster")
        tunable = ", ".join(entry.name for entry in entries if isinstance(entry.target, Tunable))
        raise InputError(
            f"{name} declares no search space. Give bounds for its parameters, add a "
            f"search_space() method, or tune one of: {tunable}."
        )
    if not dataclasses.is_dataclass(model):
        raise InputError(f"{name} is no dataclass, so its parameters cannot be set; make it one.")


def _checked_amount(amount: Any, name: str, fully: str) -> Shrink:
    if amount == "auto":
        return "auto"
    if is_number(amount) and 0 <= float(amount) <= 1:
        return float(amount)
    raise InputError(f"{name} is {amount!r}; give auto, or a number from 0 (none) to 1 ({fully}).")
