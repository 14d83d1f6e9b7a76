"""Choosing how far to pull tuned values back, by a rehearsal one window earlier."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.evaluation.tuning.recipe import Recipe, subsample
from priorcast.evaluation.tuning.scoring import Scorer
from priorcast.evaluation.tuning.search import on_sample, search, untuned
from priorcast.metrics.contract import Sums, from_shares, shares

AMOUNTS = np.arange(21) / 20
FALLBACK = 0.5


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The amount; and if a rehearsal chose it, the score there of each of `AMOUNTS`."""

    amount: float
    scores: Floats | None = None


def choose_shrinkage(recipe: Recipe, sample: Panel, start: int, **run: Any) -> Shrinkage:
    """Tune on the window before column `start`, and take the amount that does best from there on.

    `sample` ends with the tuning window, so the holdout plays no part.
    """
    if recipe.shrink != "auto":
        return Shrinkage(recipe.shrink)
    few, work = subsample(sample, recipe.rehearsed_items), partial(_rehearse, recipe, start)
    parts = on_sample(recipe, few, work, "Choosing the shrinkage", **run)
    if not parts:
        return Shrinkage(FALLBACK)
    by_item = Sums(*np.concatenate(parts, axis=1))
    scores = from_shares(recipe.metric, by_item.over(0))
    badness = recipe.metric.badness(scores)
    if not np.ptp(badness) > 1e-12 * np.abs(badness).max():  # the rehearsal tells nothing
        return Shrinkage(FALLBACK)
    best, items = AMOUNTS[::-1][badness[::-1].argmin()], np.count_nonzero(by_item.weight[:, -1])
    # One item's rehearsal is mostly chance, so the fallback has the say of one more.
    blend = (items * best + FALLBACK) / (items + 1)
    return Shrinkage(float(AMOUNTS[np.abs(AMOUNTS - blend).argmin()]), scores)


def _rehearse(recipe: Recipe, start: int, panel: Panel) -> Floats | None:
    """The tuned items' shares of the score: loss and weight × items × amounts."""
    earlier = max(2 * start - panel.periods, 1)
    found = search(recipe, panel.window(0, start), earlier)
    if found is None:
        return None
    scorer = Scorer(recipe.metric, panel, start).take(np.isin(panel.items, found.items))
    values = found.space.values(found.space.shrunk(found.vectors, AMOUNTS[:-1]))
    partly = np.array(scorer.candidates(found.model, found.space, recipe.shared)(values))
    fully = np.array(scorer.sums(untuned(recipe, panel, earlier)))[..., None]
    return np.array(shares(recipe.metric, Sums(*np.concatenate([partly, fully], axis=2))))
