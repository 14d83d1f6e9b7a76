"""The calm and the volatile scenario: their parameters, sums over periods, and masses.

The formulas take plain or traced arrays, so learning and forecasting share them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from priorcast.forecasters.pooled.gradient import Values

VOLATILE = np.array([[0.0], [1.0]])
"""Which scenario is the volatile one; it broadcasts over rows."""
_SIGN = 2 * VOLATILE - 1
_TINY = 1e-12
_LEAST_REST, _LEAST_EXCESS = 1e-6, 1e-5


class Scenarios(NamedTuple):
    """Each is scenarios × rows, or scenarios × items × periods.

    The level is a gamma variable with squared coefficient of variation `level_variance`, orders
    are Poisson given the level, and an order is 1 plus a negative binomial, with mean `size` and
    E[size²] / E[size] = `dispersion`.
    """

    weight: Values
    mean: Values
    size: Values
    dispersion: Values
    level_variance: Values

    def log_chance_of_zero(self) -> Values:
        """With m / size orders expected, P(D = 0) = (1 + c·m / size)^(−1/c)."""
        return -np.log1p(self.level_variance * self.mean / self.size) / self.level_variance

    def hurdle(self) -> tuple[Values, Values, Values]:
        """log P(D = 0), and the mean and excess of the negative binomial that D − 1 is otherwise.

        They keep the mean m and the variance d·m + c·m².
        """
        log_zero = self.log_chance_of_zero()
        positive = self.mean / -np.expm1(log_zero)
        spread = self.dispersion + self.level_variance * self.mean - positive * np.exp(log_zero)
        rest_mean = np.maximum(positive - 1, _LEAST_REST)
        return log_zero, rest_mean, np.maximum(positive * spread / rest_mean - 1, _LEAST_EXCESS)

    def without(self, lasting: Values, passing: Values) -> Scenarios:
        """What is left once factors with these relative variances are drawn apart."""
        variance = np.maximum((1 + self.level_variance) / (1 + lasting) - 1, _TINY)
        dispersion = self.dispersion - passing * self.mean * (1 + self.level_variance)
        # An order of 1 + Poisson is the most regular that its size allows.
        least = np.minimum(self.size + 1 - 1 / self.size, self.dispersion)
        return self._replace(
            level_variance=np.maximum.accumulate(variance, axis=-1),
            dispersion=np.maximum(dispersion, least),
        )

    def with_constant(self, units: Values) -> Scenarios:
        """With these units added to the mean, and the same variance."""
        kept = self.mean / (self.mean + units)
        return self._replace(
            mean=self.mean + units,
            dispersion=np.maximum(self.dispersion * kept, self.size),
            level_variance=self.level_variance * kept**2,
        )

    def interrupted(self, share: Values, square: Values) -> Scenarios:
        """A total that is on sale for only a part of its periods, with that total's moments.

        `share` and `square` are the mean and the mean square of the part.
        """
        variance = (1 + self.level_variance) * (square / share**2) - 1
        return self._replace(mean=self.mean * share, level_variance=np.maximum(variance, _TINY))

    def switching(self, persistence: Values, periods: Values, unshared: Values) -> Scenarios:
        """A total of `periods` that may change scenario, from totals that stay in one.

        A path draws its own chance of a volatile period from a beta law, so that the scenarios of
        two periods have the correlation `persistence`. The beta-binomial share of volatile periods
        is replaced by the two values that keep its first three moments. `unshared` is the part of
        the level's variance that comes from single periods and not from pairs of them.
        """
        volatile = self.weight[1]
        variance = volatile * (1 - volatile) * (persistence + (1 - persistence) / periods)
        skew = (
            (0.5 - volatile) * (1 + persistence * (2 * periods - 1)) / (periods * (1 + persistence))
        )
        half_gap = np.sqrt(skew * skew + variance + _TINY**2)
        # The two values of the share, which are the total's new scenarios.
        share = volatile + skew + _SIGN * half_gap

        def blended(values: Values) -> Values:
            return values[0] + share * (values[1] - values[0])

        apart = (1 - persistence) * (1 - self.weight) * (1 - unshared)
        mean = blended(self.mean)
        return Scenarios(
            weight=(1 - _SIGN * (skew / half_gap)) / 2,
            mean=mean,
            size=mean / blended(self.mean / self.size),
            dispersion=blended(self.dispersion * self.mean) / mean,
            level_variance=blended(self.level_variance * (1 - apart) * self.mean * self.mean)
            / (mean * mean),
        )
