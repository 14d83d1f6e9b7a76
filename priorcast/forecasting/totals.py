"""The forecast of a sum of items, from sums over chunks of their means and variances.

An item's variance is split into its own part, which adds up, and the part that comes from the
shared factors, whose standard deviations add up. Memory grows with the groups, not with the items.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats, ratio
from priorcast.data.companions.item_roles import numbers_in
from priorcast.data.panel import Panel
from priorcast.data.reading.table import text_of
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.distributions.mixture import Mixture
from priorcast.distributions.shocks import SharedShocks, Step
from priorcast.errors import InputError, warn
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.model import LearntPooled

Price = str | float | Mapping[str, float]
"""A column, one price for all, or prices by item."""

ALL, BLANK, WHOLE = "all", "(blank)", "All items"
INDEPENDENT = (
    "A model that says nothing of how items move together is added up as if they did not, so its "
    "ranges for totals are too narrow; `pooled` allows for it."
)


@dataclass(frozen=True)
class Grouping:
    """What to add up: the items that share a value in the column `by`, in units or at `price`."""

    by: str
    price: Price | None = None
    shared: tuple[Mapping[str, int], SharedShocks] | None = None
    """The factor of each group, where the model's own are those of other groups."""

    def __post_init__(self) -> None:
        if not isinstance(self.by, str):
            raise InputError(f"by is {self.by!r}; give the name of a column, or 'all'.")
        if not (self.price is None or isinstance(self.price, str | Real | Mapping)):
            raise InputError(f"price is {self.price!r}; give the name of a column, or a number.")

    @classmethod
    def of_families(cls, panel: Panel, price: Price | None = None) -> Grouping:
        return cls(ALL if panel.groups is None else "group", price)

    def under(self, model: Forecaster, horizon: int) -> Grouping:
        """With what a learnt model finds these groups' items to have in common."""
        if not isinstance(model, LearntPooled):
            return self
        return replace(self, shared=model.shocks_among(self.labels, horizon))

    def describe(self) -> str:
        what = "all items" if self.by.casefold() == ALL else f"the items by {self.by!r}"
        return what if self.price is None else f"{what}, in money"

    def labels(self, panel: Panel) -> NDArray[Any]:
        """Each item's group. "group" is also the panel's own groups, which have no header."""
        if self.by.casefold() == ALL:
            return np.full(len(panel), ALL, dtype=object)
        if self.by == "group" and panel.groups is not None and self.by not in panel.attributes:
            cells = panel.groups
        else:
            cells = panel.attribute(self.by)
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return np.array([text_of(value) or BLANK for value in values], dtype=object)[codes]

    def prices(self, panel: Panel) -> Floats:
        if isinstance(self.price, Mapping):
            prices = np.array([self.price.get(item, np.nan) for item in panel.items], dtype=float)
        elif not isinstance(self.price, str):
            prices = np.full(len(panel), 1.0 if self.price is None else self.price)
        else:
            prices = numbers_in(panel, self.price, "--price")
        if (wrong := (prices < 0) | np.isinf(prices)).any():
            item, price = panel.items[int(wrong.argmax())], prices[wrong][0]
            raise InputError(f"--price is {price:g} for {item!r}; give a price of 0 or more.")
        if np.isnan(prices).any():
            problem = "The price is blank, so the sums in money leave the item out"
            warn(problem, panel.take(np.isnan(prices)).items)
        return np.nan_to_num(prices)

    def history(self, panel: Panel) -> Panel:
        """One row a group, in order. A period is unobserved only if it is for all its items."""
        values = pd.DataFrame(panel.demand * self.prices(panel)[:, None])
        sums = values.groupby(self.labels(panel)).sum(min_count=1)
        return Panel(
            sums.to_numpy(),
            items=list(sums.index),
            calendar=panel.calendar,
            first_share=panel.first_share,
            last_share=panel.last_share,
        )

    def sums(self, panel: Panel, forecast: Distribution) -> Sums:
        labels, shocks = self.labels(panel), forecast._shocks()
        if self.shared:
            numbers, shocks = self.shared
            factors = np.array([numbers.get(label, len(numbers)) for label in labels])
            shocks = replace(shocks, groups=factors)
        if shocks is None and len(labels) > 1:
            warn(INDEPENDENT)
        shocks = shocks or SharedShocks.none(*forecast.shape)
        return Sums.of(forecast, shocks, labels, self.prices(panel))

    def with_catalogue(
        self, panel: Panel, sums: Sums, levels: Sequence[float]
    ) -> tuple[Panel, Floats]:
        """The history and the forecast of the whole catalogue, and then of each group.

        The forecast is rows × (each period, then their total) × (the mean, then each quantile).
        """
        totals, history = [sums.of_all().forecast()], [replace(self, by=ALL).history(panel)]
        if len(sums.table.index.unique(0)) > 1:
            totals.append(sums.forecast())
            groups = self.history(panel)
            history.append(groups.take(np.isin(groups.items, totals[1].labels)))
        values = [
            np.hstack([each.values(levels), each.values(levels, total=True)]) for each in totals
        ]
        names = [WHOLE, *(label for each in totals[1:] for label in each.labels)]
        demand = np.vstack([each.demand for each in history])
        return history[0]._changed(items=tuple(names), demand=demand), np.vstack(values)


@dataclass(frozen=True)
class Sums:
    """`table` has a row for each label and factor, with sums over the items that have both.

    Its columns are each period's `mean` and `own` variance, the own variance of the horizon's
    `total`, and `priced`: Σ price² · mean, which gives the typical price. Money is units × price.
    """

    table: pd.DataFrame
    shocks: SharedShocks

    @classmethod
    def of(
        cls, forecast: Distribution, shocks: SharedShocks, labels: NDArray[Any], prices: Floats
    ) -> Sums:
        """An item's own variance is Var − (lasting + passing) · mean², and at least Poisson's.

        `lasting` and `passing` are the relative variances of the shared shocks that stay, and of
        those that hit one period.
        """
        mean, variance, total = forecast.mean(), forecast.variance(), forecast.total().variance()
        if shocks.step:
            mean, variance, total = _if_it_passes(shocks.step, mean, variance, total)
        lasting, passing = shocks.of_items()
        own = np.maximum(variance - (lasting + passing) * mean**2, np.minimum(variance, mean))
        shared_passing = (variance - lasting * mean**2 - own).sum(axis=1)
        own_total = total[:, 0] - _lasting_variance(mean, lasting) - shared_passing
        price = prices[:, None]
        parts = {
            "mean": price * mean,
            "own": price**2 * own,
            "total": price**2 * own_total[:, None],
            "priced": price**2 * mean.sum(axis=1, keepdims=True),
        }
        table = pd.concat({name: pd.DataFrame(each) for name, each in parts.items()}, axis=1)
        return cls(table.groupby([labels, shocks.groups]).sum(), shocks.take(slice(0)))

    @classmethod
    def joined(cls, parts: Sequence[Sums]) -> Sums:
        table = pd.concat([part.table for part in parts]).groupby(level=[0, 1]).sum()
        return cls(table, parts[0].shocks)

    def of_all(self) -> Sums:
        """All the items under one label."""
        return Sums.joined([Sums(self.table.rename(index=lambda _: ALL, level=0), self.shocks)])

    def forecast(self) -> Totals:
        """A negative binomial for each label, with the sum's variances and its total's.

        Var = Σ own + Σ over the factors of (lasting + passing) · (the mean under that factor)².
        The last factor is the whole catalogue's, and acts on every item.
        """
        factors, table = self.table.index.get_level_values(1).to_numpy(), self.table
        grouped = (factors < len(self.shocks.passing) - 1)[:, None] * table["mean"] ** 2
        lasting = (grouped * self.shocks.lasting[factors]).groupby(level=0).sum().to_numpy()
        passing = (grouped * self.shocks.passing[factors, None]).groupby(level=0).sum().to_numpy()
        sums = table.groupby(level=0).sum()
        mean, own = sums["mean"].to_numpy(), sums["own"].to_numpy()
        whole = mean.sum(axis=1, keepdims=True)
        lasting = ratio(lasting, mean**2) + self.shocks.lasting[-1]
        passing = passing + self.shocks.passing[-1] * mean**2
        # The items' own doubt about their levels also ties the periods together.
        ties = sums["total"].to_numpy() - own.sum(axis=1, keepdims=True)
        ties = ratio(ties, whole**2 - (mean**2).sum(axis=1, keepdims=True))
        ties = np.clip(ties, 0.0, ratio(own, mean**2, np.inf).min(axis=1, keepdims=True))
        unit = ratio(sums["priced"].to_numpy(), whole, 1.0)
        dispersion = np.maximum(ratio(own - ties * mean**2 + passing, mean * unit), 1.0)
        lasting = np.maximum.accumulate(lasting + ties, axis=1)

        def scaled(factor: float) -> Distribution:
            spread = 1 + factor * (dispersion - 1)
            return NegativeBinomial(factor * mean / unit, dispersion=spread, level_variance=lasting)

        found, step = scaled(1.0), self.shocks.step
        if step:
            found = Mixture([found, scaled(step.factor)], [1 - step.chance, step.chance])
        return Totals(list(sums.index), found, unit[:, 0])


@dataclass(frozen=True)
class Totals:
    """The forecast of each label's sum. It counts `units`: 1, or in money the typical price."""

    labels: list[str]
    counts: Distribution
    units: Floats

    def values(self, levels: Sequence[float] | Floats, *, total: bool = False) -> Floats:
        """Labels × periods × the mean and each quantile."""
        counts = self.counts.total() if total else self.counts
        quantiles = counts.quantile(levels).reshape(*counts.shape, len(levels))
        return np.asarray(np.dstack([counts.mean(), quantiles]) * self.units[:, None, None])


def _lasting_variance(mean: Floats, lasting: Floats) -> Floats:
    """Of a total, from a random walk: Σ m_s·m_t·lasting at the earlier of s and t."""
    later = mean.sum(axis=1, keepdims=True) - mean.cumsum(axis=1)
    return np.asarray((lasting * mean * (mean + 2 * later)).sum(axis=1))


def _if_it_passes(
    step: Step, mean: Floats, variance: Floats, total: Floats
) -> tuple[Floats, Floats, Floats]:
    """The moments without a step, which multiplies demand by its factor with some chance."""
    first, second = (1 + step.chance * (step.factor**power - 1) for power in (1, 2))
    mean, apart = mean / first, second - first**2
    total = total - apart * mean.sum(axis=1, keepdims=True) ** 2
    variance = variance - apart * mean**2
    return mean, np.maximum(variance, 0.0) / second, np.maximum(total, 0.0) / second
