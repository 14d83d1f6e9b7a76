"""Importing a plugin from a Python file, and saying where it failed."""

from __future__ import annotations

import importlib.util
import re
import sys
import traceback
from hashlib import blake2b
from pathlib import Path
from types import ModuleType

import cloudpickle
import pluggy

from priorcast.errors import PluginError, PriorcastError

_NOT_THE_PLUGINS = (str(Path(__file__).parents[1]), str(Path(pluggy.__file__).parent), "<")


def import_file(path: Path) -> ModuleType:
    """Run a file as a module, under a name that cannot shadow an installed one."""
    digest = blake2b(bytes(path.resolve()), digest_size=4).hexdigest()
    name = re.sub(r"\W", "_", f"priorcast_plugin_{path.stem}_{digest}")
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise PluginError("there is no such .py file; check the path.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # Workers cannot import the file, so its code travels with the work.
    cloudpickle.register_pickle_by_value(module)
    return module


def describe_failure(error: BaseException) -> str:
    """An error in one line, with the place in the plugin's own code."""
    if isinstance(error, PriorcastError):
        return str(error)
    if isinstance(error, pluggy.PluginValidationError):
        return (
            f"{str(error).splitlines()[0]}. The hooks are register_forecasters, "
            "register_optimizers and register_metrics, each with one argument, `register`."
        )
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_PLUGINS)]
    own = [frame for frame in own if frame.filename == own[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}."
