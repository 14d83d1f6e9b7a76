"""Tabu search, and Optuna's samplers."""

from priorcast.optimizers.optuna import SAMPLERS, Optuna
from priorcast.optimizers.tabu import Tabu
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_optimizers(register: Register) -> None:
    register("tabu", Tabu)
    for name in SAMPLERS:
        register(name, Optuna(name))
