"""Registers the default forecaster."""

from priorcast.forecasters.pooled import Pooled
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("pooled", Pooled)
