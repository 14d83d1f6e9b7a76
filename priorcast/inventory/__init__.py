"""Fill rates and stock levels: for known demand, from forecasts, and replayed on history."""

from priorcast.inventory.known_demand.framework import (
    abc_classes,
    suitable_methods,
    zone,
    zone_errors,
)
from priorcast.inventory.known_demand.levels import (
    METHODS,
    Performance,
    fill_rate,
    order_up_to,
    performance,
)
from priorcast.inventory.known_demand.reorder import reorder_point, reorder_service
from priorcast.inventory.policy.job import stock
from priorcast.inventory.policy.result import Replay, StockLevels
from priorcast.inventory.replaying.job import replay

__all__ = [
    "METHODS",
    "Performance",
    "Replay",
    "StockLevels",
    "abc_classes",
    "fill_rate",
    "order_up_to",
    "performance",
    "reorder_point",
    "reorder_service",
    "replay",
    "stock",
    "suitable_methods",
    "zone",
    "zone_errors",
]
