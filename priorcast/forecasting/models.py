"""What may stand for a model, and building it with its parameters and seed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from priorcast.checks import whole_number
from priorcast.errors import warn
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import OPTION_OF, inputs_used
from priorcast.forecasting.parameter_file import TunedValues, load_tuned
from priorcast.plugins.entry import configure, parameters_of
from priorcast.plugins.registry import Registry

DEFAULT_MODEL = "pooled"

Model = str | Forecaster | type | Callable[..., Any]
"""A name or an import path, a blend's text, a model or its class, or a function of one series."""
Params = Mapping[str, Any] | str | Path
"""A model's parameters, or the path of a tuned-parameter file."""


def build_model(
    model: Model | None,
    params: Params | None,
    seed: int | None,
    registry: Registry,
    resolve: Callable[[Registry, Model], Model],
) -> tuple[str, Forecaster]:
    """The model's name, and the model with its parameters and seed set.

    `resolve` turns a blend's text into a blend, which builds its own members here.
    """
    if isinstance(params, str | Path):
        name, tuned = load_tuned(params, model, registry, partial(resolve, registry))
        return name, _seeded(tuned, seed, name)
    choice = resolve(registry, DEFAULT_MODEL if model is None else model)
    name = registry.name_of("forecaster", choice)
    return name, _seeded(registry.build("forecaster", choice, params), seed, name)


def warn_of_unused_columns(name: str, model: Forecaster, options: Mapping[str, Any]) -> None:
    """Say so if the reading options give an input that the model declares no use for."""
    used = inputs_used(model)
    for what, option in OPTION_OF.items():
        if options.get(option) is not None and what not in used:
            built_in = Registry(installed=False).entries("forecaster")
            able = ", ".join(each.name for each in built_in if what in inputs_used(each.target))
            others = f" These models use them: {able}." if able else ""
            warn(f"{name} makes no use of {what}, so they were ignored.{others}")


def _seeded(model: Forecaster, seed: int | None, name: str) -> Forecaster:
    if seed is None:
        return model
    seed = whole_number(seed, "The seed", least=0)
    if isinstance(model, TunedValues):
        return replace(model, model=_seeded(model.model, seed, name))
    return configure(model, {"seed": seed}, name) if "seed" in parameters_of(model) else model
