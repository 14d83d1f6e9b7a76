"""The result of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import probabilities
from priorcast.distributions import Distribution
from priorcast.errors import InputError
from priorcast.inference.simulation.estimates import Estimate, Estimator
from priorcast.inference.simulation.weighted import WeightedPaths
from priorcast.plots.choices import Items, check_kind
from priorcast.plots.draws import response

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_METHOD_NAMES = {
    "posterior": "posterior sampling",
    "importance": "importance sampling",
    "independence": "the independence sampler",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """Estimates for the response, or for its total where the simulator gave several periods.

    Attributes
    ----------
    method, runs, confidence
        How θ was drawn, how often, and the level of the intervals.
    acceptance_rate
        The share of proposals that were taken, if the method refuses any.
    parameters, responses, weights
        θ in the form of the prior, W with a column a period, and the weights. Each has one row a
        run, less the proposals that had next to no weight.

    Examples
    --------
    >>> from priorcast.inference import FailureRate
    >>> result = FailureRate(144, 120).simulate(lambda x, rng: rng.poisson(10 * x), runs=1_000)
    >>> round(result.mean.value), result.responses.shape
    (12, (1000, 1))
    """

    method: str
    runs: int
    confidence: float
    acceptance_rate: float | None
    parameters: Any
    responses: Floats
    weights: Floats
    _replicas: Floats | None
    _levels: tuple[float, ...]
    _batches: int

    @property
    def mean(self) -> Estimate:
        """E[W]."""
        return self._total.mean()

    @property
    def variance(self) -> Estimate:
        """Var W."""
        return self._total.variance()

    def quantile(self, level: float) -> Estimate:
        """The smallest w with P(W ≤ w) ≥ level."""
        return self._total.quantile(probabilities(level, "A quantile level").item())

    @property
    def parametric_variance(self) -> Estimate:
        """Var E[W|θ]: the part that more data would remove."""
        return self._split[0]

    @property
    def stochastic_variance(self) -> Estimate:
        """E Var[W|θ]: the part that would remain if θ were known."""
        return self._split[1]

    @property
    def effective_runs(self) -> float:
        """1/Σw², with the weights of a chain's stay at one θ added up."""
        weights = self.weights
        if self.method == "independence":
            theta = self.parameters
            first = next(iter(theta.values())) if isinstance(theta, dict) else theta
            moves = np.diff(first.reshape(self.runs, -1)[:, 0], prepend=np.nan) != 0
            weights = np.add.reduceat(weights, np.flatnonzero(moves))
        return float(1 / (weights**2).sum())

    @cached_property
    def distribution(self) -> Distribution:
        """The predictive distribution as 1 item × periods, with the weights and joint paths."""
        if self.responses.min() < 0:
            raise InputError(
                f"The simulator returned {self.responses.min():g}, but demand is never negative; "
                "have it return max(w, 0)."
            )
        return WeightedPaths(self.responses, self.weights)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every estimate with its interval. With several periods: each of them, then the total."""
        import pandas as pd

        periods = self.responses.shape[1]
        estimators = {str(period + 1): self._period(period) for period in range(periods)}
        if periods > 1:
            estimators["total"] = self._total
        rows = [
            (period, quantity, *estimate)
            for period, estimator in estimators.items()
            for quantity, estimate in estimates_of(estimator, self._levels).items()
        ]
        table = pd.DataFrame(rows, columns=["period", "quantity", *Estimate._fields])
        return table if periods > 1 else table.drop(columns="period")

    def plot(self, kind: str = "distribution", *, items: Items = None) -> Figure:
        """The "distribution" of the response, or of its total, with the mean and quantiles."""
        check_kind(kind, items, overall=("distribution",))
        marks = {"Mean": self.mean} | {f"q{at!r}": self.quantile(at) for at in self._levels}
        return response(self.responses, self.weights, marks, self._note)

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, max_rows=40, float_format="{:.5g}".format)
        return f"{table}\n{self._note}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, max_rows=40, float_format="{:.5g}".format)
        return f"{table}<p>{self._note}</p>"

    @property
    def _note(self) -> str:
        return (
            f"{100 * self.confidence:g}% intervals from {self.runs:,} runs of "
            f"{_METHOD_NAMES[self.method]} ({self.effective_runs:,.0f} effective)."
        )

    @cached_property
    def _total(self) -> Estimator:
        return Estimator(
            self.responses.sum(axis=1),
            None if self._replicas is None else self._replicas.sum(axis=1),
            self.weights,
            self.method,
            self.confidence,
            self._batches,
        )

    def _period(self, period: int) -> Estimator:
        replicas = None if self._replicas is None else self._replicas[:, period]
        return replace(self._total, responses=self.responses[:, period], replicas=replicas)

    @cached_property
    def _split(self) -> tuple[Estimate, Estimate]:
        if self._replicas is None:
            raise InputError("The variance was not split; simulate with split_variance=True.")
        return self._total.split()


def quantity_names(levels: tuple[float, ...], split: bool) -> list[str]:
    parts = ["parametric_variance", "stochastic_variance"] if split else []
    return ["mean", "variance", *(f"q{level!r}" for level in levels), *parts]


def estimates_of(estimator: Estimator, levels: tuple[float, ...]) -> dict[str, Estimate]:
    """Every estimate of the table, by its name."""
    split = estimator.replicas is not None
    found = [estimator.mean(), estimator.variance(), *map(estimator.quantile, levels)]
    if split:
        found += estimator.split()
    return dict(zip(quantity_names(levels, split), found, strict=True))
