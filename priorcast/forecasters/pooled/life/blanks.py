"""What blanks say of an item's life, where a sheet leaves them in place of zeros."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import PERIODS_A_YEAR, periods_a_month
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled import priors

_PARTS = 52  # the most that a year is cut into


def blanks_of(panel: Panel) -> Bools:
    """Unobserved periods in which the item could have sold."""
    blank = ~panel.observed
    if panel.exposure is not None:
        blank &= panel.exposure[:, : panel.periods] != 0
    return blank if panel.stockout is None else blank & ~panel.stockout


def with_off_seasons(panel: Panel) -> Panel:
    """The panel with zeros for the blanks of items that are blank at the same time every year."""
    year = PERIODS_A_YEAR.get(panel.calendar.freq, panel.calendar.season_length)
    lag, least = round(year), priors.OFF_SEASON_MONTHS * periods_a_month(panel.calendar)
    blank = blanks_of(panel)
    rows = np.flatnonzero((blank[:, lag:] & blank[:, :-lag]).any(axis=1))
    if not len(rows):
        return panel
    blank, sold, parts = blank[rows], panel.demand[rows] > 0, min(int(year), _PARTS)
    places = (np.arange(panel.periods) * parts / year).astype(np.int64) % parts
    off = blank & (sold @ np.eye(parts)[places] == 0)[:, places]
    sales = sold.cumsum(axis=1)
    # Blank twice, a year apart and with sales between, and hardly ever blank in its season.
    recurs = off[:, lag:] & off[:, :-lag] & (sales[:, lag:] > sales[:, :-lag])
    seasonal = recurs.sum(axis=1) >= least
    blanks = (blank & (sales > 0)).sum(axis=1)
    seasonal &= (off & (sales > 0)).sum(axis=1) >= priors.OFF_SEASON_SHARE * blanks
    # Of the time before a launch, only the last off-season is known to be one.
    off &= np.arange(panel.periods) > sold.argmax(axis=1, keepdims=True) - lag
    demand = panel.demand.copy()
    demand[rows] = np.where(off & seasonal[:, None], 0.0, demand[rows])
    return panel._changed(demand=demand)


@dataclass(frozen=True)
class RecordEnds:
    """How many of a catalogue's runs of blanks were final, and the lengths of the others."""

    ends: int
    gaps: Ints  # sorted
    month: float  # in periods

    @classmethod
    def learn(cls, blank: Bools, seen: Bools, month: float) -> RecordEnds:
        lengths = _blanks_since_seen(blank, seen)
        gaps = lengths[:, :-1][seen[:, 1:]]
        ends = int((lengths[:, -1:] >= priors.SETTLED_MONTHS * month).sum())
        return cls(ends, np.sort(gaps[gaps > 0]), month)

    def chance(self, blank: Bools, seen: Bools) -> Floats:
        """That each item's record has ended for good: the share of so long runs that were final."""
        length = _blanks_since_seen(blank, seen)[:, -1:].sum(axis=1)
        resumed = len(self.gaps) - np.searchsorted(self.gaps, length)
        resumed = resumed + priors.RECORD_GAPS * priors.GAP_GOES_ON ** (length / self.month)
        ends = self.ends + priors.RECORD_ENDS
        return np.asarray(ends / (ends + resumed) * (length > 0))


def _blanks_since_seen(blank: Bools, seen: Bools) -> Ints:
    """Items × periods; 0 until the record begins."""
    counts = (blank & np.logical_or.accumulate(seen, axis=1)).cumsum(axis=1)
    return np.asarray(counts - np.maximum.accumulate(counts * seen, axis=1))
