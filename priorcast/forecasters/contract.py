"""What a forecaster must do, and what it may do besides."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Protocol, runtime_checkable

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution

if TYPE_CHECKING:
    import pandas as pd


class Fitted(Protocol):
    """A forecaster that has seen a panel."""

    def predict(self, horizon: int) -> Distribution | Floats:
        """The next `horizon` periods. Plain means, items × horizon, get a count distribution."""
        ...


@runtime_checkable
class Forecaster(Protocol):
    """A frozen dataclass whose fields are its parameters. One named `seed` takes `--seed`."""

    def fit(self, panel: Panel) -> Fitted: ...


class Itemwise:
    """Inherit this to promise that no item's forecast depends on another item.

    Work is then cut into chunks and spread over cores. Any other forecaster sees all items at
    once. Lower `items_per_chunk` for a model that is slow or needs much memory.
    """

    items_per_chunk: ClassVar[int] = 5_000


@runtime_checkable
class Pooling(Protocol):
    """A forecaster that learns across items, and can do so from a bounded sample of them."""

    def learn(self, sample: Panel) -> Forecaster:
        """An `Itemwise` forecaster that holds all that was learnt."""
        ...


@runtime_checkable
class Rolling(Protocol):
    """A forecaster with a fast path for its one-step forecasts through history."""

    def roll(self, panel: Panel, start: int) -> Floats:
        """The mean for each column from `start` on, as a fit on the columns before it gives."""
        ...


@runtime_checkable
class Explaining(Protocol):
    """A fitted model that can say what it found."""

    def explain(self) -> pd.DataFrame:
        """A table whose first column is `item`."""
        ...
