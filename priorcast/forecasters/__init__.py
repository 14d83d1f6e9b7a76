"""The forecaster contract, its optional capabilities, and the built-in models."""

from priorcast.forecasters.baselines.empirical import Empirical
from priorcast.forecasters.baselines.simple import Mean, Naive, Poisson, SeasonalNaive, Zero
from priorcast.forecasters.baselines.smoothing import SBA, SES, TSB, Croston
from priorcast.forecasters.contract import (
    Explaining,
    Fitted,
    Forecaster,
    Itemwise,
    Pooling,
    Rolling,
)
from priorcast.forecasters.expected_value import ExpectedValue, ExpectedValueAR
from priorcast.forecasters.gamma_poisson import GammaPoisson
from priorcast.forecasters.mcmc.gamma_poisson_gibbs import GammaPoissonGibbs
from priorcast.forecasters.mcmc.gaussian_regression import GaussianRegression
from priorcast.forecasters.mcmc.poisson_regression import PoissonRegression
from priorcast.forecasters.pooled import Pooled
from priorcast.forecasters.tunable import BatchRolling, Range, Tunable, Vectorized

__all__ = [
    "SBA",
    "SES",
    "TSB",
    "BatchRolling",
    "Croston",
    "Empirical",
    "ExpectedValue",
    "ExpectedValueAR",
    "Explaining",
    "Fitted",
    "Forecaster",
    "GammaPoisson",
    "GammaPoissonGibbs",
    "GaussianRegression",
    "Itemwise",
    "Mean",
    "Naive",
    "Poisson",
    "PoissonRegression",
    "Pooled",
    "Pooling",
    "Range",
    "Rolling",
    "SeasonalNaive",
    "Tunable",
    "Vectorized",
    "Zero",
]
