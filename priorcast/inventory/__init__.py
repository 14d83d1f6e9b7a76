"""Stock levels and purchase orders from forecasts, their replay, and fill rates of known demand."""

from priorcast.inventory.first_settings.job import init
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
from priorcast.inventory.ordering.documents import documents
from priorcast.inventory.ordering.job import order
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.inventory.policy.job import stock
from priorcast.inventory.policy.result import StockLevels
from priorcast.inventory.replaying.job import replay
from priorcast.inventory.replaying.result import Replay

__all__ = [
    "METHODS",
    "Performance",
    "PurchaseOrder",
    "Replay",
    "StockLevels",
    "abc_classes",
    "documents",
    "fill_rate",
    "init",
    "order",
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
