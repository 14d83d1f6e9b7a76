"""The report's backtest: how it is laid out, and which model the rest of the report rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural
from priorcast.evaluation.backtesting.job import backtest
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.comparison import LEAST_UNITS
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.models import DEFAULT_MODEL

_ERROR = "crps"
_LEAST_PERIODS = 4
_WINDOWS, _MOST_WINDOWS, _MOST_FOR_FEW_ITEMS = 3, 6, 12


@dataclass(frozen=True)
class ModelChoice:
    """`model` is the one to go on with. Without a ranking, `obstacle` says why there is none."""

    model: str
    backtest: Backtest | None = None
    obstacle: str = ""

    @property
    def ranking(self) -> pd.DataFrame:
        """`model, error, bias, coverage, difference, low, high, fit`, from the best model down.

        `fit` marks a model that was tuned on the scored periods. Those come last.
        """
        assert self.backtest is not None
        gaps, scores = self.backtest.differences, self.backtest.table
        table = scores.rename(columns={_ERROR: "error"}).merge(gaps[gaps["metric"] == _ERROR])
        table["fit"] = table["model"].isin(self.backtest._in_hindsight)
        return table.sort_values(["fit", "difference"], kind="stable", ignore_index=True)

    @property
    def is_fit(self) -> bool:
        """Whether the chosen model was tuned on the periods that it was scored on."""
        return self.backtest is not None and self.model in self.backtest._in_hindsight


def compare_models(
    panel: Panel, models: Mapping[str, Forecaster], horizon: int, run: Mapping[str, Any]
) -> ModelChoice:
    """Backtest on windows that tile up to the later half of the history."""
    panel = panel.finished()
    if panel.periods < _LEAST_PERIODS:
        length = plural(panel.periods, panel.calendar.freq)
        obstacle = f"The history has {length}, and a test needs at least {_LEAST_PERIODS}."
        return ModelChoice(_usual(list(models)), obstacle=obstacle)
    # With few items, only separate windows can tell a lead from chance.
    few, span = len(panel) < LEAST_UNITS, panel.periods // 2
    horizon = min(horizon, max(span // (LEAST_UNITS if few else _WINDOWS), 1))
    try:
        result = backtest(
            panel,
            models,
            horizon=horizon,
            step=horizon,
            windows=min(span // horizon, _MOST_FOR_FEW_ITEMS if few else _MOST_WINDOWS),
            metric=_ERROR,
            metrics=[_ERROR, "bias", "coverage"],
            **run,
        )
    except InputError as error:
        # Its remedies are flags that the report does not have.
        unscored = str(error).startswith("Nothing could be scored")
        obstacle = "No item was observed both before and in the later half of the history."
        return ModelChoice(_usual(list(models)), obstacle=obstacle if unscored else str(error))
    if result.best is None:
        working = [name for name in models if name not in result.failed_models]
        obstacle = "No model had a score on the periods that were held back."
        return ModelChoice(_usual(working), obstacle=obstacle)
    ranking = ModelChoice(result.best, result).ranking
    # The winner of a close race is often only lucky, so it does not unseat the default.
    scored = np.isfinite(ranking["error"]) & ~ranking["fit"]
    close = ranking.loc[scored & ~(ranking["low"] > 0), "model"]
    return ModelChoice(_usual([result.best, *close]), result)


def _usual(names: list[str]) -> str:
    return DEFAULT_MODEL if DEFAULT_MODEL in names else names[0]
