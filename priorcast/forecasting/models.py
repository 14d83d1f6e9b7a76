"""From the user's choice of a model to a ready forecaster."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from priorcast.checks import whole_number
from priorcast.forecasters.contract import Forecaster
from priorcast.plugins.entry import configure, parameters_of
from priorcast.plugins.registry import Registry, default_registry

DEFAULT_MODEL = "pooled"

Model = str | Forecaster | type | Callable[..., Any]
"""A registered name, a forecaster or its class, or a function of one series."""
Params = Mapping[str, Any] | str | Path
"""A model's parameters, or the path of a tuned-parameter file."""


def choose_model(
    model: Model | None,
    params: Params | None = None,
    *,
    seed: int | None = None,
    registry: Registry | None = None,
) -> tuple[str, Forecaster]:
    """The model's name, and the model with its parameters and seed set."""
    registry = registry or default_registry()
    if isinstance(params, str | Path):
        from priorcast.forecasting.parameter_file import load_tuned

        return load_tuned(params, model, registry)
    choice = DEFAULT_MODEL if model is None else model
    name, built = (
        registry.name_of("forecaster", choice),
        registry.build("forecaster", choice, params),
    )
    if seed is not None:
        seed = whole_number(seed, "The seed", least=0)
        if "seed" in parameters_of(built):
            built = configure(built, {"seed": seed}, name)
    return name, built
