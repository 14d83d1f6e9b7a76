"""Totals of independent periods, by Fourier transforms over the range where they have mass."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import Cycle, Span, mean_over_cycle, span_lengths
from priorcast.inventory.known_demand.period_demand import PeriodDemand

_LOG_TAIL = 36.0  # a total's range leaves out less than e⁻³⁶ on either side
_TILTS = 8
_BLOCK_CELLS = 1_000_000
_NOISE = 2e-16
_SIZES = 2 ** np.arange(2, 42)


class Lattices:
    """Measures on lattices, and for each case which of them is its own.

    Measure m has `masses[m, k]` at `origin[m] + step[m]·k`.
    """

    def __init__(self, masses: Floats, origin: Floats, step: Floats, of_case: Ints) -> None:
        self.masses, self.origin, self.step, self.of_case = masses, origin, step, of_case

    def loss(self, rows: Ints, x: Floats) -> Floats:
        """Σ mass·(value − x)⁺. `x` is one value for each row, or k × rows."""
        own = self.of_case[rows]
        position = (x - self.origin[own]) / self.step[own] + 1
        # Clipping the column and not the position extends the line below the first point.
        column = np.clip(position, 0, self.masses.shape[1]).astype(np.int64)
        index = own * self._losses.shape[1] + column
        loss = self._losses.take(index) - (position - column) * self._beyond.take(index)
        return loss * self.step[own]

    def beyond(self, rows: Ints, x: Floats) -> Floats:
        """The mass above a whole x. A coarse point's mass is spread over its counts."""
        own = self.of_case[rows]
        position = (x - self.origin[own] + 0.5) / self.step[own] + 0.5
        position = np.clip(position, 0, self.masses.shape[1])
        column = np.minimum(position.astype(np.int64), self.masses.shape[1] - 1)
        return self._beyond[own, column] - (position - column) * self.masses[own, column]

    @cached_property
    def _beyond(self) -> Floats:
        """In column k, the mass above point k − 1. Summed from the tail, which keeps its digits."""
        beyond = np.zeros((len(self.masses), self.masses.shape[1] + 1))
        np.cumsum(self.masses[:, ::-1], axis=1, out=beyond[:, -2::-1])
        return beyond

    @cached_property
    def _losses(self) -> Floats:
        """In column k, Σ mass·(point − (k − 1))⁺, in steps."""
        losses = np.empty_like(self._beyond)
        np.cumsum(self._beyond[:, ::-1], axis=1, out=losses[:, ::-1])
        return losses


class Periods:
    """Some items' one-period masses, and bounds on their totals, counted in lattice steps."""

    def __init__(self, demand: PeriodDemand, items: Ints) -> None:
        self.low, self.step = demand.low[items], demand.step[items]
        self.masses, self._last = demand.masses(items), demand.points[items] - 1
        index = np.arange(self.masses.shape[1])
        self._centre = self.masses @ index
        distance = index - self._centre[:, None]
        deviation = np.sqrt((self.masses * distance**2).sum(axis=1))
        self.mean, self.deviation = self.low + self.step * self._centre, self.step * deviation
        width = self._last + 1.0
        steepest = np.minimum(8 / np.maximum(deviation, 1.0), 600 / width)
        self._tilts = np.geomspace(1 / width, steepest, _TILTS)
        distance[self.masses == 0] = 0.0
        # log E[exp(t·distance)] at each tilt t, downward and upward: 2 × tilts × items.
        tilts = np.concatenate([-self._tilts, self._tilts])
        moments = [(self.masses * np.exp(t[:, None] * distance)).sum(axis=1) for t in tilts]
        self._cumulants = np.log(moments).reshape(2, _TILTS, -1)

    def invert(self, item: int, uniforms: Floats) -> Floats:
        """The item's demand at these levels of its cdf."""
        points = np.searchsorted(self.masses[item].cumsum(), uniforms, side="right")
        return self.low[item] + self.step[item] * np.minimum(points, self._last[item])

    def window(self, items: Ints, periods: Ints) -> tuple[Ints, Ints]:
        """Each total's first and last point, by Chernoff's bound."""
        reaches = (periods * self._cumulants[..., items] + _LOG_TAIL) / self._tilts[:, items]
        down, up = reaches.min(axis=1)
        centre = periods * self._centre[items]
        first = np.maximum(np.floor(centre - down), 0).astype(np.int64)
        return first, np.minimum(np.ceil(centre + up).astype(np.int64), periods * self._last[items])


class LatticeCycle(Cycle):
    """Cases of known demand with backorders, whose totals all fit in `size` points.

    Convolutions wrap around at `size`, so a total far from zero costs no more than its spread.
    """

    def __init__(
        self, periods: Periods, items: Ints, review: Ints, lead_time: Ints, size: int
    ) -> None:
        self.periods, self.items, self.review, self.lead_time = periods, items, review, lead_time
        self._size, self._lengths = size, span_lengths(review, lead_time)
        self._tables: dict[Span, Lattices] = {}
        self.demand = periods.mean[items] * review
        self.lead_demand = periods.mean[items] * lead_time
        self.spread = periods.deviation[items] * np.sqrt(review + lead_time)
        distinct, self._spectrum_of_case = np.unique(items, return_inverse=True)
        self._spectra = fft.rfft(periods.masses[distinct], size)

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        return self.table(span).loss(rows, x)

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return np.clip(1 - self.table("whole").beyond(rows, level), 0.0, 1.0)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        """Σ f_L(S − i)·g(i), as a difference of two loss functions.

        With w(d) = f_R(d) / (d·P(D_R > 0)), 1 − g(i) = Σ w(d)·((d − i)⁺ − (−i)⁺) at any net stock.
        """
        weight, weighted_whole = self._weighted_whole
        short = weighted_whole.loss(rows, level) - weight[rows] * self.loss("lead", rows, level)
        return np.clip(1 - short, 0.0, 1.0)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        return self.stock_left(self.lead_time, rows, level)

    def stock_left(self, delay: Ints | int, rows: Ints, stock: Floats) -> Floats:
        """The mean over t = delay + 1…delay + R of E[(stock − D_t)⁺]."""

        def left(elapsed: Ints) -> Floats:
            mean = self.periods.mean[self.items] * (delay + elapsed)
            return stock - mean[rows] + self.totals(delay + elapsed).loss(rows, stock)

        return mean_over_cycle(left, self.review, rows)

    def table(self, span: Span) -> Lattices:
        if span not in self._tables:
            self._tables[span] = self.totals(self._lengths[span])
        return self._tables[span]

    def totals(self, periods: Ints) -> Lattices:
        """The distribution of each case's demand over so many periods."""
        cases, of_case = distinct_cases(self.items, periods)
        spectra = self._spectra[self._spectrum_of_case[cases]] ** periods[cases, None]
        return self._unwrapped(spectra, cases, periods, of_case)

    @cached_property
    def cycle_weights(self) -> Lattices:
        """w(d), whose loss function is 1 − g(i)."""
        total = self.totals(self.review)
        values = total.origin[:, None] + total.step[:, None] * np.arange(self._size)
        positive = total.masses * (values > 0)
        weights = ratio(positive, values * positive.sum(axis=1, keepdims=True))
        return Lattices(weights, total.origin, total.step, total.of_case)

    @cached_property
    def _weighted_whole(self) -> tuple[Floats, Lattices]:
        """Σ w for each case, and w convolved with f_L."""
        weights = self.cycle_weights
        cases, of_case = distinct_cases(self.items, self.review, self.lead_time)
        leads, lead_of_case = distinct_cases(self.items, self.lead_time)
        lead = self._spectra[self._spectrum_of_case[leads]] ** self.lead_time[leads, None]
        spectra = fft.rfft(weights.masses)[weights.of_case[cases]] * lead[lead_of_case[cases]]
        shift = self.periods.window(self.items[cases], self.review[cases])[0]
        table = self._unwrapped(spectra, cases, self._lengths["whole"], of_case, shift)
        return weights.masses.sum(axis=1)[weights.of_case], table

    def _unwrapped(
        self, spectra: np.ndarray, cases: Ints, periods: Ints, of_case: Ints, shift: Ints | int = 0
    ) -> Lattices:
        """The totals of `periods` periods from their spectra, each turned to start at its window.

        `shift` is by how many points a spectrum was turned already.
        """
        items, periods = self.items[cases], periods[cases]
        first = self.periods.window(items, periods)[0]
        masses = fft.irfft(spectra, self._size)
        turned = np.flatnonzero(first - shift)
        columns = ((first - shift)[turned, None] + np.arange(self._size)) % self._size
        masses[turned] = masses[turned[:, None], columns]
        masses[masses < _NOISE * masses.max(axis=1, keepdims=True)] = 0.0
        step = self.periods.step[items]
        return Lattices(masses, periods * self.periods.low[items] + step * first, step, of_case)


def lattice_cycles(
    demand: PeriodDemand, items: Ints, review: Ints, lead_time: Ints
) -> Iterator[tuple[Ints, LatticeCycle]]:
    """The cases in blocks of like size and bounded memory, each with its positions."""
    for cases, _ in blocks_by_size(demand.points[items], items):
        distinct, local = np.unique(items[cases], return_inverse=True)
        periods, span = Periods(demand, distinct), (review + lead_time)[cases]
        totals, of_case = distinct_cases(local, span)
        first, last = periods.window(local[totals], span[totals])
        points = np.maximum((last - first + 1)[of_case], demand.points[items[cases]])
        settings = distinct_cases(local, review[cases], lead_time[cases])[1]
        for some, size in blocks_by_size(points, settings):
            rows = cases[some]
            yield rows, LatticeCycle(periods, local[some], review[rows], lead_time[rows], size)


def blocks_by_size(
    points: Ints, owners: Ints, cells: int = _BLOCK_CELLS, sizes: Ints = _SIZES
) -> Iterator[tuple[Ints, int]]:
    """Positions whose points round up to the same size, with at most `cells` // size owners."""
    ranks = np.searchsorted(sizes, points)
    for rank in np.flatnonzero(np.bincount(ranks)):
        alike, size = np.flatnonzero(ranks == rank), int(sizes[rank])
        block = np.unique(owners[alike], return_inverse=True)[1] // max(cells // size, 1)
        for index in range(block.max() + 1):
            yield alike[block == index], size


def distinct_cases(*columns: Ints) -> tuple[Ints, Ints]:
    """One case for each distinct row of the columns, and which of these stands for each case."""
    keys = np.ravel_multi_index(columns, [column.max() + 1 for column in columns])
    _, cases, of_case = np.unique(keys, return_index=True, return_inverse=True)
    return cases, of_case
