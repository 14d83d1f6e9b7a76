"""Importing a plugin from a Python file, and saying where it failed."""

from __future__ import annotations

import importlib.util
import re
import sys
import traceback
from hashlib import blake2b
from importlib.metadata import entry_points, packages_distributions
from pathlib import Path
from types import ModuleType

import cloudpickle
import pluggy

from priorcast.errors import PluginError, PriorcastError
from priorcast.plugins.hooks import PROJECT

_PREFIX = "priorcast_plugin_"
_NOT_THE_PLUGINS = (str(Path(__file__).parents[1]), str(Path(pluggy.__file__).parent), "<")


def import_file(path: Path) -> ModuleType:
    """Run a file as a module, under a name that cannot shadow an installed one."""
    digest = blake2b(bytes(path.resolve()), digest_size=4).hexdigest()
    name = re.sub(r"\W", "_", f"{_PREFIX}{path.stem}_{digest}")
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise PluginError("there is no such .py file; check the path.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # Workers cannot import the file, so its code travels with the work.
    cloudpickle.register_pickle_by_value(module)
    return module


def plugin_packages() -> set[str]:
    """The top-level names of the installed packages that hold plugins."""
    return {point.module.partition(".")[0] for point in entry_points(group=PROJECT)}


def package_being_imported() -> str | None:
    """The installed plugin package whose import has led to this call, if any."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    names = [str(f.f_globals.get("__name__")) for f in frames if f.f_code.co_name == "<module>"]
    names = [name.partition(".")[0] for name in names if name != "__main__"]
    packages = plugin_packages() if names else set()
    return next((name for name in names if name in packages), None)


class MissingOnWorker(PluginError):
    """Raised with the name of a module that a worker lacks.

    Its message is made in the caller, which knows the package that the module came from.
    """

    def __str__(self) -> str:
        module = str(self.args[0]).partition(".")[0]
        if module.startswith(_PREFIX):
            file = Path(getattr(sys.modules.get(module), "__file__", None) or module).name
            return (
                f"The model holds something from {file} that is pickled by its name alone, so a "
                "worker cannot rebuild it. Make that inside the function that uses it, install the "
                "file as a package, or run with --jobs 1."
            )
        package = packages_distributions().get(module, [module])[0]
        return (
            f"A worker cannot import {module}. Install {package} on every worker. A model in a "
            "single file needs no install if it is loaded with --plugin FILE.py."
        )


def failure_in_plugin(error: BaseException) -> str | None:
    """A message, if the error passed through the code of a plugin file or package."""
    packages = plugin_packages()
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = str(frame.f_globals.get("__name__")).partition(".")[0]
        if module.startswith(_PREFIX) or module in packages:
            code = frame.f_code
            return (
                f"A plugin failed in {code.co_name} ({Path(code.co_filename).name}, line {line}): "
                f"{type(error).__name__}: {error}. Mend it, and test it with "
                "`priorcast plugins check`."
            )
    return None


def describe_failure(error: BaseException) -> str:
    """An error in one line, with the place in the plugin's own code."""
    if isinstance(error, PriorcastError):
        return str(error)
    if isinstance(error, pluggy.PluginValidationError):
        return (
            f"{str(error).splitlines()[0]}. The hooks are register_forecasters, "
            "register_optimizers, register_metrics and register_adapters, each with one argument, "
            "`register`."
        )
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_PLUGINS)]
    own = [frame for frame in own if frame.filename == own[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}."
