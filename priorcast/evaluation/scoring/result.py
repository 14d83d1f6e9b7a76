"""The result of `score`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.writing import TABLE_SUFFIXES, check_target
from priorcast.errors import InputError
from priorcast.evaluation.backtesting import comparison
from priorcast.evaluation.backtesting.notes import verdict
from priorcast.evaluation.scoring.adjustments import adjustments_verdict
from priorcast.evaluation.scoring.chunk import BESIDE_NAIVE, NAIVE, OWN, worst
from priorcast.evaluation.scoring.notes import value_added_verdict
from priorcast.evaluation.tally import catalogue_scores
from priorcast.metrics.contract import Metric
from priorcast.plots import scores
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Score(Result):
    """How forecasts did against the sales that followed, as `priorcast.score` returns it.

    Attributes
    ----------
    table
        One row a forecast: `model`, each metric, and `naive` and `value_added` by `metric`.
    metric
        The metric that ranks the forecasts.
    differences
        `metric, model, best, difference, low, high, resampled`, as in a backtest.
    value_added
        `model, naive, score, value_added, low, high`: how much better than the last value
        before the forecast, with a 95% interval, on the items that had such a value.
    unmatched
        `model, kind, name, reason`: the items and periods that only one side has.
    adjustments
        `model, item, periods, missed_by, unadjusted_missed_by`: the absolute error in units with
        and without adjustments, in the periods where the column `unadjusted` differs.

    Examples
    --------
    >>> import priorcast
    >>> sales = pd.DataFrame({"item": ["bolt", "nut"], "2026-01": [8, 30], "2026-02": [10, 20]})
    >>> plan = pd.DataFrame({"item": ["bolt", "nut"], "2026-02": [11, 24]})
    >>> priorcast.score(sales, plan).misses[["item", "actual", "forecast"]]
       item  actual  forecast
    0   nut    20.0      24.0
    1  bolt    10.0      11.0
    """

    metric: str
    differences: pd.DataFrame
    value_added: pd.DataFrame
    unmatched: pd.DataFrame
    adjustments: pd.DataFrame
    _by_item: pd.DataFrame
    _keeps_items: bool
    _why_ranked: str
    _sound: str
    """The metric to trust where `metric` leaves out a large share, `_left_out`, of the cells."""
    _left_out: float
    _forecast_files: tuple[Path, ...]

    @property
    def best(self) -> str | None:
        """The forecast with the best score by `metric`; None if that is undefined."""
        return next(iter(self.differences["best"][self.differences["metric"] == self.metric]), None)

    @cached_property
    def verdict(self) -> str:
        """In words: the best forecast, each one's value added, and what may be chance."""
        said = [self._why_ranked]
        if len(self.table) > 1 or self.best is None:
            said.append(verdict(self.metric, self.differences, self._left_out, [self._sound], ""))
        said += value_added_verdict(self.metric, self.value_added)
        return " ".join(filter(None, [*said, *adjustments_verdict(self.adjustments)]))

    @cached_property
    def by_item(self) -> pd.DataFrame:
        """`model, item, actual, forecast, missed_by` as sums over the periods, and each metric."""
        if not self._keeps_items:
            raise InputError(
                "This folder was too large to keep each item's scores; `misses` has the worst. "
                "For all of them, score one of its files."
            )
        return pd.concat(self._of_each(), ignore_index=True)

    @cached_property
    def misses(self) -> pd.DataFrame:
        """For each forecast, the 20 rows of `by_item` with the most units of absolute error."""
        return pd.concat(map(worst, self._of_each()), ignore_index=True)

    def plot(self) -> Figure:
        """Each forecast's score by `metric`, and its distance from the best."""
        return scores.comparison(self.table, self.differences, self.metric, self._why_ranked)

    def write(self, path: str | Path, *, bom: bool = False) -> None:
        """Write the table, as every result does, and never over the sales or a forecast."""
        check_target(path, inputs=self._forecast_files, suffixes=TABLE_SUFFIXES)
        super().write(path, bom=bom)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p>{escape(self.verdict)}</p>"

    def _of_each(self) -> list[pd.DataFrame]:
        return [self._by_item[self._by_item["model"] == label] for label in self.table["model"]]


def compare(
    labels: Sequence[str], metrics: Mapping[str, Metric], ranking: str, units: Floats, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table, the differences and the value added, from the parts' units."""
    listed, at = list(metrics.values()), list(metrics).index(ranking)
    found = catalogue_scores(listed, units.sum(axis=0))
    resamples = comparison.resample("items", units[:, :, OWN], listed, seed)
    differences = comparison.differences(labels, metrics, found[:, OWN], resamples)

    rows, metric = [], metrics[ranking]
    for place, label in enumerate(labels):
        kinds = [NAIVE, BESIDE_NAIVE]
        pair, ranked = found[place, kinds, at, None], units[:, place, kinds, at, None]
        drawn = comparison.resample("items", ranked, [metric], seed)
        rows.append((label, *pair[:, 0], *comparison.worse_by(metric, 0, (0, 1), pair, drawn)))
    added = pd.DataFrame(rows, columns=["model", "naive", "score", "value_added", "low", "high"])
    table = pd.DataFrame({"model": labels, **dict(zip(metrics, found[:, OWN].T, strict=True))})
    return (
        table.join(added[["naive", "value_added"]]),
        differences[~np.isnan(differences["difference"].to_numpy(float))].reset_index(drop=True),
        added,
    )
