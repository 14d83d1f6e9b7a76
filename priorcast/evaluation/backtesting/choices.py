"""From the user's choice of models and metrics to labelled objects."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from priorcast.checks import one_of
from priorcast.errors import InputError
from priorcast.evaluation.tuning import Tuned
from priorcast.forecasters.adapted.model import Adapted
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import DEFAULT_MODEL, Model, Params
from priorcast.forecasting.optimizing import choose_metric
from priorcast.metrics import Cost, Metric
from priorcast.metrics.cost import priced
from priorcast.plugins.entry import (
    BLEND,
    Kind,
    configure,
    hint_for_result,
    parameters_of,
    parse_choice,
)
from priorcast.plugins.registry import Registry

DEFAULT_MODELS = (DEFAULT_MODEL, "gamma-poisson", "ses", "sba", "seasonal-naive", "naive")
POINT_METRICS = ("mape", "smape", "wape", "mase", "rmsse", "bias")
DEFAULT_METRICS = (*POINT_METRICS, "wql", "coverage", "log-score", "crps")
USUAL_METRIC = "mape"
PROPER_METRIC = "crps"
"""It ranks a backtest's models in place of the usual metric where many periods have no demand."""
_TUNED = "tuned:"
_NOT_IN_A_NAME = ("model", "params", "optimizer_params", "bounds", "seed")
"""The parameters of `Tuned` that tuned:NAME:KEY=VALUE does not set."""
_OTHER_COLUMNS = ("model", "item", "horizon", "seconds", "scored_as")
_STATSFORECAST_COLUMNS = ("unique_id", "ds", "cutoff", "y")

Models = Model | Path | Iterable[Model | Path] | Mapping[str, Model | Path]
MetricChoice = str | Metric | type[Metric] | Callable[..., Any]
Metrics = MetricChoice | Iterable[MetricChoice] | Mapping[str, MetricChoice]


def choose_metrics(
    objective: MetricChoice | None, shown: Metrics | None, registry: Registry
) -> tuple[str, dict[str, Metric], bool]:
    """The objective's label, all the metrics with it among them, and whether it may be replaced.

    It may if the user named none. Choosing MAPE as a column, without CRPS, counts as naming it.
    """
    choices = _labelled("metric", DEFAULT_METRICS if shown is None else shown, registry)
    is_open = objective is None and (PROPER_METRIC in choices or USUAL_METRIC not in choices)
    objective = USUAL_METRIC if objective is None else objective
    label = next((key for key, choice in choices.items() if choice == objective), None)
    if label is None:
        label = _label("metric", objective, registry)
        if not (isinstance(objective, str) and label in choices):
            choices[label] = objective
    return label, {key: choose_metric(each, registry) for key, each in choices.items()}, is_open


def choose_models(
    models: Models | None,
    objective: Metric,
    seed: int | None,
    registry: Registry,
    params: Params | None = None,
) -> dict[str, Forecaster]:
    """A parameter file joins the models; a mapping is set on those that have its parameters."""
    choices = _labelled("forecaster", DEFAULT_MODELS if models is None else models, registry)
    if not choices:
        raise InputError("There is no model to backtest; name at least one, such as naive.")
    if isinstance(params, str | Path):
        choices.setdefault(str(params), Path(params))
    built = {key: _build(choice, objective, seed, registry) for key, choice in choices.items()}
    return built if isinstance(params, str | Path | None) else _configured(built, params)


def with_costs(model: Forecaster, registry: Registry, costs: Mapping[str, Any]) -> Forecaster:
    """A model that minimises cost takes the job's terms wherever it has none of its own."""
    if not isinstance(model, Blend | Tuned):
        return model
    metric = priced(choose_metric(model.metric, model.registry or registry), costs)
    return replace(model, metric=metric) if isinstance(metric, Cost) else model


def _configured(models: dict[str, Forecaster], params: Mapping[str, Any]) -> dict[str, Forecaster]:
    if not isinstance(params, Mapping):
        raise InputError(
            "params must be a mapping from name to value, or the path of a parameter file."
            + hint_for_result(params)
        )
    params = {str(key).replace("-", "_"): value for key, value in params.items()}
    known = dict.fromkeys(key for model in models.values() for key in parameters_of(model))
    for key in params:
        one_of(key, f"parameter of {', '.join(models)}:", known)
    configured = {}
    for label, model in models.items():
        # A value written beside the model's name is the more specific.
        settable = [key for key in parameters_of(model) if f":{key}=" not in label]
        own = {key: value for key, value in params.items() if key in settable}
        configured[label] = configure(model, own, label)
    return configured


def _build(
    choice: Model | Path, objective: Metric, seed: int | None, registry: Registry
) -> Forecaster:
    build = partial(choose_model, seed=seed, registry=registry)
    if not isinstance(choice, str):
        return (build(None, choice) if isinstance(choice, Path) else build(choice))[1]
    if choice.startswith(BLEND):
        return build(choice)[1]
    if choice.startswith(_TUNED + BLEND):
        raise InputError(f"A blend finds its own weights; write {choice.removeprefix(_TUNED)}.")
    if not choice.startswith(_TUNED):
        is_file = choice.lower().endswith(".json") and "=" not in choice
        return (build(None, choice) if is_file else build(*parse_choice(choice)))[1]

    name, params = parse_choice(choice.removeprefix(_TUNED))
    own = parameters_of(registry.build("forecaster", name))
    of_tuning = parameters_of(Tuned).keys() - {*own, *_NOT_IN_A_NAME}
    options: dict[str, Any] = {"metric": objective, "seed": seed}
    options |= {key: params.pop(key) for key in of_tuning & params.keys()}
    return Tuned(build(name, params)[1], registry=registry, **options)


def _labelled(kind: Kind, choices: Any, registry: Registry) -> dict[str, Any]:
    if isinstance(choices, str):
        # A comma before KEY=VALUE continues the same name's parameters.
        parts = re.sub(r",(?=[^,:]*=)", ":", choices).split(",")
        choices = [part.strip() for part in parts if part.strip()]
    if isinstance(choices, Mapping):
        pairs = [(str(label), choice) for label, choice in choices.items()]
    else:
        # A forest is one model, though it can be iterated over.
        several = isinstance(choices, Iterable) and not hasattr(choices, "fit")
        listed = choices if several else [choices]
        pairs = [(_label(kind, choice, registry), choice) for choice in listed]
    labelled = {}
    for label, choice in pairs:
        if label in labelled:
            raise InputError(
                f"The {kind} {label!r} is given twice; drop one, or in Python give a mapping "
                f"from a label to each {kind}."
            )
        if label in _OTHER_COLUMNS + _STATSFORECAST_COLUMNS:
            raise InputError(f"{label!r} is a column of the result; give the {kind} another label.")
        labelled[label] = choice
    return labelled


def _label(kind: Kind, choice: Any, registry: Registry) -> str:
    """A name as it was written; for an object, its name and what differs from the defaults."""
    if isinstance(choice, str | Path):
        return str(choice)
    choice = registry._adapted(choice)
    if isinstance(own := getattr(choice, "name", None), str):
        return own
    name = type(choice).__name__ if isinstance(choice, Adapted) else registry.name_of(kind, choice)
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
