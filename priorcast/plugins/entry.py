"""One registered thing: where it came from, its parameters, and how to build it."""

from __future__ import annotations

import dataclasses
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from priorcast.checks import one_of
from priorcast.errors import InputError, PluginError, PriorcastError
from priorcast.forecasters.adapted.model import Adapted, defaults_of, with_keywords
from priorcast.plugins.files import describe_failure

Kind = Literal["forecaster", "optimizer", "metric", "adapter"]


@dataclass(frozen=True)
class Entry:
    kind: Kind
    name: str
    target: Any
    origin: str

    @property
    def summary(self) -> str:
        """The first line of the docstring."""
        text = inspect.getdoc(getattr(self.target, "function", self.target)) or ""
        # A dataclass with no docstring is given its signature as one.
        is_signature = text.startswith(f"{getattr(self.target, '__name__', '')}(")
        return "" if is_signature else text.partition("\n")[0]

    @property
    def parameters(self) -> dict[str, Any]:
        return parameters_of(self.target)

    def build(self, params: Mapping[str, Any] | None = None) -> Any:
        return configure(self.target, params or {}, self.name)


def parameters_of(target: Any) -> dict[str, Any]:
    """A class's parameters with their defaults, or a dataclass instance's with their values."""
    if dataclasses.is_dataclass(target):
        shown = [field for field in dataclasses.fields(target) if field.init and field.repr]
        return {field.name: getattr(target, field.name, _default(field)) for field in shown}
    return defaults_of(target) if isinstance(target, type) else {}


def configure(target: Any, params: Mapping[str, Any], name: str) -> Any:
    """An instance of a class, or a copy of an instance, with these parameters set."""
    if not isinstance(params, Mapping):
        raise InputError(
            f"The parameters of {name} are of type {type(params).__name__}; give a mapping from "
            f"name to value.{hint_for_result(params)}"
        )
    values = {str(key).replace("-", "_"): value for key, value in params.items()}
    if isinstance(target, Adapted):
        target = with_keywords(target, values)
    known = parameters_of(target)
    for key in values:
        one_of(key, f"parameter of {name}:", known)
    # Text for a number or a switch would fail far from its cause; but a library may take "sqrt".
    for key, value in values.items():
        is_misplaced = isinstance(value, str) and isinstance(known[key], int | float)
        if is_misplaced and not isinstance(target, Adapted):
            wanted = "true or false" if isinstance(known[key], bool) else "a number"
            raise InputError(f"Parameter {key} of {name} is {value!r}; give {wanted}.")
    try:
        if isinstance(target, type):
            return target(**values)
        return dataclasses.replace(target, **values) if values else target
    except PriorcastError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be built with {values or 'defaults'}: {error}") from error
    except Exception as error:
        raise PluginError(f"{name} cannot be built: {describe_failure(error)}") from error


def hint_for_result(given: object) -> str:
    """The result of `tune` is easily passed in place of the model that it holds."""
    is_tuning = hasattr(type(given), "forecaster") or "forecaster" in getattr(given, "__dict__", ())
    return " To use tuned values, pass its .forecaster as the model." if is_tuning else ""


def _default(field: dataclasses.Field[Any]) -> Any:
    # Not `is MISSING`: a class that was sent to a worker comes back with a copy of that marker.
    return field.default_factory() if callable(field.default_factory) else ...


BLEND = "blend:"


def parse_choice(text: str) -> tuple[str, dict[str, Any]]:
    """A model or a metric written as text, with its parameters: NAME:KEY=VALUE:KEY=VALUE."""
    name, *pairs = (part.strip() for part in text.split(":"))
    params = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(
                f"{text!r} cannot be read; write a name, as in ses, ses:alpha=0.3 or tuned:ses."
            )
        params[key] = _value(value)
    return name, params


def _value(text: str) -> Any:
    """JSON, a number such as inf, or else the text itself."""
    with suppress(ValueError):
        return json.loads(text.lower().replace("none", "null"))
    with suppress(ValueError):
        return float(text)
    return text
