"""Between priorcast and other libraries: their models as ours, and ours as sktime's."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from priorcast.errors import import_extra
from priorcast.forecasters.adapted.contract import Adapter

__all__ = ["Adapter", "to_sktime"]


def to_sktime(
    model: Any = "pooled",
    *,
    params: Mapping[str, Any] | str | Path | None = None,
    seed: int | None = None,
) -> Any:
    """One of priorcast's models as an sktime forecaster, with quantiles.

    It takes one series, a panel or a hierarchy, and learns across the series as the model does.
    Numeric columns of `X` are covariates, and negative values of `y` count as zero.

    Parameters
    ----------
    model, params, seed
        As for `forecast`.

    Returns
    -------
    sktime.forecasting.base.BaseForecaster
        Not yet fitted.

    Examples
    --------
    >>> import pandas as pd
    >>> forecaster = to_sktime("poisson").fit(pd.Series([1, 3, 2, 2]))  # doctest: +SKIP
    >>> forecaster.predict_quantiles(fh=1, alpha=0.9).to_numpy()  # doctest: +SKIP
    array([[4.]])
    """
    import_extra("sktime", "sktime", "to_sktime")
    from priorcast.adapters.sktime_forecaster import PriorcastForecaster
    from priorcast.forecasting.choice import choose_model

    choose_model(model, params, seed=seed)  # a wrong name fails here, and not deep inside sktime
    return PriorcastForecaster(model, params, seed)
