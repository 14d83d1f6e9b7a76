"""One quantity for each line, such that the lines together keep within their limits.

A small case is solved exactly. A large one follows a ranking of steps by gain for cost, and passes
over any step that does not fit. A larger budget then never gains less: at the first step that only
it can afford, it gains more than all the lower-ranked steps that the smaller budget has room for.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.policy.allocation import envelope_slopes

SLACK = 1e-6
"""For the rounding in a sum of money or of loads."""
_EXACT_UP_TO = 1_500
"""Quantities to choose from, over all lines."""
_SOLVER_NODES = 500
"""Most cases need under 50. The few that would take minutes follow the ranking too. A limit on time
would let the order depend on the machine."""


@dataclass(frozen=True)
class Selection:
    """`quantity`, `gain` and `cost` are lines × rungs. A line's quantities rise, or repeat."""

    quantity: Floats
    gain: Floats
    cost: Floats
    sizes: Floats
    """Lines × rungs × the things in which a minimum is counted."""
    supplier: Ints
    least: Floats
    """Each supplier's minimums."""

    def most_gain(self, budget: float) -> Floats:
        """The best quantities within the budget, with nothing or its minimums for each supplier."""
        rungs = self._solved(budget, forced=False)
        return self._at(self._ranked(budget) if rungs is None else rungs)

    def topped_up(self, budget: float) -> Floats | None:
        """The least loss of gain at which one supplier's minimums are met, if they can be."""
        if (rungs := self._solved(budget, forced=True)) is None:
            rungs = self._covering(budget)
        return None if rungs is None else self._at(rungs)

    def _at(self, rungs: Ints) -> Floats:
        return self.quantity[np.arange(len(rungs)), rungs]

    def _solved(self, budget: float, forced: bool) -> Ints | None:
        """A 0 or 1 for each quantity, and for whether each supplier gets an order.

        With `forced`, each does. None if the case is too large, or has no solution.
        """
        distinct = np.diff(self.quantity, prepend=-1.0) > 0
        if distinct[:, 1:].sum() > _EXACT_UP_TO:
            return None
        from scipy.optimize import Bounds, LinearConstraint, milp

        lines, rungs = np.nonzero(distinct)
        used, supplier = np.unique(self.supplier, return_inverse=True)
        of_line = lines == np.arange(len(supplier))[:, None]
        of_supplier = np.eye(len(used))[supplier]
        free = np.zeros(len(used))
        rules = [
            LinearConstraint(np.c_[of_line, 0 * of_supplier], 1, 1),
            LinearConstraint(np.c_[of_line * (rungs > 0), -of_supplier], ub=0),
            LinearConstraint(np.r_[self.cost[lines, rungs], free], ub=budget + SLACK / 2),
        ]
        for sizes, least in zip(self.sizes[lines, rungs].T, self.least[used].T, strict=True):
            rules.append(LinearConstraint(np.c_[of_supplier[lines].T * sizes, -np.diag(least)], 0))
        gain = (self.gain - self.gain[:, :1])[lines, rungs]
        with _output_dropped():
            found = milp(
                np.r_[-1e6 * ratio(gain, abs(gain).max()), free],
                constraints=rules,
                integrality=1,
                bounds=Bounds(np.r_[0 * gain, free + forced], 1),
                options={"mip_rel_gap": 0, "node_limit": _SOLVER_NODES},
            )
        if not found.success:
            return None
        chosen = found.x[: len(lines)] > 0.5
        # The solver's tolerance is relative, and could overspend a large budget by a cent.
        if self.cost[lines, rungs][chosen].sum() > budget + SLACK:
            return None
        return rungs[chosen]

    def _ranked(self, budget: float) -> Ints:
        """A supplier's best steps, up to its minimums, are taken together or not at all.

        A step joins two corners of a line's concave envelope. A move is (gain for cost, cost,
        supplier, steps, whether it opens that supplier's order).
        """
        slopes = envelope_slopes(self.cost, self.gain)
        lines, ends = np.nonzero((np.diff(slopes, append=-np.inf) < 0) & (slopes >= 0))
        worth, ends = slopes[lines, ends], ends + 1
        starts = np.where(np.diff(lines, prepend=-1) > 0, 0, np.roll(ends, 1))
        gain, cost, sizes = (
            each[lines, ends] - each[lines, starts] for each in (self.gain, self.cost, self.sizes)
        )
        ranking, moves = np.argsort(-worth, kind="stable"), []
        for supplier in np.unique(self.supplier):
            own = ranking[self.supplier[lines[ranking]] == supplier]
            totals = np.pad(sizes[own].cumsum(axis=0), ((1, 0), (0, 0)))
            first = int((totals < self.least[supplier] - SLACK).any(axis=1).sum())
            if first > len(own):
                continue
            if len(opening := own[:first]):
                price = cost[opening].sum()
                mean = max(gain[opening].sum() / max(price, 1e-200), worth[own[first - 1]])
                moves.append((mean, price, supplier, opening, True))
            moves += [(worth[step], cost[step], supplier, [step], False) for step in own[first:]]
        rungs, closed = np.zeros(len(self.supplier), dtype=np.int64), set()
        for _, price, supplier, steps, opens in sorted(moves, key=lambda move: -move[0]):
            is_next = supplier not in closed and rungs[lines[steps[0]]] == starts[steps[0]]
            if is_next and price <= budget + SLACK:
                budget -= price
                np.maximum.at(rungs, lines[steps], ends[steps])
            elif opens:
                closed.add(supplier)
        return rungs

    def _covering(self, budget: float) -> Ints | None:
        """Each step that would meet the minimums is noted and passed over, for a smaller one."""
        lacking = self.least[self.supplier[0]] - self.sizes[:, 0].sum(axis=0)
        losses, cost, sizes = (np.diff(x, axis=1) for x in (-self.gain, self.cost, self.sizes))
        progress = sizes @ ratio(lacking > SLACK, lacking)
        dearness = np.maximum.accumulate(ratio(losses, progress), axis=1)
        lines, steps = np.nonzero(progress > 0)
        rungs = np.zeros(len(self.supplier), dtype=np.int64)
        room, lost, best, least_loss = budget - self.cost[:, 0].sum(), 0.0, None, np.inf
        for at in np.argsort(dearness[lines, steps], kind="stable"):
            line, step = lines[at], steps[at]
            if rungs[line] != step or cost[line, step] > room + SLACK:
                continue
            if (sizes[line, step] < lacking - SLACK).any():
                rungs[line] += 1
                lacking = lacking - sizes[line, step]
                room, lost = room - cost[line, step], lost + losses[line, step]
            elif lost + losses[line, step] < least_loss:
                best, least_loss = rungs.copy(), lost + losses[line, step]
                best[line] += 1
        return best


@contextmanager
def _output_dropped() -> Iterator[None]:
    """The solver of scipy 1.17 prints a stray line from C, which would land in a piped table."""
    with ExitStack() as stack:
        with suppress(OSError):  # there may be no standard output
            stack.callback(os.close, kept := os.dup(1))
            stack.callback(os.dup2, kept, 1)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 1)
        yield
