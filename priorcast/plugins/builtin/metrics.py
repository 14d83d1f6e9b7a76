"""The built-in metrics."""

from priorcast import metrics
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_metrics(register: Register) -> None:
    register("mape", metrics.MAPE)
    register("smape", metrics.SMAPE)
    register("wape", metrics.WAPE)
    register("mase", metrics.MASE)
    register("rmsse", metrics.RMSSE)
    register("bias", metrics.Bias)
    register("wql", metrics.QuantileLoss)
    register("log-score", metrics.LogScore)
    register("coverage", metrics.Coverage)
