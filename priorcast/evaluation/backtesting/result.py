"""The result of `backtest`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.arrays import ratio
from priorcast.data.calendar import Calendar
from priorcast.errors import InputError
from priorcast.evaluation.backtesting import comparison, frames, notes
from priorcast.evaluation.backtesting.calibration import BINS, histogram
from priorcast.evaluation.backtesting.contest import Entrant
from priorcast.evaluation.backtesting.ranking import PROPER_METRIC
from priorcast.evaluation.backtesting.scoring import Rules, ScoredForecasts
from priorcast.evaluation.tally import Tally, catalogue_scores, scores_of_sums
from priorcast.forecasters.tuned_periods import fit_caveat
from priorcast.forecasting.rolling import COUNTS
from priorcast.plots import scores, series
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest(Result):
    """Models' scores on held-out periods, as `priorcast.backtest` returns them.

    All but the table is built on first use.

    Attributes
    ----------
    table
        One row a model: `model`, each metric and `seconds`. `rank_by_crps` is added when that
        replaced MAPE, and `scored_as` when a model was tuned on the scored periods.
    metric
        The metric that ranks the models.
    failed_models
        The reason for each row with no scores.

    Examples
    --------
    >>> import priorcast
    >>> result = priorcast.backtest([10, 12, 14, 16], "naive", windows=2)
    >>> result.forecasts[["period", "actual", "mean"]]
      period  actual  mean
    0      3    14.0  12.0
    1      4    16.0  14.0
    """

    metric: str
    failed_models: Mapping[str, str]
    _entrants: Mapping[str, Entrant]
    _rules: Rules
    _calendar: Calendar
    _in_hindsight: tuple[str, ...]
    """The models that were tuned on the scored periods."""
    _why_ranked: str
    """Why `metric` is not the usual one, if the user named none."""

    @property
    def horizon(self) -> int:
        """The periods forecast in each window."""
        return self._rules.windows.horizon

    @property
    def cutoffs(self) -> list[str]:
        """The last period that each window's forecast saw."""
        return self._calendar.labels(np.asarray(self._rules.windows.origins) - 1)

    @property
    def best(self) -> str | None:
        """The best model by `metric`, of those not tuned on these periods; None if undefined."""
        labels, metric = self.table["model"], self._rules.metrics[self.metric]
        fit = labels.isin(self._in_hindsight).to_numpy()
        row = comparison.best_of(metric, self.table[self.metric].to_numpy(), fit)
        return None if row is None else labels.iloc[row]

    @property
    def counts(self) -> dict[str, int]:
        """How many of each model's cells were scored, and why the others were not."""
        return {key: self._tally.counts[key] for key in COUNTS}

    @cached_property
    def verdict(self) -> str:
        """In words, the best model and whether its lead could be chance."""
        gaps, tally = self.differences, self._tally
        unranked = gaps["model"].isin(self._in_hindsight) & (gaps["model"] != gaps["best"])
        undefined = tally.undefined[list(self._rules.metrics).index(self.metric)]
        left_out = undefined / tally.counts["scored"]
        said = notes.verdict(self.metric, gaps[~unranked], left_out, (PROPER_METRIC, "wql"))
        caveats = [
            fit_caveat(label) + ("" if label == self.best else " It is not ranked.")
            for label in self._in_hindsight
        ]
        return " ".join(filter(None, [self._why_ranked, said, *caveats]))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """`metric, model, best, difference, low, high, resampled`: how much worse than the best.

        `low` and `high` are a 95% paired bootstrap interval over items or, with fewer than five
        of them, over windows. They are NaN where there are too few of both.
        """
        labels, metrics = list(self._entrants), self._rules.metrics
        return comparison.differences(
            labels,
            metrics,
            self.table.set_index("model").loc[labels, list(metrics)].to_numpy(),
            comparison.resample_backtest(list(self._entrants.values()), self._rules),
            np.isin(labels, self._in_hindsight),
        )

    @cached_property
    def by_horizon(self) -> pd.DataFrame:
        """`model, horizon` and each metric."""
        metrics, steps = list(self._rules.metrics.values()), np.arange(1, self.horizon + 1)
        return frames.stacked(
            {
                label: self._scores(
                    "horizon", steps, catalogue_scores(metrics, e.totals.by_horizon)
                )
                for label, e in self._entrants.items()
            }
        )

    @cached_property
    def by_item(self) -> pd.DataFrame:
        """`model, item` and each metric, which is NaN where the item has no score."""
        metrics = list(self._rules.metrics.values())
        return frames.stacked(
            {
                label: self._scores(
                    "item", record.items, scores_of_sums(metrics, record.sums.sum(1))
                )
                for label, record in self._records.items()
            }
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """`model, item, cutoff, period, horizon, actual, mean`, the quantiles and `scored`."""
        return frames.stacked(
            {
                label: frames.forecast_frame(record, self._rules, self._calendar)
                for label, record in self._records.items()
            }
        )

    @cached_property
    def pit(self) -> pd.DataFrame:
        """`model, item, cutoff, kind, horizon, pit`: the randomised probability integral transform.

        `kind` is "period", or "total" for the sum over a window in which every period was scored.
        """
        return frames.stacked(
            {
                label: frames.pit_frame(record, self._rules, self._calendar)
                for label, record in self._records.items()
            }
        )

    @cached_property
    def calibration(self) -> pd.DataFrame:
        """`model, kind, low, high, count, share`: the PIT in 20 bins, each ideally with 5%."""
        edges, tables = np.arange(BINS + 1) / BINS, {}
        for label, entrant in self._entrants.items():
            record = entrant.record
            counts = np.asarray(histogram(record.pit()) if record else entrant.totals.pit_counts)
            tables[label] = pd.DataFrame(
                {
                    "kind": np.repeat(["period", "total"], BINS),
                    "low": np.tile(edges[:-1], 2),
                    "high": np.tile(edges[1:], 2),
                    "count": counts.ravel().astype(int),
                    "share": ratio(counts, counts.sum(axis=1, keepdims=True), np.nan).ravel(),
                }
            )
        return frames.stacked(tables)

    def plot(self, kind: str = "comparison", *, items: Items = None) -> Figure:
        """Draw the scores, the calibration or the forecasts.

        Parameters
        ----------
        kind
            The "comparison" of the models by `metric`, or their scores by "horizon". "calibration"
            and "total-calibration" are histograms of the PIT, and "forecasts" sets each model's
            beside the demand.
        items
            The items whose forecasts to show.

        Returns
        -------
        Figure
            A Matplotlib figure.
        """
        overall = ("comparison", "horizon", "calibration", "total-calibration")
        check_kind(kind, items, overall=overall, by_item=("forecasts",))
        if kind == "comparison":
            return scores.comparison(
                self.table, self.differences, self.metric, self._why_ranked, self._in_hindsight
            )
        if kind == "horizon":
            return scores.by_horizon(self.by_horizon, self.metric, self._in_hindsight)
        if kind == "forecasts":
            return series.held_out_forecasts(self.forecasts, items)
        return scores.calibration(self.calibration, "period" if kind == "calibration" else "total")

    def to_statsforecast(self) -> pd.DataFrame:
        """The scored forecasts with the columns of statsforecast's `cross_validation`.

        They are `unique_id, ds, cutoff, y`, and for each model its mean under its label and its
        quantiles under names such as `ses-lo-80`.
        """
        return frames.statsforecast_frame(self._records, self._rules, self._calendar)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p>{escape(self.verdict)}</p>"

    @property
    def _tally(self) -> Tally:
        """Any model's, for the counts that all share."""
        return next(iter(self._entrants.values())).tally

    @property
    def _records(self) -> dict[str, ScoredForecasts]:
        records = {label: each.record for label, each in self._entrants.items() if each.record}
        if not records:
            raise InputError(
                "This backtest was too large to keep its forecasts and each item's scores; "
                "for them, backtest fewer items or models, or one file of a folder."
            )
        return records

    def _scores(self, key: str, values: np.ndarray, scores: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({key: values, **dict(zip(self._rules.metrics, scores.T, strict=True))})
