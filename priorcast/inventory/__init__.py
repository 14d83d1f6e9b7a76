"""Fill rates and stock levels: for known demand, from forecasts, and replayed on history."""

from priorcast.inventory.framework import abc_classes, suitable_methods, zone, zone_errors
from priorcast.inventory.job import stock
from priorcast.inventory.known import METHODS, Performance, fill_rate, order_up_to, performance
from priorcast.inventory.reorder import reorder_point, reorder_service
from priorcast.inventory.replaying import replay
from priorcast.inventory.result import Replay, StockLevels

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
