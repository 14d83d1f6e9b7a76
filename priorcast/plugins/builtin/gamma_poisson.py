"""The models of one constant rate."""

from priorcast.forecasters.gamma_poisson import GammaPoisson
from priorcast.forecasters.poisson import Poisson
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("poisson", Poisson)
    register("gamma-poisson", GammaPoisson)
