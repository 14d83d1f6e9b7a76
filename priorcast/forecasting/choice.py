"""From the user's choice of a model, which may be a blend of others, to a ready forecaster."""

from __future__ import annotations

from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.blending.model import resolve_blend
from priorcast.forecasting.models import Model, Params, build_model
from priorcast.plugins.registry import Registry, registry_or_default


def choose_model(
    model: Model | None,
    params: Params | None = None,
    *,
    seed: int | None = None,
    registry: Registry | None = None,
) -> tuple[str, Forecaster]:
    """The model's name, and the model with its parameters and seed set."""
    return build_model(model, params, seed, registry_or_default(registry), resolve_blend)
