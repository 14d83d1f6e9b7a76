"""The errors and warnings that priorcast raises."""

from __future__ import annotations

import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

_NAMES_SHOWN = 8
_OWN_FRAMES = ("priorcast", "contextlib")


class PriorcastError(Exception):
    """The root of every error that priorcast raises on purpose.

    Examples
    --------
    >>> import priorcast
    >>> try:
    ...     priorcast.forecast([3, 5, 4], "no-such-model")
    ... except priorcast.PriorcastError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(PriorcastError, ValueError):
    """A mistake in the data or the options. The message gives place, cause and remedy.

    It is also a `ValueError`.

    Examples
    --------
    >>> import priorcast
    >>> priorcast.forecast([3, 5, 4], horizon=0)
    Traceback (most recent call last):
    priorcast.errors.InputError: The horizon is 0; give a whole number from 1 to 5,000.
    """


class PluginError(PriorcastError):
    """A plugin could not be loaded, or broke its contract.

    Examples
    --------
    >>> import priorcast
    >>> priorcast.forecast([3, 5, 4], lambda history: 1 / 0)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    priorcast.errors.PluginError: ...division by zero...
    """


class JobError(PluginError):
    """A failure that no item caused, such as an optimiser's. It stops a job at once."""


class InvalidForecast(PluginError, ValueError):
    """A distribution was given impossible values. In a job it fails the item, not the run."""


class SeriesRefused(PluginError):
    """Another library's model cannot forecast an item. In a job it fails that item alone."""


class PriorcastWarning(UserWarning):
    """Something that may change how far a result can be trusted.

    Examples
    --------
    To stop at any warning, such as that returns exceed a period's sales:

    >>> import warnings
    >>> import priorcast
    >>> with warnings.catch_warnings(action="error", category=priorcast.PriorcastWarning):
    ...     priorcast.read([3, -1, 4])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    priorcast.errors.ItemWarning: ...
    """


class ItemWarning(PriorcastWarning):
    """A problem with some items. Warnings with equal `problem` are merged across chunks."""

    def __init__(self, problem: str, items: Iterable[str]) -> None:
        self.problem = problem
        self.items = tuple(items)
        super().__init__(problem, self.items)

    def __str__(self) -> str:
        return f"{self.problem} ({plural(len(self.items), 'item')}: {some_of(self.items)})"


# Not warnings.catch_warnings, which would mix up the threads of a Dask worker.
_collector: ContextVar[list[PriorcastWarning] | None] = ContextVar("collector", default=None)


def warn(problem: str, items: Iterable[str] | None = None) -> None:
    """Warn the user, naming the items concerned if there are any."""
    warning = PriorcastWarning(problem) if items is None else ItemWarning(problem, items)
    if (collected := _collector.get()) is None:
        warnings.warn(warning, stacklevel=_levels_to_caller())
    else:
        collected.append(warning)


def _levels_to_caller() -> int:
    """The `stacklevel` at which Python shows the user's own line, and not one of ours."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_FRAMES:
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def collected_warnings() -> Iterator[list[PriorcastWarning]]:
    """Hold back what `warn` is given inside the block."""
    collected: list[PriorcastWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def warn_again(collected: Iterable[PriorcastWarning], prefix: str = "") -> None:
    """Give each distinct problem one warning, with all the items that it was raised for."""
    problems: dict[str, dict[str, None]] = {}
    for warning in collected:
        items = problems.setdefault(getattr(warning, "problem", str(warning)), {})
        items.update(dict.fromkeys(getattr(warning, "items", ())))
    for problem, items in problems.items():
        warn(prefix + problem, items or None)


@contextmanager
def overheard() -> Iterator[list[PriorcastWarning]]:
    """Give the block's warnings, merged, to the user and to the list that is yielded."""
    merged: list[PriorcastWarning] = []
    try:
        with collected_warnings() as heard:
            yield merged
    finally:
        with collected_warnings() as once:
            warn_again(heard)
        merged += once
        warn_again(once)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some_of(names: Iterable[object]) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    shown = ", ".join(map(str, listed[:_NAMES_SHOWN]))
    hidden = len(listed) - _NAMES_SHOWN
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise PriorcastError(
            f"{purpose} needs {module}, which is not installed. Install priorcast with its "
            f'`{extra}` extra: pip install ".[{extra}]" in its folder.'
        ) from error
