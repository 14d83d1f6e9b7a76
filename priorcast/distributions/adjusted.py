"""Any forecast with some items' demand scaled, or with more demand added to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.distributions.base import Distribution
from priorcast.distributions.bisection import count_quantile
from priorcast.distributions.samples import Samples
from priorcast.distributions.stacked import Stacked
from priorcast.randomness import Seeds, generators

_DRAWS = 2_000
_EDGES = (0.03, 0.12, 0.3, 0.5, 0.7, 0.85, 0.94, 0.98, 0.996)


class Adjusted(Stacked):
    """The forecast `original`, with the items at `rows` replaced by `changed`."""

    def __init__(self, original: Distribution, rows: Ints, changed: Distribution) -> None:
        others = np.setdiff1d(np.arange(original.shape[0]), rows)
        parts = [(rows, changed), (others, original.take(others))] if len(others) else None
        super().__init__(parts or [(rows, changed)])
        self.original: Distribution = as_modelled(original)


def as_modelled(forecast: Distribution) -> Distribution:
    """The forecast as the model gave it."""
    return forecast.original if isinstance(forecast, Adjusted) else forecast


def scaled(forecast: Distribution, factors: Floats, seeds: Seeds) -> Distribution:
    """The demand if orders came so many times as often: items × periods of factors.

    With no closed form, each unit of a sampled path is repeated that often on average.
    """
    closed = forecast._subdivided(np.arange(forecast.shape[1]), factors)
    if closed is not None:
        return closed
    paths = forecast.sample(_DRAWS, seeds)
    for row, generator in enumerate(generators(seeds, len(paths), stream=2)):
        whole, part = np.divmod(paths[row], 1)
        repeats, chance = np.divmod(factors[row], 1)
        extra = generator.binomial(whole.astype(np.int64), chance)
        paths[row] = whole * repeats + extra + part * factors[row]
    return Samples(paths, mean=forecast.mean() * factors)


class Sum(Distribution):
    """Two independent demands together.

    Moments and paths are exact. For chances, the narrower demand of each cell is cut into ten bins,
    each standing at its mean, and the wider one is taken as it is.
    """

    def __init__(self, first: Distribution, second: Distribution) -> None:
        self._terms = first, second
        self._bins: tuple[Bools, Floats, Floats] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self._terms[0].shape

    def mean(self) -> Floats:
        return self._terms[0].mean() + self._terms[1].mean()

    def variance(self) -> Floats:
        return self._terms[0].variance() + self._terms[1].variance()

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._convolved("_cdf", x), 1.0)

    def _shortfall(self, x: Floats) -> Floats:
        if (x <= 0).all():
            return sum(term._exact_mean() for term in self._terms)[..., None] - x  # type: ignore[index]
        return self._convolved("_shortfall", x)

    def _quantile(self, levels: Floats) -> Floats:
        moments = self._exact_mean()[..., None], self.variance()[..., None]
        found = count_quantile(lambda x, wanted: self._cdf(x)[wanted], levels, *moments)
        is_alone = self._terms[1].mean()[..., None] == 0
        return np.where(is_alone, self._terms[0]._quantile(levels), found)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        first, second = (term._sample_item(row, draws, generator) for term in self._terms)
        return first + second

    def _sample_items(self, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        first, second = (term._sample_items(draws, generators) for term in self._terms)
        return first + second

    def _total(self, start: int, stop: int) -> Distribution:
        first, second = (term._total(start, stop) for term in self._terms)
        return Sum(first, second) if second.mean().any() else first

    def _take(self, rows: Any) -> Distribution:
        part = Sum(*(term._take(rows) for term in self._terms))
        if self._bins is not None:
            part._bins = self._bins[0][rows], self._bins[1][rows], self._bins[2][rows]
        return part

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution | None:
        first, second = (term._subdivided(columns, shares) for term in self._terms)
        return None if first is None or second is None else Sum(first, second)

    def _convolved(self, function: str, x: Floats) -> Floats:
        first_is_wider, chances, means = self._bins = self._bins or self._binned()
        means = np.round(means) if function == "_cdf" else means
        found = np.zeros(x.shape)
        for wide, cells in zip(self._terms, (first_is_wider, ~first_is_wider), strict=True):
            if len(rows := np.flatnonzero(cells.any(axis=1))):
                rest = x[rows, ..., None] - means[rows, :, None]
                values = getattr(wide._take(rows), function)(rest.reshape(*rest.shape[:2], -1))
                summed = np.einsum("ijkb,ijb->ijk", values.reshape(rest.shape), chances[rows])
                found[rows] += summed * cells[rows, :, None]
        return found

    def _binned(self) -> tuple[Bools, Floats, Floats]:
        """Where the first demand is the wider, and the chance and mean of the other's bins."""
        first_is_wider = self._terms[0].variance() >= self._terms[1].variance()
        chances, units = np.zeros((2, *self.shape, len(_EDGES) + 1))
        for narrow, cells in zip(self._terms, (~first_is_wider, first_is_wider), strict=True):
            if len(rows := np.flatnonzero(cells.any(axis=1))):
                part, own = narrow._take(rows), cells[rows, :, None]
                edges = part.quantile(_EDGES)
                beyond = 1 - part.cdf(edges)
                above, mean = part.shortfall(edges) + edges * beyond, part._exact_mean()[..., None]
                chances[rows] -= own * np.diff(beyond, prepend=1.0, append=0.0)
                units[rows] -= own * np.diff(above, prepend=mean, append=0.0)
        return first_is_wider, chances, np.where(chances > 1e-12, ratio(units, chances), 0.0)
