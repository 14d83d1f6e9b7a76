"""The report's backtest: how it is laid out, and which model the rest of the report rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural
from priorcast.evaluation.backtesting.comparison import LEAST_UNITS
from priorcast.evaluation.backtesting.job import backtest
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.models import DEFAULT_MODEL
from priorcast.metrics.probabilistic import QuantileLoss

_ERROR = "quantile loss"
_LEAST_PERIODS = 4
_WINDOWS, _MOST_WINDOWS, _MOST_FOR_FEW_ITEMS = 3, 6, 12
_SPARSE = 0.5
_UPPER_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Trial:
    """`model` is the one to go on with. Without a ranking, `obstacle` says why there is none."""

    model: str
    backtest: Backtest | None = None
    obstacle: str = ""

    @property
    def ranking(self) -> pd.DataFrame:
        """`model, error, bias, coverage, difference, low, high`, from the best model down."""
        assert self.backtest is not None
        gaps, scores = self.backtest.differences, self.backtest.table
        table = scores.rename(columns={_ERROR: "error"}).merge(gaps[gaps["metric"] == _ERROR])
        return table.sort_values("difference", kind="stable", ignore_index=True)


def error_metric(panel: Panel) -> QuantileLoss:
    """The quantile loss. Where most periods are zero, so are the deciles of any forecast.

    They would not tell a good model from one that always says zero, so the levels move up.
    """
    sparse = (panel.demand == 0).sum() > _SPARSE * panel.observed.sum()
    return QuantileLoss(_UPPER_LEVELS) if sparse else QuantileLoss()


def try_models(
    panel: Panel, models: Mapping[str, Forecaster], horizon: int, run: Mapping[str, Any]
) -> Trial:
    """Backtest on windows that tile up to the later half of the history."""
    if panel.periods < _LEAST_PERIODS:
        length = plural(panel.periods, panel.calendar.freq)
        obstacle = f"The history has {length}, and a test needs at least {_LEAST_PERIODS}."
        return Trial(_usual(list(models)), obstacle=obstacle)
    # With few items, only separate windows can tell a lead from chance.
    few, span = len(panel) < LEAST_UNITS, panel.periods // 2
    horizon = min(horizon, max(span // (LEAST_UNITS if few else _WINDOWS), 1))
    metric = error_metric(panel)
    try:
        result = backtest(
            panel,
            models,
            horizon=horizon,
            step=horizon,
            windows=min(span // horizon, _MOST_FOR_FEW_ITEMS if few else _MOST_WINDOWS),
            metric=metric,
            metrics={_ERROR: metric, "bias": "bias", "coverage": "coverage"},
            **run,
        )
    except InputError as error:
        # Its remedies are flags that the report does not have.
        unscored = str(error).startswith("Nothing could be scored")
        obstacle = "No item was observed both before and in the later half of the history."
        return Trial(_usual(list(models)), obstacle=obstacle if unscored else str(error))
    if result.best is None:
        working = [name for name in models if name not in result.failed_models]
        obstacle = "There was no demand in the periods that a test would hold back."
        return Trial(_usual(working), obstacle=obstacle)
    ranking = Trial(result.best, result).ranking
    # The winner of a close race is often only lucky, so it does not unseat the default.
    close = ranking.loc[~(ranking["low"] > 0) & np.isfinite(ranking["error"]), "model"]
    return Trial(_usual([result.best, *close]), result)


def _usual(names: list[str]) -> str:
    return DEFAULT_MODEL if DEFAULT_MODEL in names else names[0]
