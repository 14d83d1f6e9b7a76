"""`Life`: what a catalogue teaches of its items' lives, and where each stands at an origin."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from priorcast.arrays import Bools, Floats, Ints, ratio, slices
from priorcast.data.calendar import Calendar, periods_a_month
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
    Sightings,
    forward,
    smooth,
)
from priorcast.forecasters.pooled.life.take_offs import Jumps, TakeOffs

_LEARNT_CELLS, _LEAST_ITEMS = 60_000, 100
_SMOOTHED_CELLS = 100_000  # at a time
_CLOSED_MONTHS, _CLOSED_SHARE, _CROWD = 3, 0.1, 5
_IDLE_PERIOD = 0.7  # how far a launch counts as at the first sale, for each period before that


@dataclass(frozen=True)
class Lives:
    """Some items, each as it stood at an origin."""

    on_sale: Floats  # all the history's items × periods: the chance, as it seemed at the time
    starts: Starts
    prospects: Prospects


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
        demand, exposure, month = (
            history.demand,
            history.exposure,
            periods_a_month(history.calendar),
        )
        closed = _closed_periods(demand > 0, month)
        some = slice(max(_LEARNT_CELLS // max(demand.shape[1], 1), _LEAST_ITEMS))
        seen = Sightings.of(demand[some], exposure[some], closed)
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

    def follow(self, history: PreparedHistory, items: Ints, origins: Ints) -> Lives:
        """Each of `items`, from the periods before its origin."""
        seen, starting = self._sightings(history)
        on_sale, launched = np.ones(seen.sold.shape), np.zeros(len(items))
        beliefs = np.repeat(self.chances.first[:, None], len(items), axis=1)
        late = np.flatnonzero((seen.first_sale > seen.first_seen) & seen.sold.any(axis=0))
        places = np.full(len(seen.first_seen), -1)
        places[late] = np.arange(len(late))
        # The part of the belief in which a late starter was launched at about its first sale.
        at_first_sale = np.zeros((STATES, len(late)))
        steps = forward(seen, self.chances, starting, seen.likelihoods())
        for period, (belief, factor) in enumerate(steps):
            on_sale[period] = belief[ON_SALE].sum(axis=0)
            at_first_sale = self.chances.moves(starting[period]).T @ at_first_sale * factor[:, late]
            at_first_sale[1:] *= np.where(seen.first_sale[late] > period, _IDLE_PERIOD, 1.0)
            at_first_sale[WAITING] = belief[WAITING, late] * (seen.first_seen[late] <= period)
            due = np.flatnonzero(origins == period + 1)
            beliefs[:, due] = belief[:, items[due]]
            due = due[places[items[due]] >= 0]
            launched[due] = at_first_sale[:, places[items[due]]].sum(axis=0)

        prospects = self._prospects(beliefs, seen.first_seen[items] >= origins)
        unsold = seen.first_sale[items] >= origins
        starts, trickle = self._starts(
            history, items, origins, seen.first_sale[items], launched * ~unsold
        )
        starts = replace(starts, idle=prospects.away.sum(axis=0) * unsold)
        ended = self.record_ends.chance(history.blank, history.exposure > 0)[items]
        ended *= origins == len(seen.sold)
        ended += (1 - ended) * trickle * (trickle <= 1 - SURE)
        away = prospects.away * (1 - ended)
        away[AWAY.index("ended")] += ended
        return Lives(
            np.where(seen.sold, 1.0, np.minimum(on_sale, 1.0)).T,
            starts,
            replace(prospects, away=away, trickle=trickle > 1 - SURE),
        )

    def in_hindsight(self, history: PreparedHistory) -> Floats:
        """Items × periods: the chance of having been on sale, and past any take-off."""
        (seen, starting), (items, periods) = self._sightings(history), history.demand.shape
        on_sale = np.empty((items, periods))
        for rows in slices(items, max(_SMOOTHED_CELLS // max(periods, 1), _LEAST_ITEMS)):
            some = seen.take(rows)
            beliefs = smooth(some, self.chances, starting, some.likelihoods())[0]
            on_sale[rows] = beliefs[:, ON_SALE].sum(axis=1).T
        jumps = Jumps.find(history.demand, history.exposure, history.pace)
        lasted = self.take_offs.chance(jumps, np.arange(len(jumps.items)), np.array(periods)) > 0.5
        first = np.zeros(items, np.int64)
        first[jumps.items[lasted]] = jumps.periods[lasted]
        return np.asarray(on_sale * (np.arange(periods) >= first[:, None]))

    def _sightings(self, history: PreparedHistory) -> tuple[Sightings, Floats]:
        """Also the chance of a launch in each period."""
        columns = self.calendar.column_of(history.calendar) + np.arange(history.demand.shape[1])
        columns[(columns < 0) | (columns >= len(self.closed))] = -1
        closed = np.append(self.closed, False)[columns]
        starting = np.append(self.starting, self.chances.starting)[columns]
        return Sightings.of(history.demand, history.exposure, closed), starting

    def _prospects(self, beliefs: Floats, unseen: Bools) -> Prospects:
        """An item with no record at all is a launch, and on sale."""
        away = np.vstack([beliefs[WAITING], beliefs[PAUSED].sum(axis=0), beliefs[SUSPENDED:]])
        elsewhere = beliefs[WAITING] + beliefs[SUSPENDED:].sum(axis=0)
        classes = beliefs[ON_SALE] + beliefs[PAUSED] + np.outer(self.chances.classes, elsewhere)
        leaving = np.pad(self.chances.leaving @ classes, ((1, 0), (0, 0)))
        returning = np.append(self.chances.starting, self.chances.returning)
        returning = np.broadcast_to(returning[:, None], away.shape)
        return Prospects(away * ~unseen, leaving, returning, np.zeros_like(unseen))

    def _starts(
        self, history: PreparedHistory, items: Ints, origins: Ints, launch: Ints, launched: Floats
    ) -> tuple[Starts, Floats]:
        """The latest launch, jump or fall, and the last likely start before it.

        Also the chance that the item has fallen to a trickle for good. Only once that is sure does
        its level start afresh.
        """
        jumps = Jumps.find(history.demand, history.exposure, history.pace)
        falls, width = Falls.find(history.demand, history.exposure), history.demand.shape[1] + 1
        keys = np.concatenate([each.items * width + each.periods for each in (jumps, falls)])
        order = np.argsort(keys)
        first, after = (np.searchsorted(keys[order], items * width + at) for at in (0, origins))
        latest, chance, earlier = launch.copy(), launched.copy(), np.zeros_like(launch)
        trickle = np.zeros(len(items))
        while len(rows := np.flatnonzero(first < after)):
            events, found = order[first[rows]], np.empty(len(rows))
            fell = events >= len(jumps.items)
            found[~fell] = self.take_offs.chance(jumps, events[~fell], origins[rows[~fell]])
            asked = events[fell] - len(jumps.items), origins[rows[fell]]
            found[fell] = falls.chance(*asked, self.falls_last, history.pace)
            first[rows] += 1
            trickle[rows] = np.where(found > SURE, found * fell, trickle[rows])
            starts = found > np.where(fell, 1 - SURE, SURE)
            rows, events, found = rows[starts], events[starts], found[starts]
            earlier[rows] = np.where(chance[rows] > 0.5, latest[rows], earlier[rows])
            latest[rows], chance[rows] = keys[events] % width, found
        return Starts(latest, chance, earlier, np.zeros(len(items))), trickle


def _closed_periods(sold: Bools, month: float) -> Bools:
    """Those in which hardly any of the items that had lately been selling did."""
    sellers, reach = sold.sum(axis=0), max(round(_CLOSED_MONTHS * month), 1)
    lately = ndimage.maximum_filter1d(sellers, reach + 1, origin=reach // 2, mode="constant")
    return np.asarray((lately >= _CROWD) & (ratio(sellers, lately) <= _CLOSED_SHARE))
