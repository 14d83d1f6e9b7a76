"""A forecaster made from a plain function of one series."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields, make_dataclass
from functools import partial
from inspect import Parameter
from typing import Any, ClassVar

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError, warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.function_answers import as_forecast
from priorcast.randomness import DEFAULT_SEED, generators

_ON_REQUEST = ("horizon", "covariates", "rng")
# A field with one of these names would be taken for a part of the forecaster contract.
RESERVED = {
    "function",
    "fit",
    "uses",
    "items_per_chunk",
    "name",
    "learn",
    "roll",
    "roll_batch",
    "search_space",
}


@dataclass(frozen=True)
class FunctionForecaster(Itemwise):
    """Calls a function for each item. `from_function` adds a field for each of its keywords."""

    function: Callable[..., Any] = field(repr=False)
    items_per_chunk: ClassVar[int] = 200
    _signature: ClassVar[_Signature]

    @property
    def uses(self) -> tuple[str, ...]:
        return ("covariates",) if "covariates" in self._signature.requests else ()

    def fit(self, panel: Panel) -> _Calls:
        keywords = {}
        for name, parameter in self._signature.keywords.items():
            value = getattr(self, name)
            if value is ... and parameter.default is parameter.empty:
                raise InputError(
                    f"The function's parameter {name} has no default; give it one, or set it "
                    f"with --param {name}=VALUE."
                )
            if value is not parameter.default:
                keywords[name] = value
        return _Calls(self, keywords, panel)

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so another process makes it anew."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return _rebuilt, (self.function, values)


def from_function(function: Callable[..., Any]) -> FunctionForecaster:
    """A dataclass like any other forecaster, so that it can be configured, tuned and saved."""
    signature = _Signature.of(function)
    columns: list[Any] = [_field(each) for each in signature.keywords.values()]
    if "seed" not in signature.keywords and "rng" in signature.requests:
        columns.append(("seed", int, DEFAULT_SEED))
    kind = make_dataclass(
        FunctionForecaster.__name__,
        columns,
        bases=(FunctionForecaster,),
        namespace={"_signature": signature},
        frozen=True,
    )
    return kind(function)


def _rebuilt(function: Callable[..., Any], values: dict[str, Any]) -> FunctionForecaster:
    return type(from_function(function))(function, **values)


def _field(parameter: Parameter) -> tuple[str, Any, Any]:
    annotation = Any if parameter.annotation is parameter.empty else parameter.annotation
    default = ... if parameter.default is parameter.empty else parameter.default
    return parameter_field(parameter.name, annotation, default)


def parameter_field(name: str, annotation: Any, default: Any) -> tuple[str, Any, Any]:
    # Through a factory, since a dataclass refuses a list or an array as a default.
    return name, annotation, field(default_factory=partial(_same, default))


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class _Signature:
    """What a function takes after the history."""

    horizon_is_second: bool
    requests: tuple[str, ...]
    keywords: dict[str, Parameter]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> _Signature:
        try:
            rest = list(inspect.signature(function).parameters.values())[1:]
        except ValueError:  # a built-in with no signature
            rest = []
        is_second = bool(rest) and _is_horizon(rest[0])
        named = {
            each.name: each
            for each in rest[is_second:]
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        }
        requests = tuple(name for name in _ON_REQUEST if name in named)
        own = {k: v for k, v in named.items() if k not in {*requests, *RESERVED} and k[0] != "_"}
        return cls(is_second, requests, own)


def _is_horizon(second: Parameter) -> bool:
    """A second argument is the horizon if it is named as one, or is required and no request."""
    if second.kind not in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD):
        return False
    required = second.default is second.empty and second.name not in _ON_REQUEST
    return required or second.name in ("horizon", "h")


@dataclass(frozen=True, eq=False)
class _Calls:
    model: FunctionForecaster
    keywords: dict[str, Any]
    panel: Panel

    def predict(self, horizon: int) -> Distribution | Floats:
        panel, signature = self.panel, self.model._signature
        seed = getattr(self.model, "seed", DEFAULT_SEED)
        observed, requests = panel.observed, signature.requests
        streams = generators(panel.seeds(seed), len(panel)) if "rng" in requests else None
        covariates = _known_ahead(panel, horizon) if "covariates" in requests else None
        answers = []
        for row, seen in enumerate(observed):
            given: dict[str, Any] = {"horizon": horizon} if "horizon" in requests else {}
            if streams is not None:
                given["rng"] = streams[row]
            if covariates is not None:
                columns = np.append(seen, np.ones(horizon, dtype=bool))
                given["covariates"] = _Covariates(
                    {k: v[row, columns] for k, v in covariates.items()}
                )
            history = panel.demand[row, seen]
            arguments = (history, horizon) if signature.horizon_is_second else (history,)
            call = partial(self.model.function, *arguments, **given, **self.keywords)
            answers.append(call() if seen.any() else 0.0)
        return as_forecast(answers, panel, horizon, seed)


def _known_ahead(panel: Panel, horizon: int) -> dict[str, Floats]:
    stop = panel.periods + horizon
    for name, values in panel.covariates.items():
        if values.shape[1] < stop:
            period = panel.calendar.labels([values.shape[1]])[0]
            raise InputError(
                f"The covariate {name!r} has no value for {period}; add rows for the periods "
                "ahead, with the covariates filled in and the demand left empty."
            )
        if (gaps := np.isnan(values[:, panel.periods : stop]).any(axis=1)).any():
            problem = f"The covariate {name!r} has gaps ahead, which the function gets as NaN"
            warn(problem, panel.take(gaps).items)
    return {name: values[:, :stop] for name, values in panel.covariates.items()}


class MissingCovariate(InputError, KeyError):
    def __str__(self) -> str:
        name = self.args[0]
        return f"The function asks for the covariate {name!r}; name it with --covariates {name}."


class _Covariates(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        raise MissingCovariate(name)
