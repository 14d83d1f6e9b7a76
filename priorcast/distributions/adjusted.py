"""Any forecast with some items' demand scaled, or with more demand added to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.distributions.base import Distribution
from priorcast.distributions.bisection import count_quantile
from priorcast.distributions.samples import Samples
from priorcast.distributions.shocks import SharedShocks
from priorcast.distributions.stacked import Stacked
from priorcast.randomness import Seeds, generators

_DRAWS = 2_000
_SCORES = np.array([-1.4, -0.7, 0.0, 0.7, 1.4, 2.4, 4.5])
"""Where the bins of a `Sum` meet, in standard deviations from the mean."""
_NEGLIGIBLE = 1e-12


class Adjusted(Stacked):
    """The forecast `original`, with the items at `rows` replaced by `changed`."""

    def __init__(self, original: Distribution, rows: Ints, changed: Distribution) -> None:
        others = np.setdiff1d(np.arange(original.shape[0]), rows)
        unchanged = [(others, original.take(others))] if len(others) else []
        super().__init__([(rows, changed), *unchanged])
        self.original: Distribution = as_modelled(original)

    def _shocks(self) -> SharedShocks | None:
        return self.original._shocks()

    def _sample_together(
        self, draws: int, generators: Sequence[np.random.Generator], seed: int
    ) -> Floats:
        """The paths of the changed items move by themselves."""
        return self._joined(
            lambda rows, part: part._sample_together(draws, [generators[k] for k in rows], seed)
        )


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

    Moments and paths are exact. For chances, the narrower demand of each cell is cut into eight
    bins, each standing at its mean, and the wider one is taken as it is.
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
            return (self._terms[0]._exact_mean() + self._terms[1]._exact_mean())[..., None] - x
        return self._convolved("_shortfall", x)

    def _quantile(self, levels: Floats) -> Floats:
        moments = self._exact_mean()[..., None], self.variance()[..., None]
        found = count_quantile(lambda x, at: self._cdf(np.where(at, x, -1))[at], levels, *moments)
        is_alone = self._terms[1].mean()[..., None] == 0  # and so perhaps not a count
        return (
            np.where(is_alone, self._terms[0]._quantile(levels), found) if is_alone.any() else found
        )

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
        """Σ chance of a bin · the wider demand's `function` at x less that bin's mean."""
        first_is_wider, chances, means = self._bins = self._bins or self._binned()
        means = np.round(means) if function == "_cdf" else means
        found, rest = np.zeros(x.shape), x[..., None] - means[:, :, None]
        for wide, cells in zip(self._terms, (first_is_wider, ~first_is_wider), strict=True):
            if cells.any():
                weights = (chances * cells[..., None])[:, :, None]
                asked = np.where(weights > 0, rest, -1.0)  # which costs next to nothing
                values = getattr(wide, function)(asked.reshape(*self.shape, -1))
                found += (values.reshape(rest.shape) * weights).sum(axis=-1)
        return found

    def _binned(self) -> tuple[Bools, Floats, Floats]:
        """Where the first demand is the wider, and the chance and mean of the other's bins."""
        first_is_wider = self._terms[0].variance() >= self._terms[1].variance()
        chances, units = np.zeros((2, *self.shape, len(_SCORES) + 1))
        for narrow, cells in zip(self._terms, (~first_is_wider, first_is_wider), strict=True):
            if cells.any():
                own, mean = cells[..., None], narrow._exact_mean()[..., None]
                edges = np.floor(mean + np.sqrt(narrow.variance())[..., None] * _SCORES)
                steps = np.arange(len(_SCORES))  # small counts get a bin each
                edges = np.maximum.accumulate(np.maximum(edges - steps, 0.0), axis=-1) + steps
                edges = np.where(own, edges, -1.0)
                beyond = 1 - narrow._cdf(edges)
                above = narrow._shortfall(edges) + edges * beyond
                chances -= own * np.diff(beyond, prepend=1.0, append=0.0)
                units -= own * np.diff(above, prepend=mean, append=0.0)
        chances *= chances > _NEGLIGIBLE
        return first_is_wider, chances, ratio(units, chances)
