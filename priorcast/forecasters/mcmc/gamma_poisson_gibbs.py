"""`gamma-poisson-gibbs`: a constant Poisson rate under a gamma prior that is itself uncertain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.forecasters.mcmc.design import Scales
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.mcmc.sampling import Sampled, number
from priorcast.inference.mcmc.gamma_poisson_gibbs import GammaPoissonPosterior, gamma_poisson_gibbs


@dataclass(frozen=True, kw_only=True)
class GammaPoissonGibbs(Sampled):
    """Gamma-Poisson with uniform priors on the gamma's shape and rate, by Gibbs sampling.

    yₜ ~ Poisson(eₜλ) with exposure eₜ, and λ ~ Gamma(α, rate b).

    Parameters
    ----------
    alpha_range
        The ends of α's uniform prior.
    rate_range
        The ends of b's. By default they are 0.01 and 2 times the highest α over the item's mean.
    chains, draws, warmup, thin
        Each of `chains` chains drops `warmup` draws and keeps `draws`, `thin` steps apart.
    seed
        With an item's name, it settles that item's draws.

    Examples
    --------
    >>> GammaPoissonGibbs().fit(Panel([[4, 6, 5, 5] * 3])).predict(1).mean().round()
    array([[5.]])
    """

    alpha_range: tuple[float, float] = (0.1, 5.0)
    rate_range: tuple[float, float] | None = None
    uses: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "alpha_range", _two_rising(self.alpha_range, "alpha_range"))
        if self.rate_range is not None:
            object.__setattr__(self, "rate_range", _two_rising(self.rate_range, "rate_range"))

    def fit(self, panel: Panel) -> SampledFit:
        """Sample the posterior of each item of `panel`. The result can `predict` and `explain`."""
        history = Scales.of(panel)
        rates = np.outer(self.alpha_range[1] / history.positive_rate, [0.01, 2.0])
        if self.rate_range is not None:
            rates[:] = self.rate_range
        target = GammaPoissonPosterior(
            total=history.demand.sum(axis=1),
            exposure=history.exposure.sum(axis=1),
            shape_range=np.tile(self.alpha_range, (len(panel), 1)),
            rate_range=rates,
        )
        posterior = self._sample(gamma_poisson_gibbs, target, ("lambda", "alpha", "rate"), panel)
        return _GammaPoissonFit(panel, posterior, self.seed)


class _GammaPoissonFit(SampledFit):
    def _simulate(
        self, draws: Floats, exposure: Floats, streams: list[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        paths = np.minimum(exposure[..., None] * draws[:, None, :, 0], 1e18)
        for means, generator in zip(paths, streams, strict=True):
            means[:] = generator.poisson(means)
        return paths, self._past_means(draws, exposure)

    def _past_means(self, draws: Floats, exposure: Floats) -> Floats:
        """From E[λ | α, b] = (α + Σ) / (b + n), which is less noisy than the draws of λ."""
        history = Scales.of(self.panel)
        total, seen = history.demand.sum(axis=1)[:, None], history.exposure.sum(axis=1)[:, None]
        return exposure * ((draws[..., 1] + total) / (draws[..., 2] + seen)).mean(1, keepdims=True)


def _two_rising(value: object, name: str) -> tuple[float, float]:
    """Two rising numbers, the first not negative."""
    if isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2:
        low, high = (number(each, f"A bound of {name}", positive=False) for each in value)
        if 0 <= low < high:
            return low, high
    raise InputError(f"{name} is {value!r}; give two rising numbers of at least 0, like 0.1,10.")
