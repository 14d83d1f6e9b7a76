"""Hooks, the registry, and checks for plugin authors."""

from priorcast.plugins.hooks import hookimpl
from priorcast.plugins.registry import (
    Registry,
    default_registry,
    register_forecaster,
    register_metric,
    register_optimizer,
)

__all__ = [
    "Registry",
    "default_registry",
    "hookimpl",
    "register_forecaster",
    "register_metric",
    "register_optimizer",
]
