"""The hooks through which every forecaster, optimiser, metric and adapter arrives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pluggy

PROJECT = "priorcast"
hookspec = pluggy.HookspecMarker(PROJECT)


class _Marker(pluggy.HookimplMarker):  # type: ignore[misc]  # only to carry a docstring
    """Mark a function of a plugin as one of the four hooks.

    Call the function `register_forecasters`, `register_optimizers`, `register_metrics` or
    `register_adapters`. It takes one argument, `register`, and calls `register(name, thing)` for
    each thing that it brings.

    Examples
    --------
    >>> from priorcast.plugins import Registry
    >>> class Mine:
    ...     @hookimpl
    ...     def register_forecasters(self, register):
    ...         register("highest", max)
    >>> registry = Registry()
    >>> registry.add_plugin(Mine())
    >>> [entry.name for entry in registry.entries() if entry.origin == "Mine"]
    ['highest']
    """


hookimpl = _Marker(PROJECT)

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


@hookspec
def register_adapters(register: Register) -> None:
    """Call `register(module, adapter)` for each. Import paths may then lead into that module."""
