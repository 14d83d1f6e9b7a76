"""Packing a function for another process, and saying what is missing there."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import Any

from priorcast.errors import PluginError
from priorcast.packing import pack
from priorcast.plugins.files import import_advice


class Shipped:
    """A function as bytes. It is unpacked inside the task, where a failure can be explained."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        try:
            self._packed = pack(function)
        except Exception as error:
            raise PluginError(
                f"The model cannot be sent to other processes ({error}). Keep open files, locks "
                "and connections out of its fields and globals, or run with --jobs 1."
            ) from error

    def __call__(self, task: Any) -> Any:
        try:
            return pickle.loads(self._packed)(task)
        except ModuleNotFoundError as error:
            raise MissingOnWorker(error.name or str(error)) from None


class MissingOnWorker(PluginError):
    """Its message is made in the caller, which knows the package that a module came from."""

    def __str__(self) -> str:
        return import_advice(str(self.args[0]))
