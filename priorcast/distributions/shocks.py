"""What the forecasts of different items have in common: a few factors that multiply them all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Floats, Ints


class Step(NamedTuple):
    """A jump of the whole catalogue in its last period, which nothing has yet confirmed."""

    factor: float
    chance: float  # that it lasts


@dataclass(frozen=True)
class SharedShocks:
    """A factor of mean 1 for each group, and in the last row one for the whole catalogue.

    Each is a random walk, whose relative variance is `lasting` (factors × periods), times a shock
    of each period's own, with relative variance `passing`. An item's forecast includes them.
    """

    groups: Ints  # of each item; the catalogue's row for one that has none
    lasting: Floats
    passing: Floats
    step: Step | None = None

    @classmethod
    def none(cls, items: int, periods: int) -> SharedShocks:
        return cls(np.zeros(items, np.int64), np.zeros((1, periods)), np.zeros(1))

    def take(self, rows: slice | Ints) -> SharedShocks:
        return replace(self, groups=self.groups[rows])

    def of_items(self) -> tuple[Floats, Floats]:
        """Items × periods, and items × 1: the two variances of each item's factors together."""
        grouped = (self.groups < len(self.passing) - 1)[:, None]
        lasting = self.lasting[-1] + grouped * self.lasting[self.groups]
        return lasting, self.passing[-1] + grouped * self.passing[self.groups, None]

    def sample(self, draws: int, seed: int) -> Floats:
        """Items × periods × draws of the factors' product, the same in any batch of items."""

        def lognormal(variance: Floats, generator: np.random.Generator) -> Floats:
            noise = generator.standard_normal((self.lasting.shape[1], draws))
            return np.asarray(np.sqrt(variance) * noise - variance / 2)

        def log_factor(row: int) -> Floats:
            walk, scatter = (np.random.default_rng([seed, row, each]) for each in range(2))
            steps = np.diff(np.log1p(self.lasting[row]), prepend=0.0)[:, None]
            passing = lognormal(np.log1p(self.passing[row]), scatter)
            return lognormal(steps, walk).cumsum(axis=0) + passing

        catalogue = len(self.passing) - 1
        present, rows = np.unique(self.groups, return_inverse=True)
        own = [log_factor(group) * (group < catalogue) for group in present.tolist()]
        return np.asarray(np.exp(log_factor(catalogue) + np.array(own))[rows])
