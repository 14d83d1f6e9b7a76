"""Running the simulator, and deciding when it has run enough."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import check_cells, one_of, probabilities
from priorcast.errors import InputError
from priorcast.inference.simulation.estimates import Estimate
from priorcast.inference.simulation.parameters import Form
from priorcast.inference.simulation.result import quantity_names
from priorcast.inference.simulation.samplers import Direct, Importance

Simulator = Callable[[Any, np.random.Generator], Any]

_BLOCK = 20_000
_NEGLIGIBLE = 50  # log weight below the best


@dataclass
class Runs:
    """The draws and responses so far. Each generator gives one response for every θ."""

    sampler: Direct | Importance
    simulator: Simulator
    form: Form
    generators: list[np.random.Generator]
    vectorized: bool
    count: int = 0
    _periods: int = 0
    _blocks: list[list[Floats]] = field(default_factory=list)

    def extend_to(self, runs: int) -> list[Floats]:
        """Points, log weights and the responses from each generator."""
        while self.count < runs:
            size = min(runs - self.count, _BLOCK)
            points, log_weights = self.sampler.draw(size)
            # The far tails of a proposal hold absurd values, which could break the simulator.
            kept = log_weights > log_weights.max() - _NEGLIGIBLE
            if kept.any():
                responses = [self._respond(points[kept], each) for each in self.generators]
                self._blocks.append([points[kept], log_weights[kept], *responses])
            what = f"{runs:,} runs of {self._periods:,} periods"
            remedy = "ask for fewer runs, or have the simulator return totals"
            check_cells(runs * self._periods * len(self.generators), what, remedy)
            self.count += size
        self._blocks = [[np.concatenate(parts) for parts in zip(*self._blocks, strict=True)]]
        return self._blocks[0]

    def _respond(self, points: Floats, generator: np.random.Generator) -> Floats:
        """The simulator's checked answers, runs × periods."""
        values = self.form.evaluate(
            self.simulator, points, generator, vectorized=self.vectorized, what="simulator"
        )
        responses = values[:, None] if values.ndim == 1 else values
        self._periods = self._periods or responses.shape[1]
        if not self._periods or responses.shape[1:] != (self._periods,):
            raise InputError(
                f"The simulator returned shape {values.shape[1:]} for one run; return one number, "
                "or one for each period, the same on every call."
            )
        wrong = ~np.isfinite(responses).all(axis=1)
        if wrong.any():
            raise InputError(
                "The simulator returned NaN, None or an infinity at θ = "
                f"({self.form.describe(points[wrong.argmax()])}); it must return finite numbers."
            )
        return responses


class Goal:
    """The half-widths to reach: as a share of each estimate, in the response's units, or both."""

    def __init__(
        self,
        precision: float | None,
        half_widths: Mapping[str, float] | None,
        levels: tuple[float, ...],
        split: bool,
    ) -> None:
        self._shares = {}
        if precision is not None:
            share = probabilities(precision, "The precision").item()
            self._shares = dict.fromkeys(quantity_names(levels, split=False), share)
        if not isinstance(half_widths, Mapping | None):
            raise InputError(f"half_widths is {half_widths!r}; write {{'mean': 0.01}}, say.")
        self._widths = dict(half_widths or {})
        for name, width in self._widths.items():
            one_of(name, "quantity", quantity_names(levels, split))
            if not (isinstance(width, Real) and width > 0):
                raise InputError(f"The half-width for {name} is {width!r}; give a number above 0.")

    def __bool__(self) -> bool:
        return bool(self._shares or self._widths)

    def misses(self, estimates: Mapping[str, Estimate]) -> dict[str, float]:
        """For each quantity that falls short, its half-width over the one asked for."""
        relative = [(name, s * abs(estimates[name].value)) for name, s in self._shares.items()]
        return {
            name: estimates[name].half_width / width if width else np.inf
            for name, width in [*relative, *self._widths.items()]
            if estimates[name].half_width > width
        }
