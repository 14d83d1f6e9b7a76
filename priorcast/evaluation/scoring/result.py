"""The result of `score`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from priorcast.arrays import Floats
from priorcast.errors import InputError
from priorcast.evaluation.comparison import Bootstrap, verdict
from priorcast.evaluation.scoring.chunk import BESIDE_NAIVE, NAIVE, OWN, worst
from priorcast.evaluation.scoring.notes import adjustments_verdict, value_added_verdict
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

    def _remarks(self) -> Sequence[str]:
        return [*self.notes, self.verdict]

    def _of_each(self) -> list[pd.DataFrame]:
        return [self._by_item[self._by_item["model"] == label] for label in self.table["model"]]


def compare(
    labels: Sequence[str], metrics: Mapping[str, Metric], ranking: str, units: Floats, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table, the differences and the value added, from the parts' units."""
    own, at = Bootstrap("items", units[:, :, OWN], metrics, seed), list(metrics).index(ranking)
    rows = []
    for place, label in enumerate(labels):
        ranked = units[:, place, [NAIVE, BESIDE_NAIVE], at, None]
        pair = Bootstrap("items", ranked, {ranking: metrics[ranking]}, seed)
        rows.append((label, *pair.scores[:, 0], *pair.worse_by(0, model=0, other=1)))
    added = pd.DataFrame(rows, columns=["model", "naive", "score", "value_added", "low", "high"])
    table = pd.DataFrame({"model": labels, **dict(zip(metrics, own.scores.T, strict=True))})
    differences = own.differences(labels).dropna(subset="difference", ignore_index=True)
    return table.join(added[["naive", "value_added"]]), differences, added
