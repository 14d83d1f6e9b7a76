"""The settings that all sampled forecasters share, their checks, and the running of chains."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, TypeVar

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, slices
from priorcast.checks import MAX_DRAWS, check_cells, whole_number
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.known_demand import KnownDemand
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule
from priorcast.inference.mcmc.diagnostics import LEAST_EFFECTIVE_DRAWS, MOST_R_HAT, convergence
from priorcast.randomness import DEFAULT_SEED, generators

_NUMBERS_AT_ONCE = 12_000_000
_SECOND_TRY_THIN = 10
_LONGEST_SECOND_TRY = 50_000  # steps
_FIRST_STREAM, _SECOND_STREAM = 31, 32

Density = TypeVar("Density")
_LARGEST = 1e30  # squares and products of such numbers stay finite


@dataclass(frozen=True)
class PosteriorDraws:
    """Draws as items × chains × draws × parameters; R-hat and ESS as items × parameters."""

    names: tuple[str, ...]
    draws: Floats
    r_hat: Floats
    ess: Floats
    acceptance: Floats
    thin: Ints

    @property
    def converged(self) -> Bools:
        mixed = self.r_hat.max(axis=1) <= MOST_R_HAT
        return mixed & (self.ess.min(axis=1) >= LEAST_EFFECTIVE_DRAWS)


@dataclass(frozen=True, kw_only=True)
class Sampled(Itemwise):
    """Each of `chains` chains drops `warmup` draws and keeps `draws`, `thin` steps apart."""

    items_per_chunk: ClassVar[int] = 100
    weighs_exposure: ClassVar[bool] = True

    chains: int = 4
    draws: int = 500
    warmup: int = 50
    thin: int = 1
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        for name, least in {"chains": 1, "draws": 10, "warmup": 0, "thin": 1}.items():
            value = whole_number(getattr(self, name), name, least, MAX_DRAWS)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "seed", whole_number(self.seed, "seed", least=0))
        steps = self.chains * (self.warmup + self.draws) * self.thin
        whole_number(steps, "chains × (warmup + draws) × thin", most=MAX_DRAWS)

    def _sample(
        self,
        sampler: Callable[[Density, Schedule, Generators], Chains],
        target: Density,
        names: tuple[str, ...],
        panel: Panel,
    ) -> PosteriorDraws:
        """Run the chains; run the unconverged items again for longer; warn of those left."""
        shape = (len(panel), self.chains, self.draws, len(names))
        schedule = Schedule(self.chains, self.draws, self.warmup, self.thin)
        count = max(len(panel) * self.draws, schedule.steps) * self.chains * len(names)
        remedy = "ask for fewer draws, or fit some items at a time"
        check_cells(count, f"The draws for {plural(len(panel), 'item')}", remedy)
        if (unseen := ~KnownDemand.of(panel).known.any(axis=1)).any():
            problem = "There is no history, so the forecast comes from the prior alone; try pooled"
            warn(problem, panel.take(unseen).items)
        r_hat, ess = np.empty((2, len(panel), len(names)))
        acceptance, thin = np.empty(len(panel)), np.empty(len(panel), dtype=np.int64)
        posterior = PosteriorDraws(names, np.empty(shape), r_hat, ess, acceptance, thin)
        seeds = panel.seeds(self.seed)

        def run(rows: Ints, schedule: Schedule, stream: int) -> None:
            numbers = schedule.steps * self.chains * (len(names) + 2)
            size = min(max(_NUMBERS_AT_ONCE // numbers, 1), self.items_per_chunk)
            for some in slices(len(rows), size):
                block = rows[some]
                streams = generators(seeds[block], len(block), stream)
                draws, acceptance[block] = sampler(_rows_of(target, block), schedule, streams)
                posterior.draws[block], thin[block] = draws, schedule.thin
                for row, item_draws in zip(block, draws, strict=True):
                    r_hat[row], ess[row] = convergence(np.moveaxis(item_draws, -1, 0))

        run(np.arange(len(panel)), schedule, _FIRST_STREAM)
        longer = dataclasses.replace(schedule, thin=self.thin * _SECOND_TRY_THIN)
        if longer.steps <= _LONGEST_SECOND_TRY:
            run(np.flatnonzero(~posterior.converged), longer, _SECOND_STREAM)
        if not posterior.converged.all():
            warn(
                f"The chains have not converged (R-hat above {MOST_R_HAT} or fewer than "
                f"{LEAST_EFFECTIVE_DRAWS} effective draws); raise draws or thin, or use a "
                "narrower prior or fewer covariates",
                panel.take(~posterior.converged).items,
            )
        return posterior


def _rows_of(target: Any, rows: Ints) -> Any:
    """A dataclass of arrays, cut down to some items."""
    return type(target)(*(getattr(target, f.name)[rows] for f in dataclasses.fields(target)))


def number(value: object, name: str, *, positive: bool = True) -> float:
    """`value` as a finite float, or an error that names the parameter."""
    if isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
        if (1 / _LARGEST if positive else -_LARGEST) <= found <= _LARGEST:
            return found
    wanted = f"a positive number, from {1 / _LARGEST:g}" if positive else "a number"
    raise InputError(f"{name} is {value!r}; give {wanted} up to {_LARGEST:g} in size.")
