"""Estimates from simulated responses, each with its confidence interval."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from priorcast.arrays import Floats
from priorcast.inference.simulation.weighted import WeightedPaths


class Estimate(NamedTuple):
    """A simulated figure with its confidence interval.

    Attributes
    ----------
    value
        The estimate.
    half_width
        Half the interval's length.
    low, high
        The interval's ends.

    Examples
    --------
    >>> Estimate(value=12.5, half_width=0.25, low=12.25, high=12.75)
    12.5 ± 0.25
    """

    value: float
    half_width: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.value:.6g} ± {self.half_width:.2g}"


@dataclass(eq=False)
class Estimator:
    """One response a run. `replicas` are second responses from the same θ.

    Every estimate is, to first order, a weighted mean of some function of the runs: its
    influence. The interval is that of this mean, so each method needs only one formula.
    """

    responses: Floats
    replicas: Floats | None
    weights: Floats
    method: str
    confidence: float
    batches: int

    def __post_init__(self) -> None:
        # Taken from one of the responses, so that a constant has a variance of exactly zero.
        self._mean = float(self.responses[0] + self.weights @ (self.responses - self.responses[0]))
        self._deviations = self.responses - self._mean
        self._variance = float(self.weights @ self._deviations**2)
        self._paths = WeightedPaths(self.responses[:, None], self.weights)

    def mean(self) -> Estimate:
        return self._around(self._mean, self._deviations)

    def variance(self) -> Estimate:
        return self._around(self._variance, self._deviations**2 - self._variance)

    def quantile(self, level: float) -> Estimate:
        """The interval is that of F(q), read back through the quantile function."""
        value = self._quantile(level)
        runs = len(self.responses)
        reach = ndtri((1 + self.confidence) / 2) * np.sqrt(level * (1 - level) / runs)
        ends = np.floor(runs * (level - reach)) / runs, np.ceil(runs * (level + reach)) / runs
        # An end beyond the sample is unknown by any method; the others would understate it.
        if self.method != "posterior" and ends[0] > 0 and ends[1] <= 1:
            reach = self._half_width((self.responses <= value).astype(float) - level)
            if self.method == "independence":  # with ties, F just below q is uncertain too
                reach = max(reach, self._half_width((self.responses < value).astype(float)))
            ends = level - reach, level + reach
        low, high = map(self._quantile, ends)
        return Estimate(value, (high - low) / 2, low, high)

    def split(self) -> tuple[Estimate, Estimate]:
        """Var E[W|θ] and E Var[W|θ]: ρ·V and (1 − ρ)·V, with ρ the correlation of the pairs."""
        assert self.replicas is not None
        centre = self.weights @ (self.responses + self.replicas) / 2
        first, second = self.responses - centre, self.replicas - centre
        products, squares = first * second, (first**2 + second**2) / 2
        spread = float(self.weights @ squares) or 1.0
        share = float(self.weights @ products) / spread
        from_share = self._variance * (products - share * squares) / spread
        from_variance = self._deviations**2 - self._variance
        share = min(max(share, 0.0), 1.0)
        return (
            self._around(share * self._variance, share * from_variance + from_share),
            self._around((1 - share) * self._variance, (1 - share) * from_variance - from_share),
        )

    def _quantile(self, level: float) -> float:
        if not 0 < level <= 1:
            return np.inf if level > 1 else -np.inf
        return self._paths.quantile(min(level, np.nextafter(1, 0))).item()

    def _around(self, value: float, influence: Floats) -> Estimate:
        half_width = self._half_width(influence)
        return Estimate(value, half_width, value - half_width, value + half_width)

    def _half_width(self, influence: Floats) -> float:
        """z·√Σw²·influence² for independent runs; batch means with Student's t for a chain."""
        upper = (1 + self.confidence) / 2
        if self.method != "independence":
            return float(ndtri(upper) * np.linalg.norm(self.weights * influence))
        means = [batch.mean() for batch in np.array_split(influence, self.batches)]
        t = stdtrit(self.batches - 1, upper)
        return float(t * np.std(means, ddof=1) / np.sqrt(self.batches))
