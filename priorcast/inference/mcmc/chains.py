"""What every sampler takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats

Generators = Sequence[np.random.Generator]
"""One for each item, so that an item's draws do not depend on the rest of its batch."""


@dataclass(frozen=True)
class Schedule:
    """Each chain drops `warmup` draws and keeps `draws`, with `thin` steps to a draw."""

    chains: int
    draws: int
    warmup: int
    thin: int = 1

    @property
    def steps(self) -> int:
        return (self.warmup + self.draws) * self.thin

    def kept(self, trace: NDArray[Any]) -> NDArray[Any]:
        """From steps × items × chains × … to items × chains × draws × …"""
        return np.moveaxis(trace[(self.warmup + 1) * self.thin - 1 :: self.thin], 0, 2)

    def acceptance(self, taken: Bools) -> Floats:
        """Each item's share of true values after the warm-up, in steps × items × chains."""
        return taken[-self.draws * self.thin :].mean(axis=(0, 2))


class Chains(NamedTuple):
    draws: Floats
    """Items × chains × draws × parameters."""
    acceptance: Floats
    """For each item, the share of Metropolis proposals taken after the warm-up."""


def noise(generators: Generators, draw: Callable[[np.random.Generator], Floats]) -> Floats:
    """Each item's random numbers for all steps, with the items as the second axis."""
    return np.stack([draw(generator) for generator in generators], axis=1)
