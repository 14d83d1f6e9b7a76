"""Import paths of models. They may come from a file, so they lead only where an adapter allows."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping

from priorcast.errors import InputError
from priorcast.forecasters.adapted.contract import Adapter

_EXTRAS = ("lightgbm", "sklearn", "sktime", "statsforecast")
_NO_LIBRARY_CODE = {"tests", "conftest", "setup"}
_FETCH_CODE = ("litellm", "transformers")


def model_at(path: str, adapters: Mapping[str, Adapter]) -> tuple[Adapter, type]:
    """The class at this path and its adapter. Nothing is imported outside the adapters' modules."""
    module, _, name = path.rpartition(".")
    parts = path.split(".")
    allowed = [each for prefix, each in adapters.items() if path.startswith(f"{prefix}.")]
    public = all(x.isidentifier() and x[0] != "_" and x not in _NO_LIBRARY_CODE for x in parts)
    if not (allowed and public):
        raise InputError(
            f"{path} is neither a registered name nor the public path of a model in "
            f"{', '.join(sorted(adapters))}. Give any other model as an object, or register it in "
            "a plugin, and load that with --plugin or registry=."
        )
    try:
        kind = getattr(importlib.import_module(module), name, None)
    except ImportError as error:
        if sys.modules.get(parts[0]):
            raise InputError(f"{path} cannot be imported: {error}. Check the path.") from None
        how = f': pip install ".[{parts[0]}]" in priorcast\'s folder' if parts[0] in _EXTRAS else ""
        raise InputError(f"{path} cannot be imported: {error}. Install {parts[0]}{how}.") from None
    for adapter in allowed:
        if isinstance(kind, type) and adapter.accepts(kind):
            _refuse_remote_code(path, kind)
            return adapter, kind
    raise InputError(f"{module} has no forecaster or regressor called {name}; check the path.")


def _refuse_remote_code(path: str, kind: type) -> None:
    """Some of sktime's forecasters run code from a model hub, or from a language model."""
    tags = kind.get_class_tags() if hasattr(kind, "get_class_tags") else {}
    if any(name in str(tags.get("python_dependencies")) for name in _FETCH_CODE):
        raise InputError(
            f"{path} may run code that it fetches, so no import path can name it. Give it as an "
            "object, or register it in a plugin."
        )


def path_of(kind: type) -> str:
    """The shortest import path of a class."""
    parts = kind.__module__.split(".")
    modules = (".".join(parts[:depth]) for depth in range(1, len(parts)))
    holders = (x for x in modules if getattr(sys.modules.get(x), kind.__name__, None) is kind)
    return f"{next(holders, kind.__module__)}.{kind.__name__}"
