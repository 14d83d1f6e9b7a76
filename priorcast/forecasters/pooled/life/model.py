"""`Life`: what a catalogue teaches of its items' lives, and where each stands at an origin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.calendar import Calendar, periods_a_month
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.history import SURE, PreparedHistory, Starts
from priorcast.forecasters.pooled.life.blanks import RecordEnds
from priorcast.forecasters.pooled.life.collapses import Falls
from priorcast.forecasters.pooled.life.learning import learn_chances, prior_chances
from priorcast.forecasters.pooled.life.prospects import AWAY, Prospects
from priorcast.forecasters.pooled.life.states import (
    ON_SALE,
    PAUSED,
    STATES,
    SUSPENDED,
    WAITING,
    Chances,
    SalesRecord,
    forward,
)
from priorcast.forecasters.pooled.life.take_offs import Jumps, TakeOffs

_LEARNT_CELLS, _LEAST_ITEMS = 30_000, 100
_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Lives:
    """Every item as it stands today, and after them some as they stood at past origins."""

    on_sale: Floats  # items × periods: the chance, as it seemed at the time
    starts: Starts
    prospects: Prospects

    @cached_property
    def since_start(self) -> Floats:
        """`on_sale`, but 0 before the item's likeliest start, when it had another level."""
        (items, periods), starts = self.on_sale.shape, self.starts
        first = np.where(starts.chance > 0.5, starts.latest, starts.earlier)[:items, None]
        return np.asarray(self.on_sale * (np.arange(periods) >= first))


@dataclass(frozen=True, eq=False, repr=False)
class Life:
    """`starting` and `closed` are for the periods that were learnt from, which `calendar` dates."""

    chances: Chances
    take_offs: TakeOffs
    falls_last: float
    record_ends: RecordEnds
    calendar: Calendar
    starting: Floats
    closed: Bools

    @classmethod
    def learn(cls, history: PreparedHistory) -> Life:
        demand, exposure = history.demand, history.exposure
        month = periods_a_month(history.calendar)
        closed = _closed_periods(demand > 0, month)
        some = slice(max(_LEARNT_CELLS // max(demand.shape[1], 1), _LEAST_ITEMS))
        seen = SalesRecord.of(demand[some], exposure[some], closed)
        chances, starting = learn_chances(seen, prior_chances(history.pace, month))
        return cls(
            chances,
            TakeOffs.learn(demand, exposure, history.pace),
            Falls.find(demand, exposure).share_lasting(history.pace),
            RecordEnds.learn(history.blank, exposure > 0, month),
            history.calendar,
            starting,
            closed,
        )

    def follow(self, history: PreparedHistory, items: Ints = _NONE, origins: Ints = _NONE) -> Lives:
        """Every item up to today, then each of `items` from the periods before its origin."""
        count, periods = history.demand.shape
        items = np.append(np.arange(count), items)
        origins = np.append(np.full(count, periods), origins)
        seen, starting = self._record(history)
        on_sale, beliefs, launched = self._filter(seen, starting, items, origins)
        launch = seen.first_sale[items]
        starts, fallen = self._starts(
            history, Starts(items, origins, launch, launched * (launch < origins), 0 * launch)
        )
        ended = self.record_ends.chance(history.blank, history.exposure > 0)[items]
        ended *= origins == periods
        trickle = fallen > 1 - SURE
        ended += (1 - ended) * fallen * ~trickle
        # An item with no record at all is a launch, and on sale.
        away = np.vstack([beliefs[WAITING], beliefs[PAUSED].sum(axis=0), beliefs[SUSPENDED:]])
        away *= (seen.first_seen[items] < origins) * (1 - ended)
        away[AWAY.index("ended")] += ended
        return Lives(on_sale, starts, Prospects(away, *self._moves(beliefs), trickle))

    def _record(self, history: PreparedHistory) -> tuple[SalesRecord, Floats]:
        """The history's sales, and the chance of a launch in each of its periods."""
        columns = self.calendar.column_of(history.calendar) + np.arange(history.demand.shape[1])
        columns[(columns < 0) | (columns >= len(self.closed))] = -1
        closed = np.append(self.closed, False)[columns]
        starting = np.append(self.starting, self.chances.starting)[columns]
        return SalesRecord.of(history.demand, history.exposure, closed), starting

    def _filter(
        self, seen: SalesRecord, starting: Floats, items: Ints, origins: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """The chance of being on sale, in all items × periods. Then, for each of `items` at its
        origin, the chances of the states, and that its first sale was its launch.
        """
        on_sale, launched = np.ones(seen.sold.shape), np.zeros(len(items))
        beliefs = np.repeat(self.chances.first[None], len(items), axis=0)
        late = np.flatnonzero((seen.first_sale > seen.first_seen) & seen.sold.any(axis=0))
        places = np.full(len(seen.first_seen), -1)
        places[late] = np.arange(len(late))
        # The part of the belief in which a late starter was launched at about its first sale.
        part = np.zeros((STATES, len(late)))
        for period, (belief, factor) in enumerate(forward(seen, self.chances, starting)):
            on_sale[period] = belief[ON_SALE].sum(axis=0)
            part = self.chances.moves(starting[period]).T @ part
            part *= factor.take(late, axis=1)
            part[1:] *= np.where(seen.first_sale[late] > period, priors.SELLS_AT_ONCE, 1.0)
            part[WAITING] = belief[WAITING, late] * (seen.first_seen[late] <= period)
            due = np.flatnonzero(origins == period + 1)
            beliefs[due] = belief.T[items[due]]
            due = due[places[items[due]] >= 0]
            launched[due] = part[:, places[items[due]]].sum(axis=0)
        return np.where(seen.sold, 1.0, np.minimum(on_sale, 1.0)).T, beliefs.T, launched

    def _moves(self, beliefs: Floats) -> tuple[Floats, Floats]:
        """The chances of leaving and of returning, as `Prospects` holds them."""
        elsewhere = beliefs[WAITING] + beliefs[SUSPENDED:].sum(axis=0)
        classes = beliefs[ON_SALE] + beliefs[PAUSED] + np.outer(self.chances.classes, elsewhere)
        leaving = np.pad(self.chances.leaving @ classes, ((1, 0), (0, 0)))
        returning = np.append(self.chances.starting, self.chances.returning)
        return leaving, np.broadcast_to(returning[:, None], leaving.shape)

    def _starts(self, history: PreparedHistory, launches: Starts) -> tuple[Starts, Floats]:
        """The `launches`, moved on by each later jump and fall in turn.

        Also the chance that the item has fallen to a trickle for good. Only once that is sure does
        its level start afresh.
        """
        items, origins, latest, chance, earlier = map(np.copy, vars(launches).values())
        jumps = Jumps.find(history.demand, history.exposure, history.pace)
        falls, width = Falls.find(history.demand, history.exposure), history.demand.shape[1] + 1
        keys = np.concatenate([each.items * width + each.periods for each in (jumps, falls)])
        order, fallen = np.argsort(keys), np.zeros(len(items))
        first, after = (np.searchsorted(keys[order], items * width + at) for at in (0, origins))
        while len(rows := np.flatnonzero(first < after)):
            events, found = order[first[rows]], np.empty(len(rows))
            fell = events >= len(jumps.items)
            found[~fell] = self.take_offs.chance(jumps, events[~fell], origins[rows[~fell]])
            asked = events[fell] - len(jumps.items), origins[rows[fell]]
            found[fell] = falls.chance(*asked, self.falls_last, history.pace)
            first[rows] += 1
            fallen[rows] = np.where(found > SURE, found * fell, fallen[rows])
            starts = found > np.where(fell, 1 - SURE, SURE)
            rows, events, found = rows[starts], events[starts], found[starts]
            earlier[rows] = np.where(chance[rows] > 0.5, latest[rows], earlier[rows])
            latest[rows], chance[rows] = keys[events] % width, found
        return Starts(items, origins, latest, chance, earlier), fallen


def _closed_periods(sold: Bools, month: float) -> Bools:
    """Those in which hardly any of the items that had lately been selling did."""
    sellers, reach = sold.sum(axis=0), max(round(priors.CLOSED_MONTHS * month), 1)
    lately = ndimage.maximum_filter1d(sellers, reach + 1, origin=reach // 2, mode="constant")
    few = ratio(sellers, lately) <= priors.CLOSED_SHARE
    return np.asarray(few & (lately >= priors.CLOSED_SELLERS))
