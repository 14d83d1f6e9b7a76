"""The forecaster contract, its optional capabilities, and the built-in models."""

from priorcast.forecasters.contract import (
    Explaining,
    Fitted,
    Forecaster,
    Itemwise,
    Pooling,
    Rolling,
)
from priorcast.forecasters.pooled import Pooled
from priorcast.forecasters.tunable import BatchRolling, Range, Tunable, Vectorized

__all__ = [
    "BatchRolling",
    "Explaining",
    "Fitted",
    "Forecaster",
    "Itemwise",
    "Pooled",
    "Pooling",
    "Range",
    "Rolling",
    "Tunable",
    "Vectorized",
]
