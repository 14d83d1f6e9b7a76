"""Choosing how far to pull tuned values, by a rehearsal one window earlier.

An item's values are pulled twice: toward the catalogue's (borrowing), and then toward the
untuned ones (shrinking).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.evaluation.tuning.recipe import Recipe
from priorcast.evaluation.tuning.search import Common, on_sample, search, search_common, untuned
from priorcast.forecasting.optimizing import subsample
from priorcast.metrics.contract import Sums, from_shares, shares

AMOUNTS = np.arange(21) / 20
FALLBACK = 0.5
_BORROWINGS = (0.0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """How far to shrink, how far to `borrow`, and the `common` values to borrow from.

    If a rehearsal chose the `amount`, `scores` has the score there of each of `AMOUNTS`.
    """

    amount: float
    borrow: float = 0.0
    common: Common | None = None
    scores: Floats | None = None

    def rehearsal(self) -> pd.DataFrame:
        scores = np.nan if self.scores is None else self.scores
        return pd.DataFrame({"shrink": AMOUNTS, "score": scores}).dropna()


def choose_shrinkage(recipe: Recipe, sample: Panel, start: int, **run: Any) -> Shrinkage:
    """The amounts that were given, and for "auto" those that did best in the rehearsal.

    Borrowing is chosen first, with no shrinking, and then the shrinking that suits it. `sample`
    ends with the tuning window, which begins at column `start`, so the holdout plays no part.
    """
    borrow = recipe.borrow_for(sample)
    common = search_common(recipe, sample, start, **run) if borrow else None
    borrow = 0.0 if common is None else borrow
    unchosen = Shrinkage(_or_fallback(recipe.shrink), _or_fallback(borrow), common)
    if "auto" not in (recipe.shrink, borrow):
        return unchosen
    borrowings = _BORROWINGS if borrow == "auto" else (unchosen.borrow,)
    by_item = _rehearsal(recipe, sample, start, borrowings, **run)
    if by_item is None:
        return unchosen
    scores = from_shares(recipe.metric, by_item.over(0)).reshape(len(borrowings), -1)
    badness = recipe.metric.badness(scores)
    if not np.ptp(badness) > 1e-12 * np.abs(badness).max():  # the rehearsal tells nothing
        return unchosen
    row = int(badness[:, 0].argmin())
    if recipe.shrink != "auto":
        return Shrinkage(recipe.shrink, borrowings[row], common)
    best = AMOUNTS[::-1][badness[row, ::-1].argmin()]  # the largest of equals
    items = np.count_nonzero(by_item.weight[:, -1])
    # One item's rehearsal is mostly chance, so the fallback has the say of one more.
    steadied = (items * best + FALLBACK) / (items + 1)
    amount = float(AMOUNTS[np.abs(AMOUNTS - steadied).argmin()])
    return Shrinkage(amount, borrowings[row], common, scores[row])


def _or_fallback(amount: float | str) -> float:
    return FALLBACK if isinstance(amount, str) else amount


def _rehearsal(
    recipe: Recipe, sample: Panel, start: int, borrowings: tuple[float, ...], **run: Any
) -> Sums | None:
    """Tune on the window before column `start`, and score every pair of amounts from there on."""
    earlier, common = max(2 * start - sample.periods, 1), None
    if any(borrowings):
        common = search_common(recipe, sample.window(0, start), earlier, **run)

    def rehearse(panel: Panel) -> Floats | None:
        """The tuned items' shares of the score: loss and weight × items × pairs of amounts."""
        if (found := search(recipe, panel.window(0, start), earlier, common)) is None:
            return None
        scorer = recipe.scorer(panel, start).take(np.isin(panel.items, found.items or panel.items))
        score = scorer.candidates(found.model, found.space, recipe.shared)
        fully = np.array(scorer.sums(untuned(recipe, panel, earlier)))[..., None]
        partly = (np.array(score(found.pulled(borrow, AMOUNTS[:-1]))) for borrow in borrowings)
        sums = np.concatenate([part for each in partly for part in (each, fully)], axis=2)
        return np.array(shares(recipe.metric, Sums(*sums)))

    few = subsample(sample, recipe.rehearsed_items)
    size = None if recipe.shared else recipe.items_per_chunk(few)
    parts = on_sample(few, rehearse, size, "Choosing the shrinkage", **run)
    return Sums(*np.concatenate(parts, axis=1)) if parts else None
