"""Whether items will be on sale in the coming periods: a small Markov chain for each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats, Ints, ratio

AWAY = ("not launched", "paused", "suspended", "ended")
"""The ways of not being on sale."""
_NEGLIGIBLE = 1e-9


class Presence(NamedTuple):
    """The chances that an item is on sale in all, and in only some, of a window's periods.

    Given the second, `share` and `square` are the first two moments of the share of the window's
    demand that falls in those periods.
    """

    always: Floats
    partly: Floats
    share: Floats
    square: Floats


@dataclass(frozen=True)
class Prospects:
    """The first three are `AWAY` × items. An item that is away only ever moves back on sale."""

    away: Floats  # the chances in the history's last period
    leaving: Floats  # a period, when on sale
    returning: Floats
    trickle: Bools  # whether a trickle is all that is left of its sales

    @classmethod
    def certain(cls, items: int) -> Prospects:
        """Of items that are on sale for good."""
        never = np.zeros((len(AWAY), items))
        return cls(never, never, never, np.zeros(items, dtype=bool))

    @property
    def stopped(self) -> Floats:
        """The chance of being suspended or ended, or else down to a trickle."""
        return np.maximum(self.away[AWAY.index("suspended") :].sum(axis=0), self.trickle)

    def take(self, rows: slice | Ints) -> Prospects:
        return Prospects(*(values[..., rows] for values in vars(self).values()))

    def on_sale(self, periods: Ints) -> Floats:
        """Items × `periods`, which count from 0: the chance of being on sale."""
        chances = [chance for chance, _ in self._ahead(int(periods.max()) + 1)]
        return np.array(chances)[periods].T

    def presence(self, demand: Floats, within: Bools) -> Presence:
        """For a window of consecutive periods. Both arguments are periods × items, from period 0.

        `demand` is what would be expected on sale, and `within` marks the window. With X the
        demand of the periods on sale, E[X; state] and E[X²] are carried through the chain.
        """
        weights = ratio(demand * within, (demand * within).sum(axis=0))
        staying, items = 1 - self.leaving.sum(axis=0), demand.shape[1]
        always, mean, square, gathered = np.zeros((4, items))
        never, gathered_away = np.zeros((2, len(AWAY), items))
        begun = np.zeros(items, dtype=bool)
        for inside, weight, (on_sale, away) in zip(
            within, weights, self._ahead(len(within)), strict=True
        ):
            gathered, gathered_away = self._moved(gathered, gathered_away)
            square += weight * (weight * on_sale + 2 * gathered)
            gathered += weight * on_sale
            mean += weight * on_sale
            always = np.where(begun, always * np.where(inside, staying, 1.0), on_sale)
            never = np.where(begun, never * (1 - self.returning * inside), away)
            begun |= inside
        partly = 1 - always - never.sum(axis=0)
        partly = np.where(partly > _NEGLIGIBLE, partly, 0.0)
        share = np.clip(ratio(mean - always, partly, 1.0), _NEGLIGIBLE, 1.0)
        square = np.clip(ratio(square - always, partly, 1.0), share**2, share)
        return Presence(always, partly, share, square)

    def sample(self, uniforms: NDArray[np.float32]) -> Bools:
        """Whether each path is on sale, from `uniforms`: items × (1 + periods) × draws."""
        items, _, draws = uniforms.shape
        # A state is the number of the thresholds that a uniform lies under; 0 is on sale.
        states = (uniforms[:, 0] < self.away[::-1].cumsum(axis=0)[..., None]).sum(
            axis=0, dtype=np.int8
        )
        leaving = self.leaving[::-1].cumsum(axis=0)
        on_sale = np.empty((items, uniforms.shape[1] - 1, draws), dtype=bool)
        for period in range(on_sale.shape[1]):
            # Most paths stay on sale, so only the others are looked at.
            rows, paths = np.nonzero(
                (uniforms[:, period + 1] < leaving[-1, :, None]) | (states > 0)
            )
            drawn, state = uniforms[rows, period + 1, paths], states[rows, paths]
            stays_away = state * (drawn >= self.returning[state - 1, rows])
            states[rows, paths] = np.where(state > 0, stays_away, (drawn < leaving[:, rows]).sum(0))
            on_sale[:, period] = states == 0
        return on_sale

    def _ahead(self, periods: int) -> Iterator[tuple[Floats, Floats]]:
        on_sale, away = np.maximum(1 - self.away.sum(axis=0), 0.0), self.away
        for _ in range(periods):
            on_sale, away = self._moved(on_sale, away)
            yield on_sale, away

    def _moved(self, on_sale: Floats, away: Floats) -> tuple[Floats, Floats]:
        leavers = self.leaving * on_sale - self.returning * away
        return on_sale - leavers.sum(axis=0), away + leavers
