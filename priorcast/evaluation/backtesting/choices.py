"""From the user's choice of models and metrics to labelled objects."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from priorcast.errors import InputError
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.models import DEFAULT_MODEL, Model, choose_model
from priorcast.metrics.contract import Metric, as_metric
from priorcast.plugins.entry import Kind, parameters_of
from priorcast.plugins.registry import Registry

DEFAULT_MODELS = (DEFAULT_MODEL, "gamma-poisson", "ses", "sba", "seasonal-naive", "naive")
DEFAULT_METRICS = ("mape", "smape", "wape", "mase", "rmsse", "bias", "wql", "coverage", "log-score")
_TUNED = "tuned:"
_TUNING_OPTIONS = ("optimizer", "metric", "window", "budget", "shrink", "shared")
_OTHER_COLUMNS = {"model", "item", "horizon", "seconds", "unique_id", "ds", "cutoff", "y"}

Models = Model | Iterable[Model] | Mapping[str, Model]
MetricChoice = str | Metric | type[Metric] | Callable[..., Any]
Metrics = MetricChoice | Iterable[MetricChoice] | Mapping[str, MetricChoice]


def choose_metrics(
    objective: MetricChoice, shown: Metrics | None, registry: Registry
) -> tuple[str, dict[str, Metric]]:
    """The objective's label, and all the metrics with it among them."""
    choices = _labelled("metric", DEFAULT_METRICS if shown is None else shown, registry)
    label = next((key for key, choice in choices.items() if choice == objective), None)
    if label is None:
        label = _label("metric", objective, registry)
        if not (isinstance(objective, str) and label in choices):
            choices[label] = objective
    metrics = {}
    for key, choice in choices.items():
        name, params = _parse(choice) if isinstance(choice, str) else (choice, {})
        metrics[key] = as_metric(registry.build("metric", name, params))
    return label, metrics


def choose_models(
    models: Models | None, objective: Metric, seed: int | None, registry: Registry
) -> dict[str, Forecaster]:
    choices = _labelled("forecaster", DEFAULT_MODELS if models is None else models, registry)
    if not choices:
        raise InputError("There is no model to backtest; name at least one, such as naive.")
    return {key: _build(choice, objective, seed, registry) for key, choice in choices.items()}


def _build(choice: Model, objective: Metric, seed: int | None, registry: Registry) -> Forecaster:
    if not isinstance(choice, str):
        return choose_model(choice, seed=seed, registry=registry)[1]
    name, params = _parse(choice.removeprefix(_TUNED))
    if not choice.startswith(_TUNED):
        return choose_model(name, params, seed=seed, registry=registry)[1]

    from priorcast.evaluation.tuning import Tuned

    own = parameters_of(registry.build("forecaster", name))
    options: dict[str, Any] = {"metric": objective} | ({} if seed is None else {"seed": seed})
    options |= {key: params.pop(key) for key in _TUNING_OPTIONS if key in params and key not in own}
    model = choose_model(name, params, seed=seed, registry=registry)[1]
    return Tuned(model, registry=registry, **options)


def _labelled(kind: Kind, choices: Any, registry: Registry) -> dict[str, Any]:
    if isinstance(choices, str):
        # A comma before KEY=VALUE continues the same name's parameters.
        parts = re.sub(r",(?=[^,:]*=)", ":", choices).split(",")
        choices = [part.strip() for part in parts if part.strip()]
    if isinstance(choices, Mapping):
        pairs = [(str(label), choice) for label, choice in choices.items()]
    else:
        listed = choices if isinstance(choices, Iterable) else [choices]
        pairs = [(_label(kind, choice, registry), choice) for choice in listed]
    labelled = {}
    for label, choice in pairs:
        if label in labelled:
            raise InputError(
                f"The {kind} {label!r} is given twice; drop one, or in Python give a mapping "
                f"from a label to each {kind}."
            )
        if label in _OTHER_COLUMNS:
            raise InputError(f"{label!r} is a column of the result; give the {kind} another label.")
        labelled[label] = choice
    return labelled


def _label(kind: Kind, choice: Any, registry: Registry) -> str:
    """A name as it was written; for an object, its name and what differs from the defaults."""
    if isinstance(choice, str):
        return choice
    if isinstance(own := getattr(choice, "name", None), str):
        return own
    name = registry.name_of(kind, choice)
    if isinstance(choice, type) or any(entry.target is choice for entry in registry.entries(kind)):
        return name
    values = parameters_of(choice)
    defaults = parameters_of(type(choice)) if values else {}
    changed = [
        f"{key}={value}"
        for key, value in values.items()
        if isinstance(value, str | int | float) and str(value) != str(defaults[key])
    ]
    return ":".join([name, *changed])


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    """NAME:KEY=VALUE:KEY=VALUE."""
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
    readers: tuple[Callable[[str], Any], ...] = (json.loads, float)
    for reader in readers:
        try:
            return reader(text.lower().replace("none", "null"))
        except ValueError:
            continue
    return text
