"""Joining panels whose items were read apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import widened
from priorcast.data.panel import Panel


def stacked(panels: Sequence[Panel]) -> Panel:
    """The items of panels that have the same periods, with the attributes that all have."""
    first = panels[0]
    attributes = [name for name in first.attributes if all(name in p.attributes for p in panels)]
    return replace(
        first,
        demand=_stack([panel.demand for panel in panels]),
        items=[name for panel in panels for name in panel.items],
        notes=(),
        exposure=_stack([panel.exposure for panel in panels]),
        stockout=_stack([panel.stockout for panel in panels]),
        groups=_stack([panel.groups for panel in panels]),
        covariates={k: _stack([p.covariates[k] for p in panels]) for k in first.covariates},
        attributes={k: _stack([p.attributes[k] for p in panels]) for k in attributes},
    )


def _stack(arrays: Sequence[NDArray[Any] | None]) -> Any:
    """Rows on top of each other; what is known ahead may reach further in some than in others."""
    present = [array for array in arrays if array is not None]
    if not present:
        return None
    if present[0].ndim == 2:
        width = max(array.shape[1] for array in present)
        present = [widened(array, width) for array in present]
    return np.concatenate(present)
