"""`poisson-regression`: a log-linear regression for counts, by Metropolis sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import one_of
from priorcast.data.panel import Panel
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.mcmc.regression import Regression, RegressionFit, Setting
from priorcast.forecasters.mcmc.sampling import number
from priorcast.inference.mcmc.count_posterior import CountPosterior
from priorcast.inference.mcmc.metropolis import independence_metropolis, random_walk_metropolis

_SAMPLERS = {"independence": independence_metropolis, "random-walk": random_walk_metropolis}
_LEVEL_SD = 1.0
_MOST_UNIT = 0.7  # a wider prior on the log scale inflates the mean of lumpy demand
_MOST_MEAN = 1e18  # NumPy's Poisson takes no more


@dataclass(frozen=True, kw_only=True)
class PoissonRegression(Regression):
    """Poisson or negative-binomial regression on trend, season and covariates, by Metropolis.

    yₜ has mean μₜ = eₜ·exp(xₜ′β) with exposure eₜ.

    Parameters
    ----------
    negative_binomial
        Whether the variance is μ + φμ², and not μ.
    phi, phi_sd
        log φ ~ N(log `phi`, `phi_sd`²). By default `phi` comes from the item's residuals.
    sampler
        "independence", or "random-walk", which is the published one.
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
    >>> PoissonRegression(trend=0).fit(Panel([[4, 6, 5, 5] * 6])).predict(1).mean().round()
    array([[5.]])
    """

    negative_binomial: bool = False
    phi: float | None = None
    phi_sd: float = 1.0
    sampler: str = "independence"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(self.sampler, "sampler", _SAMPLERS)
        number(self.phi_sd, "phi_sd")
        if self.phi is not None:
            number(self.phi, "phi")

    def fit(self, panel: Panel) -> SampledFit:
        """Sample the posterior of each item of `panel`. The result can `predict` and `explain`."""
        setting = self._setting(panel)
        history, design = setting.history, setting.design
        mean, sd = self._prior(setting)
        target = CountPosterior(design.past, history.demand, history.exposure, mean, sd)
        names = (*design.names, "phi") if self.negative_binomial else design.names
        posterior = self._sample(_SAMPLERS[self.sampler], target, names, panel)
        return _CountFit(panel, posterior, self.seed, design, self._most_rate(history))

    def _prior(self, setting: Setting) -> tuple[Floats, Floats]:
        """The prior's means and sds, items × parameters: β on the log scale, then log φ."""
        history = setting.history
        rate, typical = history.positive_rate, history.typical_exposure
        dispersion = np.maximum(setting.residual_variance / rate, 1.0)
        unit = np.minimum(np.sqrt(history.variance / typical) / rate, _MOST_UNIT)
        if not self.negative_binomial:
            # A Poisson overrates overdispersed data by this factor, and would fit their noise.
            unit = np.where(setting.flat, _MOST_UNIT, unit / np.sqrt(dispersion))
        level_sd = np.full(len(rate), _LEVEL_SD)
        mean, sd = self._coefficient_prior(setting, np.log(rate), level_sd, unit)
        if not self.negative_binomial:
            return mean, sd
        phi = np.maximum(dispersion - 1, 0.2) / np.maximum(rate * typical, 0.1)
        log_phi = np.log(phi if self.phi is None else np.full(len(rate), self.phi))
        return np.c_[mean, log_phi], np.c_[sd, np.full(len(rate), self.phi_sd)]


class _CountFit(RegressionFit):
    def _rates(self, design: Floats, draws: Floats) -> Floats:
        return np.exp(np.minimum(design @ draws[:, : design.shape[1]].T, 300.0))

    def _means(self, rates: Floats, exposure: Floats, draws: Floats) -> Floats:
        return rates * exposure

    def _demand(
        self, rates: Floats, exposure: Floats, draws: Floats, generator: np.random.Generator
    ) -> Floats:
        """Poisson counts. With φ, each mean is multiplied by a Gamma of mean 1 and variance φ."""
        means = rates * exposure
        if self._posterior.names[-1] == "phi":
            phi = draws[:, -1]
            means *= generator.spawn(1)[0].gamma(1 / phi, phi, means.shape)
        return generator.poisson(np.minimum(means, _MOST_MEAN)).astype(float)
