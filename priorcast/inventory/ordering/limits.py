"""The order as a whole: each supplier's minimum and maximum first, and then the budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, some_of, warn
from priorcast.inventory.ordering.deliveries import Deliveries
from priorcast.inventory.ordering.lines import party_columns, supply_of
from priorcast.inventory.ordering.lots import Lots
from priorcast.inventory.ordering.offers import FEWEST_RUNGS, Offers, offers_of
from priorcast.inventory.ordering.selection import SLACK, Selection
from priorcast.inventory.planning import Plan
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.terms import Terms

_OF_A_SUPPLIER = ["min_value", "min_load", "max_load"]
_RUNGS_IN_ALL, _MOST_RUNGS = 1_500, 500
_TRACE = 1e-9
"""The gain of any unit that a line asks for, so that money which is left over is spent."""


class LatestBlocks:
    """A policy's blocks. The latest chunk's are kept, since limits take two passes over them."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._kept: dict[Sequence[str], list[Block]] = {}

    def __call__(self, chunk: Panel) -> list[Block]:
        blocks = self._kept.get(chunk.items) or list(self._policy.blocks(chunk))
        self._kept = {chunk.items: blocks}
        return blocks


def has_limits(terms: Terms) -> bool:
    """Also refuse limits that have nothing to be counted in."""
    for limit in filter(None, (terms.min_value, terms.max_value)):
        if not (terms.price or terms.quoted_price):
            raise InputError(f"{limit.flag} is in money, and no price was found; add --price.")
    if terms.max_value and not terms.max_value.is_number:
        raise InputError("--max-value is one budget for the whole order; give a number.")
    if terms.max_value and terms.quoted_price:
        raise InputError("--max-value cannot add up several currencies; give the prices in one.")
    if bool(terms.load) != bool(terms.min_load or terms.max_load):
        raise InputError(
            "--load names each unit's weight or volume, and --min-load or --max-load limits a "
            "supplier's total; give both."
        )
    return bool(terms.min_value or terms.max_value or terms.load)


def settle(
    plan: Plan, blocks: LatestBlocks, deliveries: Deliveries | None
) -> tuple[pd.DataFrame, list[str]]:
    """By item, the `order`, its `own_order`, the `reason` for a change and the line's terms."""
    policy, catalogue = plan.policy, plan.catalogue
    rungs = min(max(_RUNGS_IN_ALL // catalogue.size, FEWEST_RUNGS), _MOST_RUNGS)
    work = partial(_of_chunk, policy, blocks, deliveries, rungs)
    parts = catalogue.map(work, items_per_chunk=policy.items_per_chunk, label="Weighing packs")
    lines, offers = zip(*(each for part in parts for each in part), strict=True)
    whole = _WholeOrder(pd.concat(lines), Offers.joined(list(offers)), policy.terms)
    for supplier, rows in whole.lines.groupby("number").indices.items():
        whole.fit_supplier(int(str(supplier)), np.asarray(rows))
    if policy.terms.max_value:
        whole.fit_budget(policy.terms.max_value.of(catalogue.sample)[0])
    return whole.lines.assign(order=whole.orders, reason=whole.reasons), whole.notes


def _of_chunk(
    policy: Policy, blocks: LatestBlocks, deliveries: Deliveries | None, rungs: int, chunk: Panel
) -> list[tuple[pd.DataFrame, Offers]]:
    terms, parts = policy.terms, []
    for block in blocks(chunk):
        panel, lots = block.panel, Lots.of(terms, block.panel)
        columns = party_columns(terms, panel) | {"pack": lots.pack, "smallest": lots.smallest}
        columns |= {key: terms.values(key, panel) for key in ("load", *_OF_A_SUPPLIER)}
        lines = pd.DataFrame(columns, list(panel.items)).assign(cost=block.prices)
        parts.append((lines, offers_of(policy, block, supply_of(deliveries, block), rungs)))
    return parts


class _WholeOrder:
    """Every line's order as the limits change it, with the `reasons` and `notes` on why."""

    def __init__(self, lines: pd.DataFrame, offers: Offers, terms: Terms) -> None:
        self._offers, self._terms = offers, terms
        self.orders = offers.quantity[:, offers.middle].copy()
        self.reasons = np.full(len(lines), "", dtype=object)
        self.notes: list[str] = []
        names = lines["supplier"].fillna("The supplier")
        if terms.quoted_price:
            names = (names + " " + lines["currency"]).where(names != "", "")
        numbers, self._names = pd.factorize(names, sort=True)
        limits = lines[_OF_A_SUPPLIER].where(lines[_OF_A_SUPPLIER] > 0).where(names != "", axis=0)
        by_supplier = limits.groupby(numbers)
        if (differs := (by_supplier.nunique() > 1).any(axis=1)).any():
            who = some_of(self._names[differs])
            warn(f"The items of {who} give different limits for the order; the strictest holds.")
        self._least = by_supplier[["min_value", "min_load"]].max().fillna(0).to_numpy()
        self._room = by_supplier["max_load"].min().fillna(np.inf).to_numpy()
        self.lines = lines.assign(
            number=numbers, own_order=self.orders.copy(), min_value=self._least[numbers, 0]
        )
        # A line with no price counts towards no minimum, and against the budget at the median.
        self._units = lines[["price", "load"]].astype(float).fillna(0).to_numpy()

    def fit_supplier(self, supplier: int, rows: Ints) -> None:
        """Cut its order to the maximum load. Then top it up to the minimums, or put it off."""
        name, least, room = self._names[supplier], self._least[supplier], self._room[supplier]
        if (load := self._totals(rows)[1]) > room + SLACK:
            cuts = self._cuts(rows)
            if not (orders := cuts.most_gain(room)).any():  # one step may leap over both limits
                orders = replace(cuts, least=0 * self._least).most_gain(room)
            self._change(rows, self._filled(rows, orders, room), "cut to the maximum load")
            self.notes.append(
                f"{name}: a load of {load:,.2f} is over the maximum of {room:,.2f}, so it was cut "
                f"to {self._totals(rows)[1]:,.2f}."
            )
        totals = self._totals(rows)
        if not self.orders[rows].any() or not (short := totals < least - SLACK).any():
            return
        kind = int(short.argmax())
        said = f"{name}: {totals[kind]:,.2f} is under the minimum {('value', 'load')[kind]} of "
        said += f"{least[kind]:,.2f}, so the order was"
        if (raised := self._top_up(supplier, rows)) is None:
            self._change(rows, 0.0, "put off")
            warn(f"{said} put off: no top-up of up to a year's demand fits. Add to it by hand.")
        elif self._waiting(rows, raised) > self._offers.urgency[rows].sum():
            self._change(rows, 0.0, "put off")
            self.notes.append(f"{said} put off, which costs less than topping it up.")
        else:
            count = plural(int((raised > self.orders[rows]).sum()), "line")
            self._change(rows, raised, "topped up")
            self.notes.append(f"{said} topped up to {self._totals(rows)[kind]:,.2f} on {count}.")

    def fit_budget(self, budget: float) -> None:
        before, prices = self.orders.copy(), self.lines["cost"].to_numpy()
        if (wanted := (before * prices).round(2).sum()) <= budget + SLACK:
            self.notes.append(f"The order is within the budget of {budget:,.2f}.")
            return
        rows = np.flatnonzero(before > 0)
        cuts = self._cuts(rows, prices[rows, None])
        self._change(rows, cuts.most_gain(budget), "cut by the budget")
        offers, terms, names = self._offers, self._terms, self._names[self.lines["number"]]
        served = np.array([offers.at(offers.service, each) for each in (before, self.orders)])
        units, value = (ratio(served @ w, offers.weight @ w, 1.0) for w in (prices**0, prices))
        self.notes.append(
            f"The budget of {budget:,.2f} is {wanted - budget:,.2f} short, so "
            f"{plural(int((self.orders < before).sum()), 'line')} had to be cut. The expected "
            f"{'fill rate' if terms.holding_cost else terms.target.name} over all items falls from "
            f"{units[0]:.1%} to {units[1]:.1%}, or weighed by price from {value[0]:.1%} to "
            f"{value[1]:.1%}."
        )
        if terms.supplier and (dropped := {*names[rows]} - {"", *names[self.orders > 0]}):
            self.notes.append(f"The budget leaves no order for {some_of(sorted(dropped))}.")

    def _cuts(self, rows: Ints, prices: Floats | None = None) -> Selection:
        """The quantities up to the present ones, which cost money or else load."""
        offers, orders = self._offers, self.orders[rows, None]
        quantity = np.minimum(offers.quantity[rows], orders)
        present = offers.at(offers.gain, self.orders[rows], rows)[:, None]
        gain = np.where(quantity < orders, offers.gain[rows], present) + _TRACE * quantity
        return self._selection(rows, quantity, gain, prices)

    def _top_up(self, supplier: int, rows: Ints) -> Floats | None:
        """The orders that meet the minimums with the least holding cost, if any do."""
        upper = np.s_[rows, self._offers.middle :]
        choice = self._selection(rows, self._offers.quantity[upper], -self._offers.waiting[upper])
        room = self._room[supplier]
        if (raised := choice.topped_up(room)) is None:
            raised = choice.topped_up(np.inf)
        if raised is None:
            return None
        # Rungs may be several packs apart, so give back the packs that the minimums do not need.
        pack, smallest = self.lines[["pack", "smallest"]].to_numpy()[rows].T
        least = self._least[supplier]
        for line in np.flatnonzero(raised > self.orders[rows]):
            over = self._sizes(rows, raised[:, None]).sum(axis=(0, 1)) - least
            packs = ratio(over, self._units[rows[line]] * pack[line], np.inf)[least > 0].min()
            fewer = raised[line] - np.floor(packs + 1e-9) * pack[line]
            raised[line] = max(min(fewer, raised[line]), self.orders[rows[line]], smallest[line])
        return raised if raised @ self._units[rows, 1] <= room + SLACK else None

    def _filled(self, rows: Ints, orders: Floats, room: float) -> Floats:
        """With the packs between two rungs that there is still room for, on the largest lines."""
        pack, smallest = self.lines[["pack", "smallest"]].to_numpy()[rows].T
        loads = self._units[rows, 1]
        for line in np.argsort(-orders * loads, kind="stable"):
            packs = np.floor(ratio(room - orders @ loads, loads[line] * pack[line], np.inf) + 1e-9)
            more = min(orders[line] + max(packs, 0) * pack[line], self.orders[rows[line]])
            orders[line] = more if more >= smallest[line] else orders[line]
        return orders

    def _selection(
        self, rows: Ints, quantity: Floats, gain: Floats, prices: Floats | None = None
    ) -> Selection:
        sizes, suppliers = self._sizes(rows, quantity), self.lines["number"].to_numpy()[rows]
        cost = sizes[..., 1] if prices is None else (quantity * prices).round(2)
        return Selection(quantity, gain, cost, sizes, suppliers, self._least)

    def _sizes(self, rows: Ints, quantity: Floats) -> Floats:
        """The value, as the order will show it, and the load."""
        price, load = self._units[rows].T[..., None]
        return np.stack([(quantity * price).round(2), quantity * load], axis=-1)

    def _totals(self, rows: Ints) -> Floats:
        return np.asarray(self._sizes(rows, self.orders[rows, None]).sum(axis=(0, 1)))

    def _waiting(self, rows: Ints, quantities: Floats) -> float:
        return float(self._offers.at(self._offers.waiting, quantities, rows).sum())

    def _change(self, rows: Ints, orders: Floats | float, reason: str) -> None:
        self.reasons[rows[self.orders[rows] != orders]] = reason
        self.orders[rows] = orders
