"""A backtest of sums of items: each model still forecasts the items, and is scored on their sum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.distributions.stacked import Stacked
from priorcast.errors import InputError
from priorcast.execution.catalogue import Catalogue, open_catalogue
from priorcast.execution.sampling import sample_of
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import learn, predict
from priorcast.forecasting.totals import Grouping


def summed_catalogue(items: Catalogue, by: str, **run: Any) -> Catalogue:
    """A catalogue whose items are the groups."""
    if items.panel is None:
        raise InputError("backtest --by needs all items in memory; give a file, and not a folder.")
    grouping = Grouping(by)
    summed = open_catalogue(grouping.history(items.panel), {}, **run)
    summed.notes = (*items.notes, f"Scored the sums of {grouping.describe()}.")
    summed.source = items.source
    return summed


@dataclass(frozen=True, eq=False)
class Summing:
    """A model as a forecaster of the groups.

    It sees the `items` only in the periods of the groups' history that it is handed.
    """

    model: Forecaster
    items: Panel
    grouping: Grouping

    def fit(self, panel: Panel) -> _Fitted:
        start = self.items.calendar.column_of(panel.calendar)
        past = self.items.window(start, start + panel.periods)
        # Nobody knew then of an item whose record had not begun.
        begun = past.observed.any(axis=1)
        learnt = learn(self.model, sample_of(past.take(begun) if begun.any() else past))
        wanted = begun & np.isin(self.grouping.labels(past), panel.items)
        return _Fitted(learnt, past.take(wanted), self.grouping, list(panel.items))


@dataclass(frozen=True, eq=False)
class _Fitted:
    model: Forecaster
    items: Panel
    grouping: Grouping
    groups: list[str]

    def predict(self, horizon: int) -> Distribution:
        if not len(self.items):
            return NegativeBinomial(np.zeros((len(self.groups), horizon)))
        forecast = predict(self.model, self.items, horizon)
        totals = self.grouping.under(self.model, horizon).sums(self.items, forecast).forecast()
        rows = np.array([self.groups.index(label) for label in totals.labels])
        unknown = np.setdiff1d(np.arange(len(self.groups)), rows)
        if not len(unknown):
            return totals.counts.take(np.argsort(rows))
        nothing = NegativeBinomial(np.zeros((len(unknown), horizon)))
        return Stacked([(rows, totals.counts), (unknown, nothing)])
