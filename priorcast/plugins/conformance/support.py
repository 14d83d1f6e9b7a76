"""Simulated panels and comparisons for the checks."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.data import Calendar, Panel
from priorcast.errors import PluginError, collected_warnings
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import predict
from priorcast.packing import pack
from priorcast.plugins.files import MissingOnWorker, describe_failure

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


def summary(model: Forecaster, panel: Panel | None = None) -> Floats:
    """A forecast's mean and quantiles, items × horizon × 6. By default, the ordinary panel's."""
    forecast = predict(model, ordinary_panel() if panel is None else panel, HORIZON)
    return np.dstack([forecast.mean(), forecast.quantile(LEVELS)])


def require_same_on_a_worker(work: Callable[[Any], Floats], thing: object) -> None:
    """Run `work(thing)` here, and in a process of the pool that jobs use."""
    from joblib import Parallel, delayed

    here = work(thing)
    try:
        packed = pack(partial(work, thing))
    except Exception as error:
        require(False, f"It cannot be sent to a worker ({error}); hold no open file or lock.")
    (there,) = Parallel(2, backend="loky")([delayed(_unpack_and_run)(packed, sys.path)])
    if isinstance(there, PluginError):
        raise there
    require_equal(
        here,
        there,
        "Another process gives other results; depend on nothing that belongs to this one, such "
        "as hash() of a text, or a setting made in another module.",
    )


def _unpack_and_run(packed: bytes, path: list[str]) -> Floats | PluginError:
    """An error is returned, since raising it would shut the pool down."""
    sys.path += [each for each in path if each not in sys.path]  # the pool may be older than it
    try:
        with collected_warnings():
            return pickle.loads(packed)()
    except ModuleNotFoundError as error:
        return MissingOnWorker(error.name or str(error))
    except Exception as error:
        return PluginError(f"In another process it fails: {describe_failure(error)}")
