"""What `tune` says beside its table."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from priorcast.errors import plural, some_of
from priorcast.evaluation.tuning.assessment import RIVALS, Assessment
from priorcast.evaluation.tuning.recipe import Recipe, Split
from priorcast.evaluation.tuning.search import Common
from priorcast.evaluation.tuning.shrinkage import Shrinkage
from priorcast.evaluation.tuning.space import KEEPS_A_CHOICE
from priorcast.forecasting.blending.model import Blend
from priorcast.metrics.contract import MANY_UNDEFINED, Sums, from_shares, shares

_FEWEST_FOR_AN_INTERVAL = 10


def notes_on(
    recipe: Recipe, split: Split, shrinkage: Shrinkage, whole: Assessment
) -> Iterator[str]:
    model, optimizer, metric = recipe.model_name, recipe.optimizer_name, recipe.metric_name
    scope = ", one set of values for all," if recipe.shared else ", each on its own,"
    items = plural(len(whole.items), "item") + (scope if len(whole.items) > 1 else "")
    unit = split.calendar.freq
    reach = f"one {unit}" if recipe.horizon == 1 else f"1 to {recipe.horizon} {unit}s"
    yield (
        f"Tuned {model} with {optimizer} on {split.window}: {items} "
        f"in {plural(whole.evaluations, 'evaluation')}. Scores are {metric}, {reach} ahead."
    )
    yield from recipe.metric._notes
    if shrinkage.common is not None:
        yield _on_borrowing(shrinkage, shrinkage.common)
    if isinstance(recipe.model, Blend):
        weights = (f"{label} {100 * weight.item():.3g}%" for label, weight in whole.values.items())
        yield f"The tuned weights are {', '.join(weights)}."
    yield _on_shrinkage(recipe, shrinkage)
    if shrinkage.amount and any(array.dtype == object for array in whole.values.values()):
        kept = "kept" if shrinkage.amount <= KEEPS_A_CHOICE else "put back to the untuned ones"
        yield f"A choice cannot move part of the way, so the choices were {kept}."
    yield from _on_gaps(recipe, split, whole)
    fit, holdout = whole.overall(recipe.metric).T
    yield f"Fit on the tuned periods, which is not accuracy: {_listed(fit, shrinkage)}."
    if split.holdout is None:
        yield "Nothing was held out, so every score is fit and says nothing of future accuracy."
    elif np.isnan(holdout).any():
        yield f"The holdout, {split.holdout}, has no period that {metric} can score."
    else:
        yield f"Holdout, {split.holdout}: {_listed(holdout, shrinkage)}."
        yield _verdict(recipe, whole)


def _listed(scores: np.ndarray, shrinkage: Shrinkage) -> str:
    naive, untuned, unshrunk, tuned = (f"{round(score, 4):.4g}" for score in scores)
    before = f" ({unshrunk} before shrinking)" if shrinkage.amount or shrinkage.borrow else ""
    return f"tuned {tuned}{before}, untuned {untuned}, naive {naive}"


def _on_borrowing(shrinkage: Shrinkage, common: Common) -> str:
    held = ", ".join(f"{name} {value:.3g}" for name, value in common.given.items())
    return (
        f"Each item's values were pulled {shrinkage.borrow:.0%} of the way to those that suit the "
        "whole catalogue" + (f", which was searched with {held} for all." if held else ".")
    )


def _on_shrinkage(recipe: Recipe, shrinkage: Shrinkage) -> str:
    pulled = f"The values were pulled {shrinkage.amount:.0%} of the way to the untuned ones"
    if recipe.shrink != "auto":
        return f"{pulled}." if shrinkage.amount else "The values were not shrunk."
    if shrinkage.scores is None:
        return f"{pulled}: the history before the window gives no ground for another amount."
    return f"{pulled}, an amount chosen by rehearsing the tuning one window earlier."


def _on_gaps(recipe: Recipe, split: Split, whole: Assessment) -> Iterator[str]:
    metric, calendar = recipe.metric, split.calendar
    if whole.undefined:
        cell = "period" if recipe.horizon == 1 else "forecast"
        many = whole.undefined >= MANY_UNDEFINED * whole.cells and metric.instead
        yield (
            f"{recipe.metric_name} is undefined where {metric.undefined}: {whole.undefined:,} "
            f"of {plural(whole.cells, cell)} are left out."
            + (f" That is many, so tune on {metric.instead} with --metric." if many else "")
        )
    tuned = set(whole.tuned_items)
    if not recipe.shared and (left := [name for name in whole.items if name not in tuned]):
        which = f"{plural(len(left), 'item')} ({some_of(left)})"
        yield f"Left untuned, with no score in the window: {which}."
    covered = len(set(calendar.seasons(np.arange(split.start, split.stop))))
    if covered < calendar.season_length and any(x.ndim > 1 for x in whole.values.values()):
        yield (
            f"The window covers {covered} of the season's {calendar.season_length} periods; "
            "the values of the others stay untuned."
        )


def _verdict(recipe: Recipe, whole: Assessment) -> str:
    """Tuned against untuned on the holdout, with a jackknife interval over the items."""
    metric, pair = recipe.metric, [RIVALS.index("untuned"), RIVALS.index("tuned")]
    parts = np.array(shares(metric, Sums(*whole.sums[..., 1][:, :, pair])))
    parts = parts[:, (parts != 0).any(axis=(0, 2))]
    total, count = parts.sum(axis=1, keepdims=True), parts.shape[1]

    def change(sums: np.ndarray) -> np.ndarray:
        return np.diff(metric.badness(from_shares(metric, Sums(*sums))), axis=1)[:, 0]

    gap = float(change(total)[0])
    if gap == 0:
        return "Tuning changed nothing on the holdout."
    said = f"Tuning made the holdout {'better' if gap < 0 else 'worse'} by {abs(gap):.3g}"
    error = np.sqrt((count - 1) * change(total - parts).var())
    if count < _FEWEST_FOR_AN_INTERVAL or np.isnan(error):
        return f"{said}; with so few items that may be chance."
    margin = special.stdtrit(count - 1, 0.975) * error
    doubt = ", which may be chance" if margin > abs(gap) else ""
    return f"{said} ± {margin:.3g} (95% interval over the items){doubt}."
