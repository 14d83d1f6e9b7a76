"""The built-in adapters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.forecasters.adapted.contract import Adapter, descends_from
from priorcast.forecasters.adapted.regression import learn_regression
from priorcast.forecasters.contract import Forecaster

_COVERAGES = (20, 40, 60, 80, 90, 98)
_ENDS = {
    f"{side}-{percent}": (100 + sign * percent) / 200
    for percent in _COVERAGES
    for side, sign in (("lo", -1), ("hi", 1))
}
_USUAL_ROWS = 150_000
_ROWS = {
    ("sklearn.ensemble._forest", "sklearn.ensemble._gb", "sklearn.ensemble._bagging"): 20_000,
    ("sklearn.ensemble._weight_boosting", "sklearn.neighbors", "sklearn.neural_network"): 20_000,
    ("sklearn.svm", "sklearn.gaussian_process", "sklearn.kernel_ridge"): 5_000,
}


class StatsforecastModels(Adapter):
    """statsforecast's models, fitted to each item."""

    def accepts(self, kind: type) -> bool:
        return descends_from(kind, "statsforecast", "_TS")

    def season_parameter(self, kind: type) -> str | None:
        return "season_length"

    def uses(self, model: Any) -> tuple[str, ...]:
        return ("covariates",) if model.uses_exog else ()

    def forecast(
        self, model: Any, history: pd.Series, horizon: int, covariates: pd.DataFrame | None
    ) -> Any:
        past = ahead = None
        if covariates is not None:
            past, ahead = np.split(covariates.to_numpy(copy=True), [len(history)])
        fitted = model.fit(history.to_numpy(copy=True), past)
        try:
            answer = fitted.predict(horizon, ahead, level=list(_COVERAGES))
        except Exception:  # nothing tells beforehand whether a model has intervals
            return fitted.predict(horizon, ahead)["mean"]
        return {"mean": answer["mean"]} | {level: answer[end] for end, level in _ENDS.items()}


class SktimeForecasters(Adapter):
    """sktime's forecasters, fitted to each item."""

    def accepts(self, kind: type) -> bool:
        return descends_from(kind, "sktime", "BaseForecaster")

    def season_parameter(self, kind: type) -> str | None:
        """Given a season, the naive forecast would become the seasonal naive one."""
        return None if descends_from(kind, "sktime", "NaiveForecaster") else "sp"

    def uses(self, model: Any) -> tuple[str, ...]:
        return ("covariates",) if model.get_tag("capability:exogenous") else ()

    def forecast(
        self, model: Any, history: pd.Series, horizon: int, covariates: pd.DataFrame | None
    ) -> Any:
        past = ahead = None
        if covariates is not None:
            past, ahead = covariates.iloc[: len(history)], covariates.iloc[len(history) :]
        model.fit(history, X=past, fh=np.arange(1, horizon + 1))
        means, levels = model.predict(X=ahead).to_numpy(), sorted(_ENDS.values())
        try:
            quantiles = model.predict_quantiles(X=ahead, alpha=levels).to_numpy(float)
        except Exception:  # it has none, or none from so short a history
            return means
        return {"mean": means} | dict(zip(levels, quantiles.T, strict=True))


class Regressors(Adapter):
    """Regressors in scikit-learn's style, as one model of all items."""

    def accepts(self, kind: type) -> bool:
        """Classifiers too, since `learn` can then say what is wrong."""
        kinds = ("RegressorMixin", "ClassifierMixin", "Pipeline", "BaseSearchCV")
        return descends_from(kind, "sklearn", *kinds)

    def uses(self, model: Any) -> tuple[str, ...]:
        return ("covariates", "groups", "holidays", "events")

    def learn(self, model: Any, sample: Panel, seed: int) -> Forecaster:
        from sklearn.base import is_regressor

        if not is_regressor(model):
            raise InputError(f"This {type(model).__name__} is no regressor; give one that is.")
        parts = (model, *model.get_params().values())
        for part in parts:
            if descends_from(type(part), "lightgbm", "LGBMModel"):
                _quieten(part)
        return learn_regression(model, sample, _most_rows(parts), seed)


def _most_rows(parts: Iterable[Any]) -> int:
    """How many rows the slowest part of a model learns from in seconds rather than hours."""
    modules = (type(part).__module__ for part in parts)
    limits = (rows for x in modules for start, rows in _ROWS.items() if x.startswith(start))
    return min(limits, default=_USUAL_ROWS)


def _quieten(booster: Any) -> None:
    """LightGBM would print into a table on standard output, and choose its method by timing."""
    given = booster.get_params().keys()
    if not given & {"verbose", "verbosity"}:
        booster.set_params(verbose=-1)
    if not given & {"force_col_wise", "force_row_wise"}:
        booster.set_params(force_col_wise=True)
    if booster.n_jobs is None:  # which takes every core, in every worker; 0 obeys OMP_NUM_THREADS
        booster.set_params(n_jobs=0)
