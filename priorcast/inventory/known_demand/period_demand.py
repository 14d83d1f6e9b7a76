"""One period's known demand for some items, from a SciPy distribution or from probabilities."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.errors import InputError

MAX_POINTS = 2**16
"""A period that spans more values than this is put on a coarser lattice."""
_TAIL = 1e-15
_TOLERATED_TAIL = 1e-9
_MAX_DOUBLINGS = 11
_KINDS = (
    "give a frozen scipy.stats distribution, such as poisson(2.5) or norm(100, 20), or the "
    "probabilities of 0, 1, 2… units"
)


class PeriodDemand(ABC):
    """Counts on a lattice: each item's lie at `low + step·k` for k below its `points`."""

    shape: tuple[int, ...]
    low: Floats
    step: Floats
    points: Ints

    def masses(self, items: Ints) -> Floats:
        """Items × points, padded with zeros. A coarse point takes the counts nearest to it."""
        index = np.arange(self.points[items].max())
        masses = np.zeros((len(items), len(index)))
        fine = self.step[items] == 1
        masses[fine] = self._at("pmf", items[fine], self.low[items[fine], None] + index)
        if not fine.all():
            step = self.step[items[~fine], None]
            edges = self.low[items[~fine], None] + step * index + step // 2
            masses[~fine] = np.diff(self._at("cdf", items[~fine], edges), prepend=0.0)
        masses[index >= self.points[items, None]] = 0.0
        return np.maximum(masses, 0.0) / masses.sum(axis=1, keepdims=True)

    def _set_range(self, low: Floats, high: Floats) -> None:
        # An odd step has as many counts on either side of a point.
        self.low, self.step = low, 2 * np.ceil(((high - low + 1) / MAX_POINTS - 1) / 2) + 1
        self.points = np.ceil((high - low) / self.step).astype(np.int64) + 1

    @abstractmethod
    def _at(self, name: str, items: Ints, x: Floats) -> Floats:
        """The "pmf" or the "cdf" of these items, each at a row of counts `x`."""


class Tabulated(PeriodDemand):
    """The probabilities of 0, 1, 2… units along the last axis."""

    def __init__(self, probabilities: Any) -> None:
        try:
            table = np.asarray(probabilities, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"Demand is a {type(probabilities).__name__}; {_KINDS}.") from None
        if not table.ndim or not table.size:
            raise InputError(f"Demand is {probabilities!r}; {_KINDS}.")
        self.shape, self._table = table.shape[:-1], table.reshape(-1, table.shape[-1])
        if not (self._table >= 0).all() or (np.abs(self._table.sum(axis=1) - 1) > 1e-6).any():
            raise InputError(
                "Demand's probabilities must be at least 0 and sum to 1 along the last axis. "
                "For a history of counts, give np.bincount(history) / len(history)."
            )
        possible = self._table > 0
        last = table.shape[-1] - 1 - possible[:, ::-1].argmax(axis=1)
        self._set_range(possible.argmax(axis=1).astype(float), last.astype(float))

    def _at(self, name: str, items: Ints, x: Floats) -> Floats:
        columns = np.minimum(x, self._table.shape[1] - 1).astype(np.int64)
        table = self._table[items]
        return np.take_along_axis(table if name == "pmf" else table.cumsum(axis=1), columns, axis=1)


class Frozen(PeriodDemand):
    """A discrete SciPy distribution, whose parameters may be arrays."""

    def __init__(self, frozen: Any) -> None:
        self._family = getattr(frozen, "dist", frozen)
        args, keywords = getattr(frozen, "args", ()), getattr(frozen, "kwds", {})
        self.shape = np.broadcast_shapes(*map(np.shape, (*args, *keywords.values())))
        self._args = [np.broadcast_to(value, self.shape).ravel() for value in args]
        self._keywords = {k: np.broadcast_to(v, self.shape).ravel() for k, v in keywords.items()}
        mean, variance = moments(frozen)
        least, most = (np.broadcast_to(end, self.shape).ravel() for end in frozen.support())
        values = np.append(least, getattr(self._family, "xk", ()))
        if ((values < 0) | (values != np.round(values))).any():
            raise InputError("Demand can be negative or fractional; give whole counts from 0 up.")
        stride = np.maximum(np.maximum(np.sqrt(variance), ratio(variance, mean)), 1.0)
        self._set_range(self._reach(mean, -stride, least), self._reach(mean, stride, most))

    def _reach(self, mean: Floats, stride: Floats, end: Floats) -> Floats:
        """A count past which the tail is negligible. SciPy's own inverses fail this far out."""
        reach, items = np.zeros(len(mean)), np.arange(len(mean))
        for widening in 8 * np.sqrt(2) ** np.arange(2 * _MAX_DOUBLINGS):
            far = np.round(mean[items] + widening * stride[items])
            if (stride > 0).all():
                reach[items] = np.minimum(far, end[items])
                tail = self._at("sf", items, reach[items, None])[:, 0]
            else:
                reach[items] = np.maximum(far, end[items])
                tail = self._at("cdf", items, reach[items, None] - 1)[:, 0]
            if not len(items := items[tail > _TAIL]):
                break
        if (tail > _TOLERATED_TAIL).any():
            raise InputError("Demand's tail is too heavy; give its probabilities up to a limit.")
        return reach

    def _at(self, name: str, items: Ints, x: Floats) -> Floats:
        args = (value[items, None] for value in self._args)
        keywords = {key: value[items, None] for key, value in self._keywords.items()}
        return getattr(self._family, name)(x, *args, **keywords)


class Listed(PeriodDemand):
    """A list with one item's demand in each place, of any kinds."""

    def __init__(self, demands: Sequence[Any]) -> None:
        self._each = [period_demand(demand) for demand in demands]
        if any(each.shape for each in self._each):
            raise InputError("A list of demands must hold one item in each place.")
        self.shape = (len(self._each),)
        self.low, self.step, self.points = (
            np.concatenate([getattr(each, name) for each in self._each])
            for name in ("low", "step", "points")
        )

    def _at(self, name: str, items: Ints, x: Floats) -> Floats:
        values = np.empty(x.shape)
        for row, item in enumerate(items):
            values[row] = self._each[item]._at(name, np.zeros(1, int), x[row, None])[0]
        return values


def period_demand(demand: Any) -> PeriodDemand:
    """The user's discrete demand, in whichever form it came."""
    if isinstance(demand, list | tuple) and not all(map(np.isscalar, demand)):
        return Listed(demand)
    if getattr(demand, "numargs", 0):
        raise InputError(f"Demand is the {demand.name} family with no parameters; {_KINDS}.")
    if hasattr(demand, "pmf") and hasattr(demand, "stats"):
        return Frozen(demand)
    if hasattr(demand, "dist"):
        raise InputError(f"Demand is a continuous {demand.dist.name}; give a discrete one.")
    return Tabulated(demand)


def is_normal(demand: Any) -> bool:
    return getattr(getattr(demand, "dist", None), "name", None) == "norm"


def moments(frozen: Any) -> tuple[Floats, Floats]:
    """Each item's mean and variance, flat."""
    with np.errstate(all="ignore"):
        mean, variance = (np.ravel(moment).astype(float) for moment in frozen.stats(moments="mv"))
    if not ((mean >= 0) & (mean <= 1e15) & np.isfinite(variance)).all():
        raise InputError(
            "Demand needs a mean from 0 to 1e15 and a finite variance; check its parameters."
        )
    return mean, variance
