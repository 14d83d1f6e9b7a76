"""A model as bytes for another process, which cannot import a plugin file or a script."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(len))


def pack(thing: object) -> bytes:
    """What `pickle.loads` reads back. Code that cannot be imported travels whole."""
    file = io.BytesIO()
    _Pickler(file).dump(thing)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle sends a cached function by name alone, and fails on a cached property's lock."""

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is _CACHED and not _can_be_imported(thing):
            return _reduced(thing)
        if type(thing) is functools.cached_property:
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _can_be_imported(function: Any) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return function.__module__ not in by_value and "<" not in getattr(function, "__qualname__", "<")


def _reduced(cached: Any, protocol: int = 0) -> tuple[Any, ...]:
    return _cached_again, (cached.__wrapped__, cached.cache_parameters())


def _cached_again(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    cached: Any = functools.lru_cache(**options)(function)
    # A result that holds the model comes back through the pool's own pickler.
    cached.__reduce_ex__ = functools.partial(_reduced, cached)
    return cached
