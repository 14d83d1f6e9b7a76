"""The hooks through which every forecaster, optimiser and metric arrives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pluggy

PROJECT = "priorcast"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)

Register = Callable[[str, Any], None]
"""`register(name, thing)`, where the thing is a class or a ready instance of one."""


@hookspec
def register_forecasters(register: Register) -> None:
    """Call `register(name, forecaster)` for each; a function of one series will do too."""


@hookspec
def register_optimizers(register: Register) -> None:
    """Call `register(name, optimizer)` for each."""


@hookspec
def register_metrics(register: Register) -> None:
    """Call `register(name, metric)` for each."""
