"""A model as bytes for another process, which cannot import a plugin file or a script."""

from __future__ import annotations

import functools
import io
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(len))


def pack(thing: object) -> bytes:
    """What `pickle.loads` reads back. Code that cannot be imported travels whole."""
    file = io.BytesIO()
    Pickler(file).dump(thing)
    return file.getvalue()


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle sends a cached function by name alone, and fails on a cached property's lock."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | type) or type(thing) is _CACHED:
            module = sys.modules.get(thing.__module__)
            if module is not None and _is_off_the_path(module.__name__):
                cloudpickle.register_pickle_by_value(module)
        if type(thing) is _CACHED and not _can_be_imported(thing):
            return _reduced(thing)
        if type(thing) is functools.cached_property:
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


@functools.cache
def _is_off_the_path(name: str) -> bool:
    """Whether this is Python code that was run from a file or a text, and no import would find."""
    parts, module = name.split("."), sys.modules.get(name)
    if module is None or parts[0] in {"__main__", *sys.stdlib_module_names}:
        return False
    file = getattr(module, "__file__", None)
    if not (file.endswith(".py") if file else len(parts) == 1):
        return False
    path = None
    for depth in range(1, len(parts) + 1):
        specs = (finder.find_spec(".".join(parts[:depth]), path) for finder in sys.meta_path)
        try:
            path = next(filter(None, specs)).submodule_search_locations or []
        except (StopIteration, ImportError, KeyError, AttributeError):
            return True
    return False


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
