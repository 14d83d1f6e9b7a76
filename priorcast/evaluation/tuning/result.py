"""The result of `tune`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.data.writing import check_target
from priorcast.errors import InputError
from priorcast.evaluation.tuning.assessment import RIVALS, Assessment, at_each_origin
from priorcast.evaluation.tuning.recipe import Recipe, Split
from priorcast.evaluation.tuning.scoring import Scorer
from priorcast.evaluation.tuning.search import untuned
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.parameter_file import TunedValues, save_tuned
from priorcast.plots import series, tuning
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tuning(Result):
    """The result of `tune`: each item's fit and holdout score, and the tuned values.

    The values are those that were scored: found on the window before the holdout, then pulled by
    `borrow` and `shrink`.

    Attributes
    ----------
    table
        `item`, then the fit and the holdout score of the untuned, tuned and naive forecasts.
    model, metric
        Their names.

    Examples
    --------
    >>> import priorcast
    >>> result = priorcast.tune([10, 30] * 18, shrink=0)
    >>> print(result.table["untuned_holdout"].round().item())
    67.0
    >>> print(result.table["tuned_holdout"].item() < 30)
    True
    """

    model: str
    metric: str
    shrink: float
    """How far the values were pulled toward the untuned ones, from 0 to 1."""
    borrow: float
    """How far each item's values were first pulled toward the catalogue's, from 0 to 1."""
    evaluations: int
    """The optimiser's evaluations for each item, or for the shared values."""
    convergence: pd.DataFrame
    """`item, evaluations, fit`: the best fit so far, unshrunk, for up to 5,000 items."""
    rehearsal: pd.DataFrame
    """`shrink, score`: what the amount was chosen from. Empty if it was not chosen."""
    _recipe: Recipe
    _split: Split
    _assessment: Assessment
    _sample: Panel
    _panel: Panel | None

    @cached_property
    def forecaster(self) -> TunedValues:
        """The model with its tuned values, to give to `forecast` or `stock`."""
        found, split = self._assessment, self._split
        model = self._recipe.model_from(self._sample, split.start)
        after = split.calendar.shifted(split.stop)
        if isinstance(model, Blend):
            weights = [weight.item() for weight in found.values.values()]
            return TunedValues(self.model, replace(model, weights=weights), after, {}, None)
        if self._recipe.shared:
            return TunedValues(self.model, model, after, found.values, None)
        tuned = set(found.tuned_items)
        rest = tuple(name for name in found.items if name not in tuned)
        return TunedValues(self.model, model, after, found.values, found.tuned_items, rest)

    def plot(self, kind: str = "values", *, items: Items = None) -> Figure:
        """Draw the result.

        Parameters
        ----------
        kind
            The tuned "values" with fit beside holdout, the "convergence", or the "forecasts".
        items
            The items to show.

        Returns
        -------
        matplotlib.figure.Figure
        """
        check_kind(kind, items, by_item=("values", "convergence", "forecasts"))
        if kind == "convergence":
            return tuning.tuning_convergence(self.convergence, self.metric, items)
        if kind == "forecasts":
            return series.tuned_forecasts(self.forecasts, items)
        monthly = self._sample.calendar.freq == "month"
        return tuning.tuned_values(self.values, self.summary, self.metric, items, monthly=monthly)

    def save(self, path: str | Path) -> None:
        """Write the tuned values as JSON, for `forecast(..., params=path)`.

        Parameters
        ----------
        path
            The file, which is written whole or not at all.
        """
        check_target(path, inputs=[self._source])
        model = self._recipe.model
        if isinstance(model, Blend) and not all(isinstance(x, str | Path) for x in model.members):
            raise InputError(
                "A file can only name a blend's members; register them, and give their names."
            )
        about = {
            "optimizer": self._recipe.optimizer_name,
            "metric": self.metric,
            "window": self._split.window,
            "holdout": self._split.holdout,
            "shrink": self.shrink,
            "borrow": self.borrow,
            "horizon": self._recipe.horizon,
            "evaluations": self.evaluations,
            "seed": self._recipe.seed,
        }
        save_tuned(self.forecaster, path, about)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`model, fit, holdout` over all items: naive, untuned, unshrunk and tuned."""
        fit, holdout = self._assessment.overall(self._recipe.metric).T
        return pd.DataFrame({"model": RIVALS, "fit": fit, "holdout": holdout})

    @cached_property
    def values(self) -> pd.DataFrame:
        """`item, parameter, season, value`. Seasons count from 1, and are empty if not seasonal."""
        found = self._assessment
        columns = [
            (name, season if array.ndim > 1 else None)
            for name, array in found.values.items()
            for season in range(1, array[:1].size + 1)
        ]
        count = len(found.tuned_items)
        values = np.column_stack([np.empty((count, 0)), *found.values.values()])
        return pd.DataFrame(
            {
                "item": pd.Index(found.tuned_items).repeat(len(columns)),
                "parameter": [name for name, _ in columns] * count,
                "season": pd.array([season for _, season in columns] * count, dtype="Int64"),
                "value": pd.Series(values.ravel(), dtype=values.dtype),
            }
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """`item, period, span, actual, untuned, tuned`, where `span` is "fit" or "holdout".

        They are one period ahead. For a folder of Parquet files it covers the sample of items.
        """
        recipe, split = self._recipe, self._split
        panel = self._history(self._sample if self._panel is None else self._panel)
        columns = np.arange(split.start, split.end)
        scorer = Scorer(recipe.metric, panel, split.start)
        models = {"untuned": untuned(recipe, panel, split.start), "tuned": self.forecaster.bare()}
        means = {k: scorer.means(at_each_origin(m, self._sample, split)) for k, m in models.items()}
        return pd.DataFrame(
            {
                "item": pd.Index(panel.items).repeat(len(columns)),
                "period": panel.calendar.labels(columns) * len(panel),
                "span": np.tile(np.where(columns < split.stop, "fit", "holdout"), len(panel)),
                "actual": panel.demand[:, split.start :].ravel(),
                **{name: values.ravel() for name, values in means.items()},
            }
        )
