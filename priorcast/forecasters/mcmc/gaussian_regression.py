"""`gaussian-regression`: a linear regression with normal errors, by Gibbs sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.mcmc.regression import Regression, RegressionFit
from priorcast.forecasters.mcmc.sampling import number
from priorcast.inference.mcmc.gaussian_gibbs import GaussianPosterior, gaussian_gibbs

_SIGMA_WEIGHT, _FLAT_SIGMA_WEIGHT = 3.0, 0.001
_LEVEL_SD = 5.0


@dataclass(frozen=True, kw_only=True)
class GaussianRegression(Regression):
    """Normal regression on trend, season and covariates, by Gibbs sampling.

    yₜ ~ N(eₜ·xₜ′β, eₜ·σ²) with exposure eₜ, and σ⁻² ~ Gamma(c₀/2, rate d₀/2). Forecasts are cut
    at zero.

    Parameters
    ----------
    sigma
        A guess at σ; by default the spread of the least-squares residuals.
    sigma_weight
        c₀, the periods that the guess is worth, so d₀ = c₀·sigma². By default 3.
    trend
        The degree of the trend, from 0 to 3, or a list of its powers.
    harmonics
        How many pairs of sine and cosine make the season.
    dummies
        Whether to use one column for each place in the season instead.
    damping
        After the history, time advances by this number, then its square, and so on.
    ceiling
        The most that a forecast's rate may be, as a multiple of the highest seen; or None.
    carry_covariates
        Whether to repeat a covariate's last value where a future one is missing.
    prior
        "scaled" to each item's demand, or "flat".
    prior_mean, prior_sd
        One number for all coefficients but the level, or some by name: {"price": 2}.
    chains, draws, warmup, thin
        Each of `chains` chains drops `warmup` draws and keeps `draws`, `thin` steps apart.
    seed
        With an item's name, it settles that item's draws.

    Examples
    --------
    >>> rising = Panel([10 + 2 * np.arange(12) + np.resize([0.2, -0.2], 12)])
    >>> GaussianRegression(harmonics=0, damping=1).fit(rising).predict(2).mean().round()
    array([[34., 36.]])
    """

    sigma: float | None = None
    sigma_weight: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sigma", "sigma_weight"):
            if getattr(self, name) is not None:
                number(getattr(self, name), name)

    def fit(self, panel: Panel) -> SampledFit:
        """Sample the posterior of each item of `panel`. The result can `predict` and `explain`."""
        setting = self._setting(panel)
        history, design, residual_variance, flat = setting
        unit = np.sqrt(history.variance / history.typical_exposure)
        level_sd = np.where(history.count > 0, _LEVEL_SD, 1.0) * unit
        mean, sd = self._coefficient_prior(setting, history.mean_rate, level_sd, unit)
        c0 = np.where(flat, _FLAT_SIGMA_WEIGHT, _SIGMA_WEIGHT)
        if self.sigma_weight is not None:
            c0[:] = self.sigma_weight
        d0 = c0 * (residual_variance if self.sigma is None else self.sigma**2)
        target = GaussianPosterior(design.past, history.demand, history.exposure, mean, sd, c0, d0)
        posterior = self._sample(gaussian_gibbs, target, (*design.names, "sigma"), panel)
        return _GaussianFit(panel, posterior, self.seed, design, self._most_rate(history))


class _GaussianFit(RegressionFit):
    def _rates(self, design: Floats, draws: Floats) -> Floats:
        return design @ draws[:, :-1].T

    def _means(self, rates: Floats, exposure: Floats, draws: Floats) -> Floats:
        """E[max(0, y)] = m·Φ(m/s) + s·φ(m/s)."""
        mean, sd = rates * exposure, draws[:, -1] * np.sqrt(exposure)
        z = ratio(mean, sd)
        return np.maximum(mean * special.ndtr(z) + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), 0)

    def _demand(
        self, rates: Floats, exposure: Floats, draws: Floats, generator: np.random.Generator
    ) -> Floats:
        return np.maximum(generator.normal(rates * exposure, draws[:, -1] * np.sqrt(exposure)), 0.0)
