"""A forecaster that tunes another inside whatever past it is given."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.evaluation.tuning.recipe import Recipe, TuningOptions
from priorcast.evaluation.tuning.search import search, search_shared, untuned
from priorcast.evaluation.tuning.shrinkage import Shrinkage, choose_shrinkage
from priorcast.forecasters.contract import Fitted, Forecaster, Itemwise
from priorcast.forecasters.prediction import inputs_used, learn
from priorcast.forecasting.blending.model import Blend


@dataclass(frozen=True)
class Tuned(TuningOptions):
    """A model that is tuned afresh on the last periods of each history it is fitted to.

    In a backtest it sees no more than any other contestant.

    Parameters
    ----------
    model, params
        The untuned model, and its parameters.
    optimizer, optimizer_params, metric, bounds, budget, window, horizon
        As for `tune`.
    shrink, borrow, shared, seed, registry
        As for `tune`.

    Examples
    --------
    >>> model = Tuned("ses", shrink=0, bounds={"alpha": (0.1, 1)})
    >>> model.fit(Panel([[10] * 18 + [30] * 6])).predict(1).mean().round(1)
    array([[30.]])
    """

    if TYPE_CHECKING:  # built from the fields, and so no parameter itself
        _recipe: Recipe = field(init=False)

    def __post_init__(self) -> None:
        recipe = Recipe(self, costs={})
        if isinstance(recipe.model, Blend):
            raise InputError("A blend finds its own weights in each history; give it as it is.")
        object.__setattr__(self, "_recipe", recipe)

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs the recipe, but not every plugin of the registry."""
        return {**vars(self), "registry": None, "optimizer": self._recipe.optimizer}

    @property
    def name(self) -> str:
        """The name in tables, such as "tuned:ses"."""
        return f"tuned:{self._recipe.model_name}"

    @property
    def uses(self) -> tuple[str, ...]:
        """The inputs that the model uses, such as "covariates"."""
        return inputs_used(self._recipe.model)

    def learn(self, sample: Panel) -> Forecaster:
        """Settle from `sample` what the items share, and return a forecaster for any of them."""
        recipe = self._recipe.for_catalogue(sample)
        start = _window_start(recipe, sample)
        shrinkage = choose_shrinkage(recipe, sample, start, jobs=1)
        if not recipe.shared:
            return _TunedByItem(recipe, shrinkage, recipe.items_per_chunk(sample))
        found = search_shared(recipe, sample, start, jobs=1)
        model = found.forecaster(shrinkage.amount) if found else untuned(recipe, sample, start)
        return learn(model, sample)

    def fit(self, panel: Panel) -> Fitted:
        """Tune on the end of `panel`, and return the tuned model fitted to all of it."""
        return self.learn(panel).fit(panel)


@dataclass(frozen=True)
class _TunedByItem(Itemwise):
    recipe: Recipe
    shrinkage: Shrinkage
    items_per_chunk: int  # type: ignore[misc]

    def fit(self, panel: Panel) -> Fitted:
        start = _window_start(self.recipe, panel)
        pull = self.shrinkage
        if pull.amount < 1 and (found := search(self.recipe, panel, start, pull.common)):
            return found.forecaster(pull.amount, pull.borrow).fit(panel)
        return untuned(self.recipe, panel, start).fit(panel)


def _window_start(recipe: Recipe, panel: Panel) -> int:
    return min(max(panel.periods - recipe.window_for(panel.calendar), 1), panel.periods)
