"""A library's model as a dataclass, so that it is configured, tuned and saved like any other."""

from __future__ import annotations

import copy
import difflib
import inspect
import keyword
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, make_dataclass
from typing import Any, ClassVar

from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.forecasters.adapted.contract import Adapter
from priorcast.forecasters.adapted.series import EachSeries
from priorcast.forecasters.contract import Fitted, Forecaster, Itemwise
from priorcast.forecasters.function import (
    BY_NAME,
    RESERVED,
    default_of,
    parameter_field,
)
from priorcast.randomness import DEFAULT_SEED

_PLAIN_WORD = re.compile(r"[\w-]*")
_NO_FIELDS = {*RESERVED, "alias"}
_SEEDS = 2**31


@dataclass(frozen=True)
class Adapted:
    """`adapt` adds a field for each parameter of `_source`, which is a model or its class.

    The source is no field, so that nothing that sets parameters can replace it.
    """

    _adapter: ClassVar[Adapter]
    _source: ClassVar[Any]
    _kind: ClassVar[type]
    _own: ClassVar[dict[str, Any]]
    """Each parameter's value in the source: `...` if it needs one, None for a season left open."""
    _season: ClassVar[str | None]

    def __post_init__(self) -> None:
        for key, value in self._changes().items():
            # Libraries take text as code to evaluate, or as a file or an address to load.
            if not all(_PLAIN_WORD.fullmatch(text) for text in _texts_in(value)):
                raise InputError(
                    f"Parameter {key} of {self._kind.__name__} is {value!r}, but text can only be "
                    "a plain word here. Set it on the model itself, in Python or a plugin file."
                )
        if self._changes() and not self._unset():
            self._built(2)  # the library's own checks

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so another process makes it anew."""
        seed = {"seed": vars(self)["seed"]}
        return _rebuilt, (self._adapter, self._source, self._changes() | seed)

    @property
    def uses(self) -> tuple[str, ...]:
        """The inputs that the model reads."""
        return ("covariates",) if self._unset() else self._adapter.uses(self._built(2))

    def _changes(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in self._own}
        return {key: value for key, value in values.items() if not _same(value, self._own[key])}

    def _unset(self) -> list[str]:
        needed = self._own if isinstance(self._source, type) else ()
        return [key for key in needed if getattr(self, key) is ...]

    def _seed(self) -> int:
        seed = vars(self)["seed"]
        return DEFAULT_SEED if seed is None else seed

    def _open_season(self) -> str | None:
        return self._season if self._season and getattr(self, self._season) is None else None

    def _built(self, season_length: int | None) -> Any:
        """A fresh model of the library. An open season gets this length, if one is given."""
        if unset := self._unset():
            raise InputError(
                f"{self._kind.__name__} needs a value for {', '.join(unset)}; set it with "
                f"--param {unset[0]}=VALUE."
            )
        changes = self._changes()
        if (season := self._open_season()) and season_length:
            changes[season] = season_length
        if isinstance(self._source, type):
            model = self._source(**changes)
        elif hasattr(self._source, "set_params"):
            model = copy.deepcopy(self._source).set_params(**changes)
        elif changes:
            model = self._kind(**copy.deepcopy(_values_of(self._source)) | changes)
        else:
            model = copy.deepcopy(self._source)
        if hasattr(model, "set_params"):
            unseeded = [key for key, value in model.get_params().items() if value is None]
            if unseeded := [key for key in unseeded if key.split("__")[-1] == "random_state"]:
                model.set_params(**dict.fromkeys(unseeded, self._seed() % _SEEDS))
        return model


class _OfEachItem(Adapted, Itemwise):
    items_per_chunk: ClassVar[int] = 50

    def fit(self, panel: Panel) -> Fitted:
        length, season = panel.calendar.season_length, self._open_season()
        models = [self._built(length)]
        default = defaults_of(self._kind).get(season or "", ...)
        if default is not ... and default != length:
            models.append(self._built(None))  # for an item that cannot be fitted with a season
            if default is not None and not isinstance(self._source, type):
                warn(
                    f"{self._kind.__name__} has its default {season} of {default}, so it is given "
                    f"the data's {length}. To keep {default}, set it as a parameter."
                )
        return EachSeries(self._adapter, models, panel, self._seed())


class _OfAllItems(Adapted):
    def learn(self, sample: Panel) -> Forecaster:
        model = self._built(sample.calendar.season_length)
        return self._adapter.learn(model, sample, self._seed())  # type: ignore[attr-defined]

    def fit(self, panel: Panel) -> Fitted:
        return self.learn(panel).fit(panel)


def adapt(
    adapter: Adapter, source: Any, extra: Iterable[str] = (), *, registered: bool = False
) -> Adapted:
    """The forecaster for a model or its class, with fields for `extra` keywords too.

    Its defaults are what its name alone would give, since labels and files hold what differs from
    them: the class's, or the model's own values once it is `registered`.
    """
    kind = source if isinstance(source, type) else type(source)
    defaults = defaults_of(kind)
    own = dict.fromkeys(extra) | defaults | ({} if source is kind else _values_of(source))
    own = {key: value for key, value in own.items() if _can_be_a_field(key)}
    for key in own:
        holder, _, name = key.rpartition("__")
        if holder in own:  # a parameter of one of the model's parts
            defaults[key] = defaults_of(type(own[holder])).get(name)
    season = adapter.season_parameter(kind)
    if season in own and _same(own[season], defaults.get(season)):
        own[season] = defaults[season] = None
    else:
        season = None
    start = {"seed": DEFAULT_SEED} | (own if registered else defaults)
    columns = [
        parameter_field(key, _annotation(kind, key, defaults.get(key)), start.get(key))
        for key in own | {"seed": None}
    ]
    made = make_dataclass(
        kind.__name__,
        columns,
        bases=(_OfAllItems if hasattr(adapter, "learn") else _OfEachItem,),
        namespace={"_adapter": adapter, "_kind": kind, "_own": own, "_season": season},
        frozen=True,
    )
    made._source, made.__doc__ = source, kind.__doc__  # type: ignore[attr-defined]
    return made(**own)


def with_keywords(model: Adapted, names: Iterable[str]) -> Adapted:
    """With fields for these names too, if its class takes any keyword, as LightGBM's do.

    A name that is close to a known one stays unknown, so that a slip is not ignored.
    """
    taken = inspect.signature(model._kind).parameters.values()
    known = [each.name for each in fields(model)]
    usable = filter(_can_be_a_field, names)
    extra = [name for name in usable if not difflib.get_close_matches(name, known, cutoff=0.8)]
    if not extra or all(each.kind != each.VAR_KEYWORD for each in taken):
        return model
    adapter, source, values = model.__reduce__()[1]
    return _rebuilt(adapter, source, dict.fromkeys(extra) | values)


def _rebuilt(adapter: Adapter, source: Any, values: dict[str, Any]) -> Adapted:
    model = adapt(adapter, source, values.keys() - {"seed"})
    return type(model)(**vars(model) | values)


def defaults_of(kind: type) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters
    return {name: default_of(each) for name, each in parameters.items() if each.kind in BY_NAME}


def _values_of(model: Any) -> dict[str, Any]:
    if hasattr(model, "get_params"):
        return model.get_params()
    return {key: getattr(model, key) for key in defaults_of(type(model)) if hasattr(model, key)}


def _annotation(kind: type, name: str, default: Any) -> Any:
    """Tuning reads from it whether two whole bounds mean whole numbers."""
    stated = getattr(kind.__init__, "__annotations__", {})  # type: ignore[misc]
    return stated.get(name, int | None if default is None or default is ... else type(default))


def _can_be_a_field(name: str) -> bool:
    usable = name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("_")
    return usable and name not in _NO_FIELDS


def _same(value: Any, other: Any) -> bool:
    plain = isinstance(value, str | int | float) and type(value) is type(other)
    return value is other or (plain and value == other)


def _texts_in(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return [text for each in value for text in _texts_in(each)]
    return [value] if isinstance(value, str) else []
