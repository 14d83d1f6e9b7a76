"""The registry: names for forecasters, optimisers and metrics."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, get_args

import pluggy

from priorcast.checks import one_of
from priorcast.errors import InputError, PluginError, warn
from priorcast.forecasters.adapted.model import Adapted, adapt
from priorcast.forecasters.function import FunctionForecaster, from_function
from priorcast.metrics import Cost
from priorcast.plugins import builtin, hooks
from priorcast.plugins.entry import BLEND, Entry, Kind, configure, hint_for_result, parse_choice
from priorcast.plugins.files import describe_failure, import_file, package_being_imported
from priorcast.plugins.import_paths import model_at, path_of

_REQUIRED_METHOD = {"forecaster": "fit", "optimizer": "minimize", "adapter": "accepts"}
_NAME = re.compile(r"[^\s,:=]+")  # these separate names and parameters on the command line


class Registry:
    """Names for forecasters, optimisers and metrics. Each job takes one as `registry=`.

    It starts with the built-ins. A broken package or file is warned of, and the others still load.

    Parameters
    ----------
    installed
        Whether to load the plugins of installed packages.
    files
        Python files to load as plugins.

    Attributes
    ----------
    problems
        For each package or file that did not load, the reason.

    Examples
    --------
    >>> import priorcast
    >>> registry = Registry()
    >>> registry.register("forecaster", "highest", max)
    >>> result = priorcast.forecast([2, 7, 3], "highest", horizon=1, registry=registry)
    >>> result.table["mean"].tolist()
    [7.0]
    """

    def __init__(self, *, installed: bool = True, files: Iterable[str | Path] = ()) -> None:
        self.problems: dict[str, str] = {}
        self._entries: dict[tuple[Kind, str], Entry] = {}
        self._loading: str | None = None
        self.add_plugin(builtin, origin="built-in")
        if installed:
            for point in entry_points(group=hooks.PROJECT):
                package = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
                self._try(package, partial(self._import_package, point), point.module)
        for path in [files] if isinstance(files, str | Path) else files:
            self._try(str(path), partial(import_file, Path(path)))

    def register(self, kind: Kind, name: str, target: Any, *, replace: bool = False) -> None:
        """Give something a name.

        Parameters
        ----------
        kind
            "forecaster", "optimizer", "metric" or "adapter".
        name
            With no spaces, commas, colons or '='.
        target
            A class or an instance; for a forecaster or a metric, also a function.
        replace
            Whether a name that is taken may be given again.
        """
        one_of(kind, "kind of plugin", get_args(Kind))
        _check_name(kind, name)
        if kind == "metric" and not (callable(target) or hasattr(target, "loss")):
            raise PluginError(f"{target!r} is no metric: give a Metric, or a function.")
        origin = self._loading or "script"
        taken = self._entries.get((kind, name))
        # The first release left the name "cost" free, so a plugin may have it.
        if taken and not replace and taken.target is not Cost:
            raise PluginError(
                f"The {kind} name {name!r} from {origin} is taken by one from {taken.origin}; "
                "choose another name, or register from a script with replace=True."
            )
        ready = self._ready(kind, target, registered=True)
        self._entries[kind, name] = Entry(kind, name, ready, origin)

    def add_plugin(self, plugin: object, *, origin: str | None = None) -> None:
        """Call the hooks of a module or an object. If one fails, nothing of it is kept.

        Parameters
        ----------
        plugin
            What holds the functions that are marked with `hookimpl`.
        origin
            What `priorcast plugins` shows as its source; by default its name.
        """
        name = str(getattr(plugin, "__name__", type(plugin).__name__))
        self._load(origin or name, lambda: plugin)

    def entries(self, kind: Kind | None = None) -> list[Entry]:
        """What is registered, by kind and then name.

        Parameters
        ----------
        kind
            Only those of this kind: "forecaster", "optimizer", "metric" or "adapter".

        Returns
        -------
        list
            Each has `kind`, `name`, `target`, `origin`, `summary` and `parameters`.
        """
        return [entry for key, entry in sorted(self._entries.items()) if kind in (None, key[0])]

    def build(self, kind: Kind, choice: Any, params: Mapping[str, Any] | None = None) -> Any:
        """Make an object that is ready to use.

        Parameters
        ----------
        kind
            "forecaster", "optimizer", "metric" or "adapter".
        choice
            A name, a class, an instance or a function; for a forecaster, also an import path,
            or either with parameters, as NAME:KEY=VALUE.
        params
            Parameters to set on it. An instance is copied, not changed.

        Returns
        -------
        object
            The forecaster, optimiser or metric.
        """
        if not isinstance(choice, str):
            return configure(self._ready(kind, choice), params or {}, self.name_of(kind, choice))
        choice, written = _name_and_params(kind, choice)
        if written and isinstance(params, Mapping | None):
            params = {**(params or {}), **written}
        is_path = re.fullmatch(r"[^\s,:/\\]+\.\w+", choice) and not choice.lower().endswith(".json")
        if kind == "forecaster" and is_path and (kind, choice) not in self._entries:
            return configure(adapt(*model_at(choice, self._adapters())), params or {}, choice)
        try:
            one_of(choice, kind, [entry.name for entry in self.entries(kind)])
        except InputError as error:
            broken = "".join(f" Plugin {name} did not load." for name in self.problems)
            hint = ""
            if kind == "forecaster" and re.search("[,:]", choice):
                hint = (
                    " Only a backtest or a report takes a list or tuned:NAME; elsewhere give one "
                    "name, NAME:K=V or blend:A+B."
                )
            elif kind == "forecaster" and choice.lower().endswith(".json"):
                hint = " Give a file of tuned values as --params FILE, or params= in Python."
            raise InputError(f"{error}{broken}{hint}") from None
        return self._entries[kind, choice].build(params)

    def name_of(self, kind: Kind, choice: Any) -> str:
        """The name by which results call something.

        Parameters
        ----------
        kind
            "forecaster", "optimizer", "metric" or "adapter".
        choice
            A name, a class, an instance or a function; for a forecaster, also an import path,
            or either with parameters, as NAME:KEY=VALUE.

        Returns
        -------
        str
            Its registered name; failing that, its own `name`, or that of its function or class.
            For another library's model, the import path.
        """
        if isinstance(choice, str):
            return _name_and_params(kind, choice)[0]
        for entry in self.entries(kind):
            if entry.target is choice or entry.target is type(choice):
                return entry.name
        if isinstance(adapted := self._adapted(choice), Adapted):
            return path_of(adapted._kind)
        if isinstance(own := getattr(choice, "name", None), str):
            return own
        named = choice.function if isinstance(choice, FunctionForecaster) else choice
        return str(getattr(named, "__name__", type(named).__name__))

    def _adapters(self) -> dict[str, Any]:
        """The latest first, so that a plugin can take over some of a built-in's models."""
        entries = reversed(self._entries.values())
        return {entry.name: entry.build() for entry in entries if entry.kind == "adapter"}

    def _adapted(self, choice: Any, registered: bool = False) -> Any:
        """Another library's model as a forecaster, and anything else as it is."""
        if isinstance(choice, Adapted):
            return choice
        for adapter in self._adapters().values():
            if adapter.accepts(choice if isinstance(choice, type) else type(choice)):
                return adapt(adapter, choice, registered=registered)
        return choice

    def _ready(self, kind: Kind, target: Any, registered: bool = False) -> Any:
        if kind == "forecaster":
            target = self._adapted(target, registered)
        return _conforming(kind, target)

    def _import_package(self, point: EntryPoint) -> object:
        """Import a plugin, and repeat the calls that it made if it was imported before."""
        plugin = point.load()
        for (kind, name), (target, replace) in _on_import(point.module).items():
            known = self._entries.get((kind, name))
            if known is None or getattr(known.target, "_source", known.target) is not target:
                self.register(kind, name, target, replace=replace)
        return plugin

    def _try(self, origin: str, load: Callable[[], object], module: str = "") -> None:
        """As `_load`, but a failure is only recorded and warned of."""
        try:
            self._load(origin, load, module)
        except PluginError as error:
            self.problems[origin] = str(error)
            warn(f"{error} The other plugins are not affected.")

    def _load(self, origin: str, load: Callable[[], object], module: str = "") -> None:
        """Call the hooks of what `load` returns. `module` is its name, if it is a package's."""
        before, outer = dict(self._entries), self._loading
        self._loading = origin
        _being_loaded.append(self)
        try:
            # A manager for each plugin, so that its failure and its origin are its own.
            manager = pluggy.PluginManager(hooks.PROJECT)
            manager.add_hookspecs(hooks)
            manager.register(load())
            manager.check_pending()
            for kind in reversed(get_args(Kind)):  # adapters first, which forecasters may need
                getattr(manager.hook, f"register_{kind}s")(register=partial(self.register, kind))
        except (Exception, SystemExit) as error:
            self._entries = before
            raise PluginError(f"Plugin {origin} did not load: {describe_failure(error)}") from error
        finally:
            self._loading = outer
            _being_loaded.pop()
        if self._entries.keys() == before.keys() and not _on_import(module):
            warn(f"Plugin {origin} registered nothing new; is @priorcast.hookimpl missing?")


# While a plugin is imported, its calls of register_forecaster() go to the registry loading it.
_being_loaded: list[Registry] = []
# Python imports a package once, so its calls are kept for the registries that are made later.
_calls_by_package: dict[str, dict[tuple[Kind, str], tuple[Any, bool]]] = {}


def _on_import(module: str) -> dict[tuple[Kind, str], tuple[Any, bool]]:
    """What this module's package registered as it was imported: each target, and `replace`."""
    return _calls_by_package.setdefault(module.partition(".")[0], {})


def default_registry() -> Registry:
    """The registry that jobs use unless they are given one.

    Returns
    -------
    Registry
        The same one at every call. While a plugin loads, it is the registry that loads it.

    Examples
    --------
    >>> default_registry().build("forecaster", "ses", {"alpha": 0.5})
    SES(alpha=0.5)
    """
    return _being_loaded[-1] if _being_loaded else _shared_registry()


def registry_or_default(registry: Registry | None) -> Registry:
    if registry is not None and not isinstance(registry, Registry):
        raise InputError(
            f"registry is {registry!r}; give a priorcast.plugins.Registry, such as "
            'Registry(files=["my_model.py"]).'
        )
    return registry or default_registry()


@cache
def _shared_registry() -> Registry:
    return Registry()


def register_by_default(kind: Kind, name: str, target: Any, replace: bool) -> Any:
    """Register in the default registry, or with no `target` return a decorator that does."""
    _check_name(kind, name)  # or a decorator with no name would silently register nothing

    def add(target: Any) -> Any:
        ready, package = target, package_being_imported()
        if package is not None:
            ready = _conforming(kind, target)
            _on_import(package)[kind, name] = ready, replace
        # Making the default registry now would load that package while it is half imported.
        if package is None or _being_loaded or _shared_registry.cache_info().currsize:
            default_registry().register(kind, name, ready, replace=replace)
        return target

    return add if target is None else add(target)


def _name_and_params(kind: Kind, text: str) -> tuple[str, dict[str, Any]]:
    has_params = kind == "forecaster" and "=" in text and not text.startswith((BLEND, "tuned:"))
    return parse_choice(text) if has_params else (text, {})


def _check_name(kind: Kind, name: object) -> None:
    if not isinstance(name, str):
        raise PluginError(
            f'{name!r} cannot be a name: give the name first, as in register_{kind}("mine", ...) '
            f'or @register_{kind}("mine").'
        )
    if not _NAME.fullmatch(name):
        raise PluginError(f"{name!r} cannot be a name: use no spaces, commas, colons or '='.")


def _conforming(kind: Kind, target: Any) -> Any:
    """`target` if it has its kind's method, and a plain function as a forecaster."""
    method = _REQUIRED_METHOD.get(kind)
    if method is None or hasattr(target, method):
        return target
    if kind == "forecaster" and callable(target) and not isinstance(target, type):
        return from_function(target)
    shown = f"A {type(target).__name__}" if "\n" in repr(target) else repr(target)
    hint = hint_for_result(target)
    if not hint and kind == "forecaster":
        hint = " Another library's model needs an adapter, loaded with registry=."
    raise PluginError(f"{shown} is no {kind}: it needs a {method}() method.{hint}")
