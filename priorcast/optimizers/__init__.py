"""The optimiser contract and the built-in optimisers. They know nothing of forecasting."""

from priorcast.optimizers.contract import Optimizer, Optimum, Problems, Record
from priorcast.optimizers.optuna import Optuna
from priorcast.optimizers.tabu import Tabu

__all__ = ["Optimizer", "Optimum", "Optuna", "Problems", "Record", "Tabu"]
