"""The one way that jobs call a forecaster, with its answer checked, and what it declares."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable

import numpy as np

from priorcast.arrays import Floats, observed_mean, observed_variance, ratio
from priorcast.data.adjustments import restated
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.errors import PluginError
from priorcast.forecasters.adjusting import with_changes
from priorcast.forecasters.contract import Fitted, Forecaster, Itemwise, Pooling
from priorcast.progress import stage


def learn(model: Forecaster, sample: Panel) -> Forecaster:
    """The forecaster to run on chunks: a pooling one first learns from the sample."""
    with stage("Learning"):
        learnt = model.learn(shown_to(model, sample)) if isinstance(model, Pooling) else model
    if not hasattr(learnt, "fit"):
        raise PluginError(f"learn() returned {type(learnt).__name__}; return a forecaster.")
    return learnt


def chunk_size(*models: Forecaster, most: int = sys.maxsize) -> int | None:
    """How many items these learnt models take at a time, up to `most`; None if one needs all."""
    sizes = [model.items_per_chunk for model in models if isinstance(model, Itemwise)]
    size = min(sizes) if len(sizes) == len(models) else None
    return None if size is None else min(size, max(most, 1))


def predict(
    model: Forecaster,
    panel: Panel,
    horizon: int,
    fitted: Fitted | None = None,
    now: float | None = None,
) -> Distribution:
    """Fit, unless that is done, and forecast with the panel's adjustments."""
    history, changes = restated(panel, horizon, now)
    history = shown_to(model, history)
    forecast = predict_fitted(model.fit(history) if fitted is None else fitted, history, horizon)
    return forecast if changes is None else with_changes(forecast, changes, panel.seeds())


def shown_to(model: Forecaster, panel: Panel) -> Panel:
    """An unfinished period would pass for a poor one, or be scaled up with its noise.

    So only a model that sets `weighs_exposure = True` sees them. Adjustments are taken out.
    """
    panel = restated(panel)[0]
    return panel if getattr(model, "weighs_exposure", False) else panel._unfinished_as_unobserved()


def predict_fitted(fitted: Fitted, panel: Panel, horizon: int) -> Distribution:
    """A fitted model's forecast as a distribution of the right shape."""
    if not hasattr(fitted, "predict"):
        raise PluginError(
            f"fit() returned {type(fitted).__name__}; return an object with predict(horizon)."
        )
    answer = fitted.predict(horizon)
    forecast = answer if isinstance(answer, Distribution) else np.asarray(answer, dtype=float)
    if forecast.shape != (len(panel), horizon):
        raise PluginError(
            f"predict() gave shape {forecast.shape}; return items × horizon, "
            f"here {(len(panel), horizon)}."
        )
    if isinstance(forecast, Distribution):
        return forecast
    if not np.isfinite(forecast).all():
        raise PluginError(
            "predict() gave NaN or infinity; unobserved periods are NaN in panel.demand, so "
            "leave them out, and give an item with no history a finite forecast."
        )
    if (forecast < 0).any():
        raise PluginError("predict() gave negative demand; clip it with np.maximum(values, 0).")
    return around(forecast, panel)


def around(means: Floats, panel: Panel) -> Distribution:
    """A count distribution around point forecasts.

    The variance-to-mean ratio d is the history's, at least 1, and the level is as uncertain as
    the mean of that history: its squared coefficient of variation is d / (Σ + ½).
    """
    history = panel.demand
    dispersion = np.maximum(ratio(observed_variance(history), observed_mean(history)), 1.0)
    level_variance = dispersion / (np.nansum(history, axis=1) + 0.5)
    return NegativeBinomial(
        means, dispersion=dispersion[:, None], level_variance=level_variance[:, None]
    )


OPTION_OF = {
    "covariates": "covariates",
    "groups": "group",
    "holidays": "holidays",
    "events": "events",
}
"""Each input that can be declared, with the reading option that gives it."""


def inputs_used(*models: object) -> tuple[str, ...]:
    """The inputs that any of the models may use, beside demand, exposure and stock-outs.

    A forecaster lists them in an attribute, such as `uses = ("covariates", "groups")`. A job
    warns when it is given one that is not listed. A model without the attribute may use any.
    """
    used: set[str] = set()
    for model in models:
        declared = getattr(model, "uses", OPTION_OF)
        if not (isinstance(declared, Collection) and all(x in OPTION_OF for x in declared)):
            raise PluginError(
                f"The model declares uses = {declared!r}; give a tuple of some of "
                f"{', '.join(map(repr, OPTION_OF))}."
            )
        used.update(declared)
    return tuple(name for name in OPTION_OF if name in used)


def was_tuned_after(model: Forecaster, calendar: Calendar, origin: int) -> bool:
    """Whether the model was tuned on demand from column `origin` on.

    Tuned values carry a `calendar` that starts after their tuning window.
    """
    after = getattr(model, "calendar", None)
    return isinstance(after, Calendar) and calendar.column_of(after) > origin


def latest_tuning(models: Iterable[Forecaster]) -> Calendar | None:
    """The `calendar` of the model that was tuned last, if any was."""
    calendars = (getattr(model, "calendar", None) for model in models)
    tuned = [each for each in calendars if isinstance(each, Calendar)]
    return max(tuned, key=lambda each: each.start, default=None)


def fit_caveat(name: str) -> str:
    return (
        f"The values of {name} were tuned on demand from these periods or later, so its figures "
        "are fit and not accuracy."
    )
