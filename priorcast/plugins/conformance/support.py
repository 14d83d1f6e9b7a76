"""Simulated panels and comparisons for the checks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.data import Calendar, Panel
from priorcast.errors import PluginError
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import predict

HORIZON = 3
ORIGIN = 27
LEVELS = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


def require(condition: object, remedy: str) -> None:
    if not np.all(np.asarray(condition)):
        raise PluginError(remedy)


def require_equal(first: ArrayLike, second: ArrayLike, remedy: str) -> None:
    one, other = np.asarray(first), np.asarray(second)
    require(one.shape == other.shape and np.allclose(one, other, rtol=1e-6, atol=1e-9), remedy)


def monthly(demand: ArrayLike) -> Panel:
    return Panel(np.asarray(demand, dtype=float), calendar=Calendar.starting("2021-03"))


def ordinary_panel() -> Panel:
    """Four items over 30 months, from sparse to busy."""
    season = 1 + 0.4 * np.sin(np.arange(30) * np.pi / 6)
    return monthly(np.random.default_rng(1).poisson(np.outer([0.6, 4, 25, 300], season)))


def with_other_future(panel: Panel) -> Panel:
    """The same until `ORIGIN`, and very different from it on."""
    later = np.arange(panel.periods) >= ORIGIN
    return replace(panel, demand=np.where(later, 5 * panel.demand + 40, panel.demand))


def summary(model: Forecaster, panel: Panel) -> Floats:
    """The mean and quantiles of a forecast, items × horizon × 6."""
    forecast = predict(model, panel, HORIZON)
    return np.dstack([forecast.mean(), forecast.quantile(LEVELS)])
