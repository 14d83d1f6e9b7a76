"""Demand that is already booked: it is served first, and the forecast keeps only the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.adjusted import Adjusted, scaled
from priorcast.errors import warn
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.cycles.lead_times import WEIGHTS
from priorcast.inventory.cycles.timeline import DIGITS
from priorcast.inventory.ordering.deliveries import Deliveries
from priorcast.inventory.ordering.open_orders import OrderFile
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.position import Stock
from priorcast.inventory.policy.supply import ExpectedDemand, Supply
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.policy.units import Packing

_SURE = 0.95
"""The chance that the next order is in time for a booking which is left to it."""
_EXTRA = 0.02
"""The odds that an order is beyond the usual demand, before its size is known."""
_OVERDUE = (
    "Customer orders that were due before the sales end count as still owed; take out any that "
    "have been shipped, or they are bought again"
)


@dataclass(frozen=True)
class CustomerOrders:
    lines: Deliveries

    @classmethod
    def read(cls, file: OrderFile, catalogue: Catalogue, packing: Packing) -> CustomerOrders:
        lines = Deliveries.read(file, catalogue, packing)
        if (is_late := (lines.due.round(DIGITS) < 0) & (lines.quantity > 0)).any():
            warn(_OVERDUE, dict.fromkeys(lines.items[is_late]))
        return cls(lines)

    def of(self, block: Block, terms: Terms) -> Booked:
        """Stock that the item list calls reserved is taken to be for the earliest of them."""
        due, quantity = self._by_item(block.panel)
        parts = terms.on_hand.parts(block.panel) if isinstance(terms.on_hand, Stock) else {}
        reserved = np.reshape(parts.get("reserved", 0.0), (-1, 1))
        beyond = np.maximum(quantity.cumsum(axis=1) - reserved, 0.0)
        end = block.lead_time + block.length
        if block.arrivals is not None:
            end = np.maximum(end, block.arrivals.cycles[1][:, (WEIGHTS.cumsum() < _SURE).sum()])
        return Booked(np.maximum(due, 0.0), np.diff(beyond, prepend=0.0), block.lead_time, end)

    def unbooked(self, forecast: Distribution, panel: Panel, elapsed: float) -> Distribution:
        """The demand that is still to be booked, once `elapsed` of the first period is over.

        Bookings B that are part of a period's usual demand D leave E[(D − B)⁺] of it. The less
        likely D ≥ B was, the likelier they are extra, and all of it is still to come. Daily demand
        is judged by the week.
        """
        due, quantity = self._by_item(panel)
        horizon, step = forecast.shape[1], 7 if panel.calendar.freq == "day" else 1
        columns = np.floor(np.round(elapsed + due, DIGITS))
        quantity = quantity * ((due >= 0) & (columns < horizon))  # an overdue one is past demand
        if not len(rows := np.flatnonzero(quantity.any(axis=1))):
            return forecast
        own, seeds, kept = forecast.take(rows), panel.seeds()[rows], np.ones((len(rows), horizon))
        remaining = np.where(np.arange(horizon) == 0, 1 - elapsed, kept)
        ahead = scaled(own, remaining, seeds) if elapsed else own
        for start in range(0, horizon, step):
            booked = (quantity * (columns // step == start // step)).sum(axis=1)[rows]
            if len(at := np.flatnonzero(booked)):
                usual = ahead.take(at).total(start, min(start + step, horizon))
                units = booked[at, None]
                mean, extra = usual.shortfall(0), _EXTRA * (1 - usual.cdf(0))
                chance = 1 - usual.cdf(np.ceil(units) - 1)
                rest = ratio(chance * usual.shortfall(units) + extra * mean, chance + extra)
                kept[at, start : start + step] = np.minimum(ratio(rest, mean, 1.0), 1.0)
        factors = np.ones(forecast.shape)
        factors[rows] = kept
        whole = forecast._subdivided(np.arange(horizon), factors)  # quicker than two parts
        return Adjusted(forecast, rows, scaled(own, kept, seeds)) if whole is None else whole

    def _by_item(self, panel: Panel) -> tuple[Floats, Floats]:
        """Items × lines, the earliest first. A line with no date is due now."""
        lines = self.lines.supply(panel, np.zeros(len(panel)), np.zeros(len(panel)))
        order = np.argsort(lines.due, axis=1)
        return np.take_along_axis(lines.due, order, 1), np.take_along_axis(lines.quantity, order, 1)


@dataclass(frozen=True)
class Booked:
    """Items × lines, the earliest first. `due` is in periods from now."""

    due: Floats
    quantity: Floats
    delivery: Floats
    end: Floats
    """When today's order arrives, and when the next one can be counted on."""

    @property
    def covered(self) -> Floats:
        """The units that the supply and today's order must meet."""
        return np.asarray((self.quantity * self._before(self.end)).sum(axis=1))

    def left_of(self, supply: Supply) -> Supply:
        """The supply for other demand. Lines below zero are owed from today's order, or later.

        A booking takes the last deliveries that are in time for it. The rest comes from the stock
        on hand, or from today's order if that is in time.
        """
        free, short = supply.quantity.copy(), self.quantity.copy()
        is_early, is_covered = self._before(self.delivery), self._before(self.end)
        latest_first, rows = np.argsort(-supply.due, axis=1).T, np.arange(len(free))
        for line, due in enumerate(self.due.T):
            since = np.where(is_early[:, line], -np.inf, self.delivery)
            for column in latest_first:
                arrival = supply.due[rows, column]
                serves = (arrival > since) & (arrival <= due) & is_covered[:, line]
                taken = np.minimum(free[rows, column], short[:, line]) * serves
                free[rows, column] -= taken
                short[:, line] -= taken
        times = np.where(is_covered, self.delivery[:, None], self.due)
        return Supply(
            supply.on_hand - (short * is_early).sum(axis=1),
            np.hstack([supply.due, times]),
            np.hstack([free, -short * ~is_early]),
            None if supply.promised is None else np.hstack([supply.promised, times]),
        )

    def missed(self, supply: Supply, orders: Floats) -> Bools:
        """Whether a booking exceeds all that can have come by its date."""
        had = np.column_stack([supply.by(due) for due in self.due.T])
        had += orders[:, None] * ~self._before(self.delivery)
        is_short = (self.quantity > 0) & (self.quantity.cumsum(axis=1) > had)
        return np.asarray((is_short & self._before(self.end)).any(axis=1))

    def run_out(self, demand: ExpectedDemand, supply: Supply) -> Floats:
        """When the stock is first gone, with each booking leaving on its own date."""
        due = np.hstack([np.maximum(supply.due, 0.0), self.due])
        net = Supply(supply.on_hand, due, np.hstack([supply.quantity, -self.quantity]))
        starts = np.sort(np.pad(due, ((0, 0), (1, 0))), axis=1).T
        first = np.full(len(due), np.inf)
        for start, stop in zip(starts, [*starts[1:], first.copy()], strict=True):
            units = net.by(start)
            gone = np.where(units < 0, start, np.maximum(demand.lasts(units), start))
            first = np.minimum(first, np.where(gone < stop, gone, np.inf))
        return first

    def _before(self, times: Floats) -> Bools:
        return np.round(self.due - times[:, None], DIGITS) < 0
