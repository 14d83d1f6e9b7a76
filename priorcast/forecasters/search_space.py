"""Every way to say where a parameter is searched, turned into a `Range`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from priorcast.data.panel import Panel
from priorcast.errors import InputError, PluginError
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.tunable import Range, Tunable

_WORDS = ("log", "int")
_ANY_NUMBER = Range(1, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Range):
    """The positions of `options`, which have no order."""

    options: tuple[Any, ...]

    @staticmethod
    def of(options: Iterable[Any]) -> Choice:
        plain = (x.tolist() if isinstance(x, np.generic) else x for x in options)
        listed = tuple(tuple(x) if isinstance(x, list) else x for x in plain)
        return Choice(0, len(listed) - 1, integer=True, options=listed)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stepped(Range):
    """A range whose values lie a whole number of steps from its low end."""

    step: float


def as_range(given: Any, like: Range = _ANY_NUMBER) -> Range:
    """Two numbers are a range of the kind of `like`, and any other list is a choice.

    The numbers may be followed by "log" or "int", or by "choice" to mean just those two.
    """
    if isinstance(given, Range):
        return given
    if hasattr(given, "to_internal_repr"):
        return _from_optuna(given)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if not is_list or not (parts := list(given)):
        raise InputError(f"{given!r} is no search space; give two numbers, or a list of choices.")
    if isinstance(given, set | frozenset):  # whose own order may differ between processes
        parts.sort(key=lambda x: (0, x) if is_number(x) else (1, repr(x)))
    ends, words = parts[:2], parts[2:]
    if len(ends) < 2 or not all(map(is_number, ends)):
        return Choice.of(parts)
    if words == ["choice"]:
        return Choice.of(ends)
    if not all(word in _WORDS for word in words):
        return Choice.of(parts)
    log, integer = like.log or "log" in words, like.integer or "int" in words
    return replace(like, low=float(ends[0]), high=float(ends[1]), log=log, integer=integer)


def declared_space(model: Forecaster, panel: Panel) -> dict[str, Range]:
    """The model's own search space, which is empty if it has none."""
    space = model.search_space(panel) if isinstance(model, Tunable) else {}
    if not isinstance(space, Mapping):
        raise PluginError("search_space() must map fields of the dataclass to a Range each.")
    try:
        return {name: as_range(each) for name, each in space.items()}
    except InputError as error:
        raise PluginError(f"search_space() must give a Range or choices. {error}") from None


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def as_objects(values: Sequence[Any]) -> np.ndarray:
    """An array in which each value stays as it is, even a tuple."""
    return np.fromiter(values, dtype=object, count=len(values))


def _from_optuna(distribution: Any) -> Range:
    """By its attributes, so that Optuna need not be loaded."""
    if hasattr(distribution, "choices"):
        return Choice.of(distribution.choices)
    low, high, step = distribution.low, distribution.high, distribution.step
    whole = type(distribution).__name__.startswith("Int")
    if step is None or (whole and step == 1):
        return Range(low, high, log=distribution.log, integer=whole)
    return Stepped(low, high, integer=whole, step=step)
