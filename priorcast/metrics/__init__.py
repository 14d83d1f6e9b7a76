"""The metric contract and the built-in metrics."""

from priorcast.metrics.contract import Cells, Metric
from priorcast.metrics.cost import Cost
from priorcast.metrics.point import MAPE, MASE, RMSE, RMSSE, SMAPE, WAPE, Bias
from priorcast.metrics.probabilistic import CRPS, Coverage, LogScore, QuantileLoss

__all__ = [
    "CRPS",
    "MAPE",
    "MASE",
    "RMSE",
    "RMSSE",
    "SMAPE",
    "WAPE",
    "Bias",
    "Cells",
    "Cost",
    "Coverage",
    "LogScore",
    "Metric",
    "QuantileLoss",
]
