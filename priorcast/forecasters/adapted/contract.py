"""What an adapter must do to make a library's models forecasters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd


class Adapter(ABC):
    """How to run the models of another library.

    Register one in the hook `register_adapters`, under the module that import paths may lead
    into. Write `accepts`, and then `forecast` for models of one series. For models of many, write
    `learn(model, sample, seed)` instead, which returns an `Itemwise` forecaster. Import the
    library inside those methods, since every run loads the adapter.

    A model's parameters are those of its `get_params()`, or else of its constructor.

    Examples
    --------
    >>> import priorcast
    >>> class Percentile:
    ...     def __init__(self, level=0.5):
    ...         self.level = level
    >>> class Percentiles(Adapter):
    ...     def accepts(self, kind):
    ...         return issubclass(kind, Percentile)
    ...     def forecast(self, model, history, horizon, covariates):
    ...         return history.quantile(model.level)
    >>> registry = priorcast.plugins.Registry()
    >>> registry.register("adapter", "percentiles", Percentiles)
    >>> result = priorcast.forecast([2, 9, 4], Percentile(1.0), horizon=1, registry=registry)
    >>> result.table["mean"].tolist()
    [9.0]
    """

    @abstractmethod
    def accepts(self, kind: type) -> bool:
        """Whether this class is one of the library's models."""

    def season_parameter(self, kind: type) -> str | None:
        """The parameter of this class that gets the season's length, unless the user sets it."""
        return None

    def uses(self, model: Any) -> tuple[str, ...]:
        """Which of "covariates", "groups", "holidays" and "events" the model reads."""
        return ()

    def forecast(
        self, model: Any, history: pd.Series, horizon: int, covariates: pd.DataFrame | None
    ) -> Any:
        """Forecast one item. An exception fails that item alone.

        Parameters
        ----------
        model
            A fresh copy, with its parameters set.
        history
            Demand with no gaps, on a `PeriodIndex`, or a `RangeIndex` if there are no dates.
        horizon
            How many periods follow.
        covariates
            Those that have varied, over the history and then the horizon; None if none has.

        Returns
        -------
        array or mapping
            The means, or quantiles with the means: `{0.1: low, 0.9: high, "mean": means}`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs forecast() or learn()")


def descends_from(kind: type, package: str, *names: str) -> bool:
    """`issubclass` for classes of a package that may not be installed."""
    return any(
        base.__name__ in names and base.__module__.partition(".")[0] == package
        for base in kind.__mro__
    )
