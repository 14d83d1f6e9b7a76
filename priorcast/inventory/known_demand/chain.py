"""Lost sales with L < R, exactly, without the chain's transition matrix.

Let y be the units sold during a lead time, so that the cycle starts with S − y. With A the
demand from an arrival to the next review, and B that of the lead time, the next y is
min((S − y − A)⁺, B). So u_k = P(y > k) is stationary when

    u_k = b_k·(P(A ≤ S−1−k) − Σ_j f_A(S−1−k−j)·u_j),  b_k = P(B > k).

In v = u / √b this system is symmetric and positive semi-definite, and its product is a
convolution: conjugate gradients solve it with a few Fourier transforms. They need no
aperiodicity. Where the chain is reducible, starting from v = 0 gives the long-run average of a
system that starts with a full shelf.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import fft

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import LostSales
from priorcast.inventory.known_demand.lattice import (
    LatticeCycle,
    Lattices,
    blocks_by_size,
    distinct_cases,
)

MAX_STATES = 2048
"""With more values of y than this, they are counted in equal lots."""
_RESIDUAL = 1e-13
_RESIDUAL_IN_LOTS = 1e-6
_BLOCK_CELLS = 40_000  # fits the processor's cache
_SIZES = np.outer(2 ** np.arange(1, 30), [2, 3]).ravel()  # quick lengths for a transform

Score = Callable[[Ints, Floats], Floats]
"""A measure of some cases' cycles, given k × cases opening stocks."""


class ChainLostSales(LostSales):
    def __init__(self, backorders: LatticeCycle) -> None:
        super().__init__(backorders)
        self._cycle = backorders
        self._before_review = backorders.totals(backorders.review - backorders.lead_time)
        timing = backorders.review, backorders.lead_time
        self._settings = distinct_cases(backorders.items, *timing)[1]
        lead = backorders.table("lead")
        last = (lead.masses[:, ::-1].cumsum(axis=1) > _RESIDUAL).sum(axis=1) - 1
        self._most_in_lead = (lead.origin + lead.step * last)[lead.of_case]

    def fill_rate(self, rows: Ints, level: Floats) -> Floats:
        unmet = self._expected(self._within.loss, rows, level)
        return np.clip(1 - ratio(unmet, self.demand[rows]), 0.0, 1.0)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return np.clip(1 - self._expected(self._cycle.cycle_weights.loss, rows, level), 0.0, 1.0)

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return np.clip(1 - self._expected(self._within.beyond, rows, level), 0.0, 1.0)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        return self._expected(partial(self._cycle.stock_left, 0), rows, level)

    @cached_property
    def _within(self) -> Lattices:
        return self._cycle.totals(self._cycle.review)

    def _expected(self, score: Score, rows: Ints, level: Floats) -> Floats:
        """The mean score under the stationary distribution of the opening stock."""
        ranks = np.unique(level, return_inverse=True)[1]
        cases, of_case = distinct_cases(self._settings[rows], ranks)
        rows, level = rows[cases], level[cases]
        reach = np.minimum(level, self._most_in_lead[rows])
        # A whole number of lots makes up the level, and no more than MAX_STATES make up y.
        lots = np.maximum(np.floor(level / np.maximum(reach / MAX_STATES, 1.0)), 1.0)
        lot = np.maximum(level / lots, 1.0)
        states = np.minimum(np.ceil(reach / lot), MAX_STATES).astype(np.int64)
        means = np.empty(len(rows))
        for some, size in blocks_by_size(states, np.arange(len(rows)), _BLOCK_CELLS, _SIZES):
            tail = self._sales_tail(rows[some], level[some], lot[some], size)
            opening = np.maximum(level[some] - lot[some] * np.arange(size + 1)[:, None], 0.0)
            scores = score(rows[some], opening)
            means[some] = scores[0] + (tail.T * np.diff(scores, axis=0)).sum(axis=0)
        return means[of_case]

    def _sales_tail(self, rows: Ints, level: Floats, lot: Floats, size: int) -> Floats:
        """Cases × size: u_k, with k in lots."""
        offsets = lot * np.arange(2 * size + 1)[:, None]
        # A loss function's slopes are the tail chances, with each count shared between two lots.
        lead_tail = -np.diff(self.loss("lead", rows, offsets[: size + 1]), axis=0) / lot
        stock = level - offsets
        review_tail = np.diff(self._before_review.loss(rows, stock), axis=0) / lot
        covered = np.where(stock[1:] > -lot / 2, 1 - review_tail, 0.0).T
        root = np.sqrt(np.clip(lead_tail, 0.0, 1.0)).T * (covered[:, :size] > _RESIDUAL)
        kernel = fft.rfft(covered[:, :-1] - covered[:, 1:], 2 * size)
        # No closer than the rounding in those slopes, or than lots can tell.
        tolerance = np.where(lot > 1, _RESIDUAL_IN_LOTS, np.maximum(_RESIDUAL, 1e-15 * level))
        right = root * covered[:, :size]
        return root * _solve(np.ascontiguousarray(root), kernel, right, tolerance)


def _solve(root: Floats, kernel: np.ndarray, right: Floats, tolerance: Floats) -> Floats:
    """v + root·H(root·v) = right for each row, where (H x)_k = Σ_j h_{k+j}·x_j."""
    size, rows = root.shape[1], np.arange(len(root))
    residual = np.array(right, order="C")
    solution, guess, direction = np.zeros(root.shape), np.zeros(root.shape), residual.copy()
    norm = np.vecdot(residual, residual)
    for _ in range(4 * size + 20):
        going = norm > size * tolerance[rows] ** 2
        if not going.any():
            break
        if going.mean() < 0.75:
            solution[rows] = guess
            rows, root, kernel, norm = rows[going], root[going], kernel[going], norm[going]
            guess, residual, direction = guess[going], residual[going], direction[going]
            going = going[going]
        mixed = fft.irfft(kernel * fft.rfft(root * direction, 2 * size).conj())[:, :size]
        product = direction + root * mixed
        curvature = np.vecdot(direction, product)
        stride = (norm / np.where(going & (curvature > 0), curvature, np.inf))[:, None]
        guess += stride * direction
        residual -= stride * product
        previous, norm = norm, np.vecdot(residual, residual)
        direction = residual + (norm / np.where(going, previous, np.inf))[:, None] * direction
    solution[rows] = guess
    return solution
