"""Lead times that vary, and the deliveries that follow from them.

Where orders overtake each other, a shelf does not mind which of them has come. So deliveries are
taken in the order of their arrival: the nth is counted as that of the nth order. Such *effective*
lead times have the same mean, and less spread the more orders are under way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio

ORDERS = 4096
"""The length of the run of orders that stands for a distribution."""
SHARES = (np.arange(ORDERS) + 0.5) / ORDERS
_STRATA = (np.array([0.0, 0.38, 0.7, 0.88, 0.97, 1.0]) * ORDERS).astype(np.int64)
WEIGHTS = np.diff(_STRATA) / ORDERS
"""Of the few lead times over which exact figures are mixed; finest where shortages arise."""
_QUANTILES = 128
_GOLDEN = (5**0.5 - 1) / 2


@lru_cache
def shuffled(stream: int) -> Ints:
    """A fixed random order of the run: the same for all items, so that chunks do not matter."""
    return np.random.default_rng(stream).permutation(ORDERS)


@dataclass(frozen=True, eq=False)
class Form:
    """A distribution of lead times but for its scale, so that many items share its tables.

    `values` has one for each of `SHARES`. `doubt` is the log-spread of a further factor that
    neighbouring orders share, and that overtaking therefore cannot even out. `persistence` is the
    correlation of consecutive orders, and `overtaking` the share that happens of what it allows.
    """

    values: Floats
    doubt: float = 0.0
    persistence: float = 0.0
    overtaking: float = 1.0
    _nodes: dict[float, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def quantiles(self) -> Floats:
        """Equally likely values, rising."""
        drawn = np.sort(self.values[shuffled(0)] * self._shared())
        return np.asarray(drawn.reshape(_QUANTILES, -1).mean(axis=1))

    def nodes(self, review: float) -> Floats:
        """The effective lead times that go with `WEIGHTS`."""
        if review not in self._nodes:
            ordered = np.sort(self.runs(review, np.arange(ORDERS), 1)[0])
            gaps = np.add.reduceat(ordered, _STRATA[:-1]) / np.diff(_STRATA) - ordered.mean()
            # The strata's means lack the spread within each. Half of it, restored, leaves no bias.
            widened = gaps * ratio(ordered.var(), gaps**2 @ WEIGHTS) ** 0.25
            self._nodes[review] = np.maximum(ordered.mean() + widened, 0.0)
        return self._nodes[review]

    def runs(self, review: float, firsts: Ints, length: int) -> Floats:
        """Orders × runs: the effective lead times of consecutive orders."""
        effective = _effective(self, review)
        return effective[(firsts + np.arange(length)[:, None]) % ORDERS] * self._shared()[firsts]

    def _shared(self) -> Floats:
        """The factor that stands for `doubt`, at each place in the run."""
        return np.exp(self.doubt * _shared_scores())


class LeadTime(NamedTuple):
    """In periods: `least`, plus `scale` times a draw from the form, which is even by default."""

    least: float
    scale: float
    form: Form = Form(SHARES)

    @property
    def quantiles(self) -> Floats:
        return self.least + self.scale * self.form.quantiles

    @property
    def mean(self) -> float:
        return float(self.least + self.scale * self.form.quantiles.sum() / _QUANTILES)

    def nodes(self, review: float) -> Floats:
        return self.least + self.scale * self.form.nodes(self._in_scale(review))

    def runs(self, review: float, firsts: Ints, length: int) -> Floats:
        return self.least + self.scale * self.form.runs(self._in_scale(review), firsts, length)

    def _in_scale(self, review: float) -> float:
        """The review period over `scale`, rounded to about 10% so that items share tables."""
        return math.exp(round(math.log(review / (self.scale or review)), 1))


@lru_cache(maxsize=1000)
def _effective(form: Form, review: float) -> Floats:
    """For a run of orders: the nth arrival's time less that at which the nth was placed."""
    placed, own = review * np.arange(ORDERS), form.values[_in_turn(form.persistence)]
    # The run is a ring, so that it has no beginning at which fewer orders are under way.
    laps, arrival = np.divmod(placed + own, review * ORDERS)
    effective = np.maximum(np.sort(arrival) - placed + review * laps.sum(), 0.0)
    if form.overtaking < 1:
        ranks = effective.argsort()
        effective[ranks] += (1 - form.overtaking) * (form.values - effective[ranks])
    return np.asarray(effective)


@lru_cache
def _in_turn(persistence: float) -> Ints:
    """The ranks of an autoregression around the ring."""
    shocks, memory = special.ndtri(SHARES[shuffled(0)]), persistence ** np.arange(ORDERS)
    return np.fft.irfft(np.fft.rfft(shocks) * np.fft.rfft(memory)).argsort().argsort()


@lru_cache
def _shared_scores() -> Floats:
    """Evenly spread over any stretch of the run."""
    return np.asarray(special.ndtri(SHARES)[(np.arange(ORDERS) * _GOLDEN % 1).argsort().argsort()])


@dataclass(frozen=True)
class Arrivals:
    """When some items' orders come, in periods from now."""

    lead_times: Sequence[LeadTime]
    promised: Floats
    review: Floats
    closures: Floats
    """Items × closures × (start, end), apart and in order. Empty ones pad."""

    def take(self, rows: Ints) -> Arrivals:
        lead_times = [self.lead_times[row] for row in rows]
        return Arrivals(lead_times, self.promised[rows], self.review[rows], self.closures[rows])

    @cached_property
    def quantiles(self) -> Floats:
        return np.array([each.quantiles for each in self.lead_times])

    @cached_property
    def cycles(self) -> tuple[Floats, Floats]:
        """Items × `WEIGHTS`: the delivery of an order that is placed now, and its cycle's end."""
        pairs = zip(self.lead_times, self.review.tolist(), strict=True)
        nodes = np.array([each.nodes(review) for each, review in pairs])
        delivery, review = self.arrival(0.0, nodes), self.review[:, None]
        return delivery, np.maximum(self.arrival(review, nodes), delivery + review)

    @cached_property
    def reach(self) -> Floats:
        """A round time by which the cycle has surely ended; 0 where it is as promised."""
        end = self.cycles[1][:, -1]
        varies = np.array([each.scale > 0 for each in self.lead_times], dtype=bool)
        delayed = end > self.promised + self.review + 1e-6
        return np.where(varies | delayed, 2 ** (np.ceil(2 * np.log2(end)) / 2), 0.0)

    def arrival(self, placed: float | Floats, lead_times: Floats) -> Floats:
        """For items × any number of orders. A supplier's clock stops while it is closed."""
        time = placed + lead_times
        for start, end in self.closures.transpose(1, 2, 0)[..., None]:
            stops = np.maximum(start, placed)
            time = time + np.maximum(end - stops, 0.0) * (time >= stops)
        return time

    def runs(self, count: int, length: int) -> Floats:
        """Items × orders × runs: effective lead times, with no regard to closures."""
        firsts = shuffled(1)[np.arange(count) % ORDERS]
        pairs = list(zip(self.lead_times, self.review.tolist(), strict=True))
        distinct = {pair: pair[0].runs(pair[1], firsts, length) for pair in set(pairs)}
        return np.array([distinct[pair] for pair in pairs])

    def waits(self, due: Floats, shares: Floats) -> Floats:
        """Items × `shares`: quantiles of the time until an order comes that has not yet.

        It was placed one promised lead time before it is due. Once it has outlasted the usual
        times, it may take as long again as it is late.
        """
        age, table = (self.promised - due)[:, None], self.quantiles
        passed = (table <= age).sum(axis=1, keepdims=True)
        places = np.minimum(passed + shares * (_QUANTILES - passed), _QUANTILES - 1)
        usual = np.take_along_axis(table, places.astype(np.int64), axis=1) - age
        return np.maximum(usual, shares * (age - table.mean(axis=1, keepdims=True)))
