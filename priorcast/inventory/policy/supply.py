"""The stock that some items have, and when the stock that they have on order arrives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.inventory.cycles.lead_times import Arrivals
from priorcast.inventory.cycles.timeline import DIGITS

_MOMENT = 10.0**-DIGITS
_SHARES = (np.arange(32) + 0.5) / 32


@dataclass(frozen=True)
class Supply:
    """`due`, in periods from now, and `quantity` are items × deliveries, padded with 0 units."""

    on_hand: Floats
    due: Floats
    quantity: Floats
    promised: Floats | None = None
    """The due dates, where `due` has been moved to when the orders are expected; NaN if sure."""

    @property
    def on_order(self) -> Floats:
        return np.asarray(self.quantity.sum(axis=1))

    def take(self, rows: Ints) -> Supply:
        promised = None if self.promised is None else self.promised[rows]
        return Supply(self.on_hand[rows], self.due[rows], self.quantity[rows], promised)

    @property
    def overdue(self) -> Bools:
        due = self.due if self.promised is None else self.promised
        return np.asarray(((due < -_MOMENT) & (self.quantity > 0)).any(axis=1))

    def expected(self, arrivals: Arrivals | None) -> Supply:
        """With each order at its mean time of arrival, given that it has not come yet."""
        if arrivals is None or self.promised is not None:
            return self
        waits = [arrivals.waits(due, _SHARES).mean(axis=1) for due in self.due.T]
        return replace(self, due=np.column_stack(waits), promised=self.due)

    def incoming(self) -> Supply:
        """Without the lines below zero, which are what customers have booked."""
        return replace(self, quantity=np.maximum(self.quantity, 0.0))

    def before(self, time: float | Floats) -> Floats:
        """The whole units on hand or delivered before a time: one for all, or one an item."""
        times, keys, totals = self._in_order
        rows = np.arange(len(totals))
        asked = rows * (len(times) + 1) + np.searchsorted(times, time - _MOMENT)
        arrived = np.searchsorted(keys, asked) - rows * self.due.shape[1]
        return np.floor(self.on_hand + totals[rows, arrived] + 1e-9)

    def by(self, time: float | Floats) -> Floats:
        """The same with what is delivered at that very time."""
        return self.before(time + 2 * _MOMENT)

    @cached_property
    def _in_order(self) -> tuple[Floats, Ints, Floats]:
        """The distinct times, a rising key for each delivery, and each item's running totals.

        With these, `before` is a search and no sum, which matters for thousands of due dates.
        """
        order, times = np.argsort(self.due, axis=1), np.unique(self.due)
        ranks = np.searchsorted(times, np.take_along_axis(self.due, order, axis=1))
        keys = np.arange(len(ranks))[:, None] * (len(times) + 1) + ranks
        totals = np.take_along_axis(self.quantity, order, axis=1).cumsum(axis=1)
        return times, keys.ravel(), np.pad(totals, ((0, 0), (1, 0)))


@dataclass(frozen=True)
class ExpectedDemand:
    """The mean demand from now on. Past the timeline it goes on at the timeline's mean rate."""

    times: Floats
    expected: Floats
    """Items × times."""

    @property
    def rate(self) -> Floats:
        return self.expected[:, -1] / self.times[-1]

    def until(self, time: float | Floats) -> Floats:
        times, expected = self.times, self.expected
        time = np.broadcast_to(time, len(expected))
        beyond = np.maximum(time - times[-1], 0.0)
        return interpolated(times, expected, time - beyond) + beyond * self.rate

    def lasts(self, units: Floats) -> Floats:
        """The time that it takes to use up each item's units; infinite with no demand."""
        times, expected = self.times, self.expected
        rows, units = np.arange(len(units)), np.maximum(units, 0.0)
        edge = (expected <= units[:, None]).sum(axis=1) - 1
        rates = np.column_stack([np.diff(expected) / np.diff(times), self.rate])[rows, edge]
        left = np.full(len(units), np.inf)
        np.divide(units - expected[rows, edge], rates, out=left, where=rates > 1e-12)
        return times[edge] + left

    def run_out(self, supply: Supply) -> Floats:
        """When the stock is first gone, if nothing more is ordered."""
        time = self.lasts(supply.by(0.0))
        for _ in range(supply.due.shape[1]):
            earlier, time = time, self.lasts(supply.before(time + 2 * _MOMENT))
            if (time == earlier).all():
                break
        return time


def interpolated(times: Floats, values: Floats, at: Floats) -> Floats:
    """Each row of `values`, whose second axis follows `times`, at a time of its own."""
    rows, left = np.arange(len(at)), np.clip(np.searchsorted(times, at) - 1, 0, len(times) - 2)
    share = ((at - times[left]) / np.diff(times)[left]).reshape(-1, *[1] * (values.ndim - 2))
    return values[rows, left] * (1 - share) + values[rows, left + 1] * share
