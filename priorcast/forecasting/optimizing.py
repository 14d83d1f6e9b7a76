"""The one way that jobs call an optimiser, with its answer checked and its failures named."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.errors import InputError, JobError
from priorcast.metrics.contract import Metric, as_metric
from priorcast.optimizers import Optimizer, Optimum, Optuna, Problems
from priorcast.optimizers.optuna import is_sampler
from priorcast.plugins.entry import parse_choice
from priorcast.plugins.files import describe_failure
from priorcast.plugins.registry import Registry
from priorcast.randomness import DEFAULT_SEED

_IN_MODEL = "_raised_by_the_objective"
_MAX_BUDGET = 10_000_000


class Optimization:
    """What to minimise and with which optimiser, for `tune` and for a blend's weights.

    `options` has the fields that `Tuned` and `Blend` share. `whose` starts a message about one.
    """

    def __init__(self, options: Any, registry: Registry, whose: str = "The") -> None:
        choice = options.optimizer
        if is_sampler(choice):
            self.optimizer_name, choice = type(choice).__name__, Optuna(choice)
        else:
            self.optimizer_name = registry.name_of("optimizer", choice)
        self.optimizer: Optimizer = registry.build("optimizer", choice, options.optimizer_params)
        self.metric = choose_metric(options.metric, registry)
        self.metric_name = registry.name_of("metric", options.metric)
        self.horizon = whole_number(options.horizon, f"{whose} horizon", most=MAX_HORIZON)
        self.seed, self.budget = checked_seed(options.seed), options.budget
        if self.budget is not None:
            self.budget = whole_number(self.budget, "The budget", most=_MAX_BUDGET)

    def for_catalogue(self, sample: Panel) -> Self:
        """With the metric's terms settled, and a horizon that covers them."""
        settled = copy.copy(self)
        settled.metric = self.metric._for_catalogue(sample)
        settled.horizon = max(self.horizon, settled.metric._least_horizon)
        return settled

    def minimize(self, problems: Problems, usual_budget: int) -> Optimum:
        """An error in the objective may be one item's, and passes. Any other stops the job."""
        marked = copy.copy(problems)
        marked.function = partial(_marking_errors, problems.function)
        try:
            optimum = self.optimizer.minimize(marked, self.budget or usual_budget)
        except Exception as error:
            if isinstance(error, InputError | JobError | MemoryError) or _IN_MODEL in vars(error):
                raise
            failure = describe_failure(error)
            raise JobError(f"The optimiser {self.optimizer_name} failed: {failure}") from error
        if not isinstance(optimum, Optimum) or np.shape(optimum.point) != problems.lower.shape:
            raise JobError(
                "minimize() must return an Optimum with one point a problem, as Record.optimum() "
                "does."
            )
        if not ((optimum.point >= problems.lower) & (optimum.point <= problems.upper)).all():
            raise JobError(
                "minimize() gave a point outside the box; clip the points that it tries."
            )
        return optimum


def checked_seed(seed: int | None) -> int:
    return DEFAULT_SEED if seed is None else whole_number(seed, "The seed", least=0)


def choose_metric(choice: Any, registry: Registry) -> Metric:
    """From a name, NAME:KEY=VALUE, a metric or a function."""
    name, params = parse_choice(choice) if isinstance(choice, str) else (choice, {})
    return as_metric(registry.build("metric", name, params))


def subsample(panel: Panel, size: int) -> Panel:
    """At most `size` items, chosen and ordered by name alone."""
    return panel.take(np.argsort(panel.seeds(), kind="stable")[:size])


def _marking_errors(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    try:
        return function(points)
    except Exception as error:
        vars(error)[_IN_MODEL] = True  # unlike a traceback, this comes back from another process
        raise
