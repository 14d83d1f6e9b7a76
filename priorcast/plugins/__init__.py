"""Hooks, the registry, and checks for plugin authors."""

from priorcast.plugins.conformance import check_forecaster, check_optimizer
from priorcast.plugins.decorators import register_forecaster, register_metric, register_optimizer
from priorcast.plugins.hooks import hookimpl
from priorcast.plugins.registry import Registry, default_registry

__all__ = [
    "Registry",
    "check_forecaster",
    "check_optimizer",
    "default_registry",
    "hookimpl",
    "register_forecaster",
    "register_metric",
    "register_optimizer",
]
