"""The one way that jobs call an optimiser, with its answer checked and its failures named."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError, JobError
from priorcast.metrics.contract import Metric, as_metric
from priorcast.metrics.cost import priced
from priorcast.optimizers import Optimizer, Optimum, Optuna, Problems
from priorcast.optimizers.optuna import is_sampler
from priorcast.plugins.choice_text import parse_choice
from priorcast.plugins.files import describe_failure
from priorcast.plugins.registry import Registry

_IN_MODEL = "_raised_by_the_objective"


def choose_optimizer(choice: Any, params: Any, registry: Registry) -> tuple[str, Optimizer]:
    """The name and the optimiser, from a name, an optimiser or an Optuna sampler."""
    sampler = is_sampler(choice)
    name = type(choice).__name__ if sampler else registry.name_of("optimizer", choice)
    return name, registry.build("optimizer", Optuna(choice) if sampler else choice, params)


def choose_metric(
    choice: Any, registry: Registry, costs: Mapping[str, Any] | None = None
) -> Metric:
    """From a name, NAME:KEY=VALUE, a metric or a function. `costs` are a job's own terms."""
    name, params = parse_choice(choice) if isinstance(choice, str) else (choice, {})
    return priced(as_metric(registry.build("metric", name, params)), costs or {})


def minimize(name: str, optimizer: Optimizer, problems: Problems, budget: int) -> Optimum:
    """An error in the objective may be one item's, and passes. Any other stops the job."""
    marked = copy.copy(problems)
    marked.function = partial(_marking_errors, problems.function)
    try:
        optimum = optimizer.minimize(marked, budget)
    except (InputError, JobError, MemoryError):
        raise
    except Exception as error:
        if _IN_MODEL in vars(error):
            raise
        raise JobError(f"The optimiser {name} failed: {describe_failure(error)}") from error
    if not isinstance(optimum, Optimum) or np.shape(optimum.point) != problems.lower.shape:
        raise JobError(
            "minimize() must return an Optimum with one point a problem, as Record.optimum() does."
        )
    if not ((optimum.point >= problems.lower) & (optimum.point <= problems.upper)).all():
        raise JobError("minimize() gave a point outside the box; clip the points that it tries.")
    return optimum


def _marking_errors(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    try:
        return function(points)
    except Exception as error:
        vars(error)[_IN_MODEL] = True  # unlike a traceback, this comes back from another process
        raise
