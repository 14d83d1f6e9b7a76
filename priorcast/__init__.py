"""Bayesian demand forecasts and stock levels where data is scarce."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from priorcast.errors import InputError, PluginError, PriorcastError, PriorcastWarning
from priorcast.version import __version__ as __version__

if TYPE_CHECKING:
    from priorcast.data import Panel, read
    from priorcast.evaluation import backtest, inspect, score, tune
    from priorcast.forecasting import forecast
    from priorcast.inventory import documents, init, order, replay, stock
    from priorcast.plugins import hookimpl, register_forecaster, register_metric, register_optimizer


__all__ = [
    "InputError",
    "Panel",
    "PluginError",
    "PriorcastError",
    "PriorcastWarning",
    "backtest",
    "documents",
    "forecast",
    "hookimpl",
    "init",
    "inspect",
    "order",
    "read",
    "register_forecaster",
    "register_metric",
    "register_optimizer",
    "replay",
    "score",
    "stock",
    "tune",
]

# Loaded on first use, so that `import priorcast` and `priorcast --help` stay quick.
_SUBPACKAGES = {
    "adapters": (),
    "data": ("Panel", "read"),
    "distributions": (),
    "evaluation": ("backtest", "inspect", "score", "tune"),
    "forecasters": (),
    "forecasting": ("forecast",),
    "inference": (),
    "inventory": ("documents", "init", "order", "replay", "stock"),
    "metrics": (),
    "optimizers": (),
    "plugins": ("hookimpl", "register_forecaster", "register_metric", "register_optimizer"),
    "report": (),
}


def __getattr__(name: str) -> Any:
    for subpackage, names in _SUBPACKAGES.items():
        if name == subpackage or name in names:
            module = importlib.import_module(f"{__name__}.{subpackage}")
            return module if name == subpackage else getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBPACKAGES})
