"""The optimiser contract and the built-in optimisers. They know nothing of forecasting."""

from priorcast.optimizers.contract import Optimizer, Optimum, Problems, Record

__all__ = ["Optimizer", "Optimum", "Problems", "Record"]
