"""The models that are sampled by Markov chains."""

from priorcast.forecasters.mcmc.gamma_poisson_gibbs import GammaPoissonGibbs
from priorcast.forecasters.mcmc.gaussian_regression import GaussianRegression
from priorcast.forecasters.mcmc.poisson_regression import PoissonRegression
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("gamma-poisson-gibbs", GammaPoissonGibbs)
    register("gaussian-regression", GaussianRegression)
    register("poisson-regression", PoissonRegression)
