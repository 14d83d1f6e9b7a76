"""A blend whose weights are settled and whose members have learnt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.mixture import Mixture
from priorcast.forecasters.contract import Fitted, Forecaster, Itemwise
from priorcast.forecasters.prediction import chunk_size, predict_fitted, shown_to


@dataclass(frozen=True, eq=False)
class Weighted:
    """A member whose weight is 0 is never run. `basis` says where the weights came from."""

    labels: Sequence[str]
    members: Sequence[Forecaster]
    weights: Sequence[float]
    basis: str
    weighs_exposure: ClassVar[bool] = True  # each member is shown what it asks for

    @staticmethod
    def of(
        labels: Sequence[str], members: Sequence[Forecaster], weights: Sequence[float], basis: str
    ) -> Weighted:
        size = chunk_size(*(each for each, weight in zip(members, weights, strict=True) if weight))
        if size is None:
            return Weighted(labels, members, weights, basis)
        return _ItemwiseWeighted(labels, members, weights, basis, size)

    def fit(self, panel: Panel) -> _FittedBlend:
        used = [each for each, weight in zip(self.members, self.weights, strict=True) if weight]
        pasts = [shown_to(member, panel) for member in used]
        fits = [(member.fit(past), past) for member, past in zip(used, pasts, strict=True)]
        return _FittedBlend(self, panel.items, fits)


@dataclass(frozen=True, eq=False)
class _ItemwiseWeighted(Weighted, Itemwise):
    items_per_chunk: int  # type: ignore[misc]


@dataclass(frozen=True, eq=False)
class _FittedBlend:
    blend: Weighted
    items: Sequence[str]
    fits: list[tuple[Fitted, Panel]]

    def predict(self, horizon: int) -> Distribution:
        forecasts = [predict_fitted(fit, past, horizon) for fit, past in self.fits]
        weights = [weight for weight in self.blend.weights if weight]
        return Mixture(forecasts, weights) if len(forecasts) > 1 else forecasts[0]

    def explain(self) -> pd.DataFrame:
        shares = zip(self.blend.labels, self.blend.weights, strict=True)
        return pd.DataFrame({"item": self.items, **{f"weight_{k}": w for k, w in shares}})


def weight_notes(learnt: Forecaster, prefix: str = "") -> list[str]:
    """What a job says of the model that it ran: a blend's weights, and else nothing."""
    if not isinstance(learnt, Weighted):
        return []
    shares = zip(learnt.labels, learnt.weights, strict=True)
    listed = ", ".join(f"{label} {100 * weight:.3g}%" for label, weight in shares)
    return [f"{prefix}The blend's weights are {listed}, {learnt.basis}."]
