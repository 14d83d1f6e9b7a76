"""The result of `backtest`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from priorcast.arrays import ratio
from priorcast.data.calendar import Calendar
from priorcast.errors import InputError
from priorcast.evaluation.backtesting.choices import PROPER_METRIC
from priorcast.evaluation.backtesting.contest import Entrant
from priorcast.evaluation.backtesting.scoring import PIT_BINS, Rules, ScoredForecasts
from priorcast.evaluation.comparison import LEAST_UNITS, Bootstrap, best_of, verdict
from priorcast.evaluation.tally import Tally, catalogue_scores, item_scores
from priorcast.forecasters.prediction import fit_caveat
from priorcast.forecasting.result import interval_column, quantile_column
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
        row = best_of(metric, self.table[self.metric].to_numpy(), fit)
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
        or_windows = f" and fewer than {LEAST_UNITS} windows that do not overlap"
        said = verdict(self.metric, gaps[~unranked], left_out, (PROPER_METRIC, "wql"), or_windows)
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
        labels, rules, entrants = list(self._entrants), self._rules, self._entrants.values()
        records = [each.record for each in entrants if each.record]
        if self._tally.counts["items_scored"] >= LEAST_UNITS or not records:
            of, units = "items", np.stack([each.tally.units for each in entrants], axis=1)
        else:
            scored = (records[0].status == 0).any(axis=(1, 2))
            sums = np.stack([record.window_sums[scored] for record in records], axis=2)
            # Windows that share periods err together, so they are drawn together.
            starts = np.arange(0, len(rules.windows), rules.windows.overlap)
            of, units = "windows", np.add.reduceat(sums.swapaxes(0, 1), starts, axis=0)
        bootstrap = Bootstrap(of, units, rules.metrics, rules.seed)
        return bootstrap.differences(labels, np.isin(labels, self._in_hindsight))

    @cached_property
    def by_horizon(self) -> pd.DataFrame:
        """`model, horizon` and each metric."""
        return _by_model(self._entrants, self._horizon_columns)

    @cached_property
    def by_item(self) -> pd.DataFrame:
        """`model, item` and each metric, which is NaN where the item has no score."""
        return _by_model(self._records, self._item_columns)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """`model, item, cutoff, period, horizon, actual, mean`, the quantiles and `scored`."""
        return _by_model(self._records, self._forecast_columns)

    @cached_property
    def pit(self) -> pd.DataFrame:
        """`model, item, cutoff, kind, horizon, pit`: the randomised probability integral transform.

        `kind` is "period", or "total" for the sum over a window in which every period was scored.
        """
        return _by_model(self._records, self._pit_columns)

    @cached_property
    def calibration(self) -> pd.DataFrame:
        """`model, kind, low, high, count, share`: the PIT in 20 bins, each ideally with 5%."""
        return _by_model(self._entrants, _calibration_columns)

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
        first = next(iter(self._records.values()))
        item, window, step = cells = np.nonzero(first.status == 0)
        origins, calendar = np.asarray(self._rules.windows.origins)[window], self._calendar
        columns: dict[str, Any] = {"unique_id": pd.Index(first.items).take(item)}
        for name, at in (("ds", origins + step), ("cutoff", origins - 1)):
            dates = calendar.dates(at)
            columns[name] = dates if calendar.freq == "period" else dates.astype("datetime64[ns]")
        columns["y"] = first.values[cells][:, 0]
        for label, record in self._records.items():
            names = [label, *(interval_column(label, level) for level in self._rules.levels)]
            columns.update(zip(names, record.values[cells].T[1:], strict=True))
        return pd.DataFrame(columns)

    def _remarks(self) -> Sequence[str]:
        return [*self.notes, self.verdict]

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

    def _horizon_columns(self, entrant: Entrant) -> dict[str, Any]:
        metrics, steps = self._rules.metrics, np.arange(1, self.horizon + 1)
        found = catalogue_scores(metrics, entrant.by_horizon)
        return {"horizon": steps, **dict(zip(metrics, found.T, strict=True))}

    def _item_columns(self, record: ScoredForecasts) -> dict[str, Any]:
        return {"item": record.items, **item_scores(self._rules.metrics, record.sums.sum(axis=1))}

    def _forecast_columns(self, record: ScoredForecasts) -> dict[str, Any]:
        item, window, step = cells = np.nonzero(record.status != COUNTS.index("too_short"))
        origins = np.asarray(self._rules.windows.origins)
        labels = pd.Index(self._calendar.labels(np.arange(origins[-1] + self.horizon)))
        names = ["actual", "mean", *map(quantile_column, self._rules.levels)]
        return {
            "item": pd.Index(record.items).take(item),
            "cutoff": pd.Index(self.cutoffs).take(window),
            "period": labels.take(origins[window] + step),
            "horizon": step + 1,
            **dict(zip(names, record.values[cells].T, strict=True)),
            "scored": record.status[cells] == 0,
        }

    def _pit_columns(self, record: ScoredForecasts) -> dict[str, Any]:
        pit = record.pit()
        item, window, step = cells = np.nonzero(~np.isnan(pit))
        return {
            "item": pd.Index(record.items).take(item),
            "cutoff": pd.Index(self.cutoffs).take(window),
            "kind": pd.Index(["period", "total"]).take(step // self.horizon),
            "horizon": np.minimum(step + 1, self.horizon),
            "pit": pit[cells],
        }


def _calibration_columns(entrant: Entrant) -> dict[str, Any]:
    counts = np.asarray(entrant.record.pit_counts() if entrant.record else entrant.pit_counts)
    edges = np.arange(PIT_BINS + 1) / PIT_BINS
    return {
        "kind": np.repeat(["period", "total"], PIT_BINS),
        "low": np.tile(edges[:-1], 2),
        "high": np.tile(edges[1:], 2),
        "count": counts.ravel(),
        "share": ratio(counts, counts.sum(axis=1, keepdims=True), np.nan).ravel(),
    }


def _by_model(each: Mapping[str, Any], columns: Callable[[Any], dict[str, Any]]) -> pd.DataFrame:
    """Each model's rows in turn, with `model` as the first column."""
    frames = [pd.DataFrame({"model": label, **columns(own)}) for label, own in each.items()]
    return pd.concat(frames, ignore_index=True)
