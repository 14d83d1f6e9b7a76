"""What a forecaster must do, and what it may do besides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar, runtime_checkable

import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution

Answer = TypeVar("Answer")


class Fitted(Protocol):
    """A forecaster that has seen a panel.

    Examples
    --------
    >>> from priorcast.forecasters import Mean
    >>> Mean().fit(Panel([1, 3])).predict(2)
    <NegativeBinomial over 1 items × 2 periods>
    """

    def predict(self, horizon: int) -> Distribution | Floats:
        """Forecast the periods after the panel's last one.

        Parameters
        ----------
        horizon
            How many periods.

        Returns
        -------
        Distribution or array
            Items × horizon. Plain means get a count distribution around them.
        """
        ...


@dataclass(frozen=True, eq=False)
class Deferred(Generic[Answer]):
    """The `Fitted` of a model that does all its work once the horizon is known."""

    forecast: Callable[[Panel, int], Answer]
    panel: Panel

    def predict(self, horizon: int) -> Answer:
        return self.forecast(self.panel, horizon)


@runtime_checkable
class Forecaster(Protocol):
    """What every model is: a frozen dataclass whose fields are its parameters, with `fit`.

    A field named `seed` takes `--seed`. A class attribute `uses` may list which of "covariates",
    "groups", "holidays" and "events" the model reads, so that a job can warn of the others. With
    `weighs_exposure = True` it is shown an unfinished last period, whose share is in
    `panel.past_exposure()`; any other model sees that period as unobserved.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import numpy as np, priorcast
    >>> @dataclass(frozen=True)
    ... class Peak:
    ...     share: float = 0.5
    ...     def fit(self, panel):
    ...         return Flat(self.share * np.nan_to_num(panel.demand).max(axis=1))
    >>> @dataclass(frozen=True)
    ... class Flat:
    ...     level: np.ndarray
    ...     def predict(self, horizon):
    ...         return np.outer(self.level, np.ones(horizon))
    >>> priorcast.forecast([2, 8, 4], Peak(), horizon=2).table["mean"].tolist()
    [4.0, 4.0]
    """

    def fit(self, panel: Panel) -> Fitted:
        """Learn from a history, and leave the forecaster itself unchanged.

        Parameters
        ----------
        panel
            The history of some items. Unobserved periods are NaN in `panel.demand`.

        Returns
        -------
        Fitted
            A new object that forecasts these items.
        """
        ...


class Itemwise:
    """Inherit this to promise that no item's forecast depends on another item.

    Work is then cut into chunks and spread over cores. Any other forecaster sees all items at once.

    Attributes
    ----------
    items_per_chunk
        The most items in one call of `fit`. Lower it for a model that is slow or needs much memory.

    Examples
    --------
    >>> class Slow(Itemwise):
    ...     items_per_chunk = 50
    ...     def fit(self, panel): ...
    >>> isinstance(Slow(), Itemwise)
    True
    """

    items_per_chunk: ClassVar[int] = 5_000


@runtime_checkable
class Pooling(Protocol):
    """A forecaster that learns across items, and can do so from a bounded sample of them.

    Examples
    --------
    >>> from priorcast.forecasters import Pooled
    >>> isinstance(Pooled().learn(Panel([[1, 0, 2], [4, 6, 5]])), Itemwise)
    True
    """

    def learn(self, sample: Panel) -> Forecaster:
        """Learn what spans the items.

        Parameters
        ----------
        sample
            At most 5,000 of them, up to the origin of the forecast.

        Returns
        -------
        Forecaster
            An `Itemwise` one that holds all that was learnt.
        """
        ...


@runtime_checkable
class Rolling(Protocol):
    """A forecaster with a fast path for its one-step forecasts through history.

    Examples
    --------
    >>> from priorcast.forecasters import Mean
    >>> Mean().roll(Panel([2, 4, 9, 1]), start=1)
    array([[2., 3., 5.]])
    """

    def roll(self, panel: Panel, start: int) -> Floats:
        """Forecast each period one step ahead, as a fit on the periods before it would.

        Parameters
        ----------
        panel
            The history.
        start
            The first column to forecast.

        Returns
        -------
        array
            The means, items × (periods − start).
        """
        ...


@runtime_checkable
class Explaining(Protocol):
    """A fitted model that can say what it found.

    Examples
    --------
    >>> from priorcast.forecasters import Pooled
    >>> Pooled().fit(Panel([3, 0, 4], items=["bolt"])).explain()["item"].tolist()
    ['bolt']
    """

    def explain(self) -> pd.DataFrame:
        """Say what was found for each item.

        Returns
        -------
        DataFrame
            A table whose first column is `item`.
        """
        ...
