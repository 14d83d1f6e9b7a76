"""The forecaster contract, its optional capabilities, and the built-in models."""

from priorcast.forecasters.contract import (
    Explaining,
    Fitted,
    Forecaster,
    Itemwise,
    Pooling,
    Rolling,
)

__all__ = ["Explaining", "Fitted", "Forecaster", "Itemwise", "Pooling", "Rolling"]
