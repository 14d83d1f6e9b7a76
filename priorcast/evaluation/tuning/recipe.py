"""All the choices that make one way of tuning, checked and ready to travel to a worker."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.evaluation.tuning.scoring import Scorer
from priorcast.evaluation.tuning.space import Bounds, Space, ranges_of
from priorcast.forecasters.by_item import plain, with_fields
from priorcast.forecasters.contract import Forecaster, Pooling
from priorcast.forecasters.search_space import Choice
from priorcast.forecasters.tunable import BatchRolling, Tunable, Vectorized
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model
from priorcast.forecasting.optimizing import choose_metric, choose_optimizer
from priorcast.metrics.contract import Metric
from priorcast.optimizers import Optimizer, Optuna
from priorcast.plugins.entry import parameters_of
from priorcast.plugins.registry import Registry, registry_or_default
from priorcast.randomness import DEFAULT_SEED

Shrink = float | Literal["auto"]

MOST_ITEMS = 1_000
"""Shared values and the amount of shrinkage are learnt from at most this many items."""
_MOST_SLOW_ITEMS = 100
_FEWEST_LENDERS = 10
_NUMBERS_LENT = 1_000_000
_BATCH_ITEMS = 64
_FEW_DIMENSIONS = 4
_NUMBERS_A_CHUNK = 500_000
_MAX_BUDGET = 10_000_000
_OPTUNA_TRIALS = 200
_LEAST_SPAN = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe:
    model: Forecaster
    optimizer: Optimizer
    metric: Metric
    names: Mapping[str, str]
    """Of the model, the optimiser and the metric."""
    bounds: Bounds
    budget: int | None
    window: int | None
    shrink: Shrink
    borrow: Shrink | None
    shared: bool
    horizon: int
    seed: int

    def __post_init__(self) -> None:
        if self.horizon > (self.window or self.horizon):
            raise InputError(
                f"The window of {self.window} is shorter than the horizon of {self.horizon}, so "
                "the furthest forecasts could not be scored. Lengthen --window, or shorten "
                "--horizon."
            )

    def for_catalogue(self, sample: Panel) -> Recipe:
        """With the metric's terms settled, and a horizon that covers them."""
        metric = self.metric._for_catalogue(sample)
        horizon = max(self.horizon, metric._least_horizon)
        return dataclasses.replace(self, metric=metric, horizon=horizon)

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

    def budget_for(self, dimensions: int) -> int:
        usual = _OPTUNA_TRIALS if isinstance(self.optimizer, Optuna) else 100 * dimensions
        return self.budget or usual

    def window_for(self, calendar: Calendar) -> int:
        return self.window or default_span(calendar, self.horizon)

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
        for name, value in given.items() if given and not self.shared else ():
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
                name = self.names["model"]
                raise InputError(f"The bounds reach values that {name} refuses: {error}") from None
        return space


def make_recipe(
    model: Model,
    *,
    params: Mapping[str, Any] | None,
    optimizer: Any,
    optimizer_params: Mapping[str, Any] | None,
    metric: Any,
    bounds: Bounds | None,
    budget: int | None,
    window: int | None,
    shrink: Shrink,
    borrow: Shrink | None,
    shared: bool,
    horizon: int,
    seed: int | None,
    registry: Registry | None,
    costs: Mapping[str, Any] | None = None,
) -> Recipe:
    registry = registry_or_default(registry)
    if not isinstance(params, Mapping | None):
        raise InputError("Tuning starts from a mapping of parameters, not from a saved file.")
    name, built = choose_model(model, params, seed=seed, registry=registry)
    if isinstance(built, Blend):
        if bounds:
            raise InputError("A blend's weights are searched from 0 to 1; drop the bounds.")
        built = with_fields(built, {"weights": built.weights or [1.0] * len(built.members)})
        shrink = 0 if shrink == "auto" else shrink
    else:
        _check_tunable(name, built, bounds, registry)
    optimizer_name, search = choose_optimizer(optimizer, optimizer_params, registry)
    recipe = Recipe(
        model=built,
        optimizer=search,
        metric=choose_metric(metric, registry, costs),
        names={
            "model": name,
            "optimizer": optimizer_name,
            "metric": registry.name_of("metric", metric),
        },
        bounds=dict(bounds or {}),
        budget=None if budget is None else whole_number(budget, "The budget", most=_MAX_BUDGET),
        window=None if window is None else whole_number(window, "The window"),
        shrink=_checked_amount(shrink, "shrink", "untuned"),
        borrow=None
        if borrow is None
        else _checked_amount(borrow, "borrow", "the catalogue's values"),
        horizon=whole_number(horizon, "The horizon", most=MAX_HORIZON),
        shared=shared or isinstance(built, Pooling),  # what it learns spans the items
        seed=DEFAULT_SEED if seed is None else whole_number(seed, "The seed", least=0),
    )
    if recipe.shared and recipe.borrow:
        raise InputError("The items share one set of values, so none can borrow; drop --borrow.")
    if isinstance(search, Optuna):
        search.prepare()
    return recipe


def default_span(calendar: Calendar, horizon: int) -> int:
    """The usual window and holdout: the fewest whole seasons that hold 12 periods and a horizon."""
    return -(-max(_LEAST_SPAN, horizon) // calendar.season_length) * calendar.season_length


def subsample(panel: Panel, size: int) -> Panel:
    """At most `size` items, chosen and ordered by name alone."""
    return panel.take(np.argsort(panel.seeds(), kind="stable")[:size])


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
    if isinstance(amount, Real) and not isinstance(amount, bool) and 0 <= float(amount) <= 1:
        return float(amount)
    raise InputError(f"{name} is {amount!r}; give auto, or a number from 0 (none) to 1 ({fully}).")
