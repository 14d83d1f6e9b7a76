"""Every job that scores leaves out the same cells, and adds up the rest alike."""

import numpy as np
import pytest

from priorcast import Panel, backtest, score, tune
from priorcast.data import Calendar
from priorcast.forecasting import Blend

NAN = np.nan
PANEL = Panel(
    [[4, 4, 4, 4, 6, 50, 8], [4, 4, 4, 4, 0, NAN, 1], [NAN] * 4 + [90, 5, 10], [4] * 4 + [9, 3, 7]],
    stockout=[[0, 0, 0, 0, 0, 1, 0], [0] * 7, [0] * 7, [1] * 4 + [0] * 3],
    exposure=[[1] * 7, [1, 1, 1, 1, 0, 1, 1], [1] * 7, [1] * 7],
    calendar=Calendar.starting("2024-01"),
)
SCORED = np.array([6, 8, 1, 5, 10, 9, 3, 7])


def flat(history, *, level=4.0):
    return level


def test_backtest_score_and_tune_count_the_same_cells():
    expected = 100 * np.abs(SCORED - 4).sum() / SCORED.sum()
    tested = backtest(PANEL, flat, windows=3, min_history=1, metric="wape")
    assert list(tested.counts.values()) == [len(SCORED), 1, 1, 1, 1]
    options = {"metric": "wape", "window": 3, "holdout": 0, "budget": 1}
    found = [
        tested.table["wape"].item(),
        score(PANEL, tested.forecasts, metric="wape").table["wape"].item(),
        tune(PANEL, flat, bounds={"level": (4, 4)}, shrink=0, **options).summary["fit"][1],
        tune(PANEL, Blend([flat, flat]), **options).summary["fit"][1],
    ]
    assert found == pytest.approx([expected] * 4)
