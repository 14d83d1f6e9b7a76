"""The interface of a forecast. Metrics, stock levels and plots use nothing else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints
from priorcast.checks import MAX_CELLS, MAX_DRAWS, probabilities, whole_number
from priorcast.distributions.mean_difference import by_quadrature
from priorcast.distributions.shocks import SharedShocks
from priorcast.errors import InputError
from priorcast.randomness import DEFAULT_SEED, Seed, generators


class Distribution(ABC):
    """The joint distribution of demand over items × future periods.

    `cdf`, `log_probability`, `shortfall` and `crps` take a number, items × periods, or items ×
    periods × k to ask about k values in each cell; axes of length 1 broadcast. A subclass writes
    the methods with an underscore, whose `x` is always items × periods × k.

    Examples
    --------
    >>> import priorcast
    >>> demand = priorcast.forecast([1, 3, 2, 2], "poisson", horizon=3).distribution
    >>> demand.mean()
    array([[2., 2., 2.]])
    >>> demand.total().quantile(0.95)
    array([[10.]])
    """

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Items and periods."""

    @abstractmethod
    def mean(self) -> Floats:
        """The expected demand, items × periods."""

    @abstractmethod
    def variance(self) -> Floats:
        """The variance of demand, items × periods."""

    def quantile(self, levels: ArrayLike) -> Floats:
        """The smallest x with P(D ≤ x) ≥ level.

        Parameters
        ----------
        levels
            One probability or several, strictly between 0 and 1.

        Returns
        -------
        array
            Items × periods, × levels if given several.
        """
        asked = probabilities(levels, "A quantile level")
        found = self._quantile(asked.ravel())
        return found if asked.ndim else found[..., 0]

    def cdf(self, x: ArrayLike) -> Floats:
        """P(D ≤ x).

        Parameters
        ----------
        x
            Units: a number, items × periods, or items × periods × k.

        Returns
        -------
        array
            Items × periods, × k if `x` has three axes; NaN where `x` is.
        """
        return self._at(self._cdf, x)

    def log_probability(self, x: ArrayLike) -> Floats:
        """log P(x − ½ < D ≤ x + ½): for counts, the log mass of the nearest whole number.

        Parameters
        ----------
        x
            Units: a number, items × periods, or items × periods × k.

        Returns
        -------
        array
            Items × periods, × k if `x` has three axes; NaN where `x` is.
        """
        return self._at(self._log_probability, x)

    def shortfall(self, x: ArrayLike) -> Floats:
        """E[(D − x)⁺]: the demand that x units are expected to leave unmet.

        Parameters
        ----------
        x
            Units: a number, items × periods, or items × periods × k.

        Returns
        -------
        array
            Items × periods, × k if `x` has three axes; NaN where `x` is.
        """
        return self._at(self._shortfall, x)

    def crps(self, x: ArrayLike) -> Floats:
        """The continuous ranked probability score of demand x: E|D − x| − E|D − D′| / 2.

        Parameters
        ----------
        x
            Units: a number, items × periods, or items × periods × k.

        Returns
        -------
        array
            Items × periods, × k if `x` has three axes; NaN where `x` is.
        """
        return self._at(self._crps, x)

    def sample(self, draws: int, seed: Seed = DEFAULT_SEED) -> Floats:
        """Draw joint paths of demand.

        Parameters
        ----------
        draws
            How many paths for each item.
        seed
            One number, or `panel.seeds()` so that an item's paths depend on its name alone.
            The shocks that items share, which make their paths move together, are then seed 0's.

        Returns
        -------
        array
            Items × draws × periods.
        """
        items, periods = self.shape
        draws = whole_number(draws, "The number of draws", most=MAX_DRAWS)
        if items * draws * periods > MAX_CELLS:
            raise InputError(
                f"{draws:,} paths for {items:,} items over {periods} periods are more than "
                f"{MAX_CELLS:,} numbers; ask for fewer, or take some items at a time."
            )
        shared = DEFAULT_SEED if isinstance(seed, np.ndarray) else seed
        return self._sample_together(draws, generators(seed, items), shared).transpose(0, 2, 1)

    def total(self, start: int = 0, stop: int | None = None) -> Distribution:
        """The sum over some periods, with their dependence kept.

        Parameters
        ----------
        start, stop
            The first period, counted from 0, and the one after the last. By default all.

        Returns
        -------
        Distribution
            Items × 1.
        """
        periods = self.shape[1]
        stop = periods if stop is None else whole_number(stop, "stop", most=periods)
        return self._total(whole_number(start, "start", least=0, most=stop - 1), stop)

    def take(self, rows: slice | ArrayLike) -> Distribution:
        """The forecast of some of the items.

        Parameters
        ----------
        rows
            Their positions, a slice or a mask.

        Returns
        -------
        Distribution
            With the items in that order.
        """
        index = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        return self._take(np.arange(self.shape[0])[index])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} over {self.shape[0]} items × {self.shape[1]} periods>"

    @abstractmethod
    def _quantile(self, levels: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _shortfall(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        """One item's paths, draws × periods."""

    @abstractmethod
    def _total(self, start: int, stop: int) -> Distribution: ...

    @abstractmethod
    def _take(self, rows: Any) -> Distribution: ...

    def _sample_items(self, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        """Items × periods × draws, each item as `_sample_item` gives it."""
        paths = np.empty((*self.shape, draws))
        for row, generator in enumerate(generators):
            paths[row] = self._sample_item(row, draws, generator).T
        return paths

    def _shocks(self) -> SharedShocks | None:
        """What the items have in common; None if nothing is said of that."""
        return None

    def _sample_together(
        self, draws: int, generators: Sequence[np.random.Generator], seed: int
    ) -> Floats:
        """As `_sample_items`, with the `_shocks` drawn from `seed` once for all items."""
        return self._sample_items(draws, generators)

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution | None:
        """The demand of consecutive pieces, each a share of one of the periods `columns`.

        `shares` has one value a piece, or is items × pieces. One above 1 makes the period longer.
        None if there is no closed form; callers then split sampled paths.
        """
        return None

    def _log_probability(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self._cdf(x + 0.5) - self._cdf(x - 0.5), 0.0))

    def _crps(self, x: Floats) -> Floats:
        distance = 2 * self._shortfall(x) + x - self._exact_mean()[..., None]
        return np.maximum(distance - self._mean_difference()[..., None] / 2, 0.0)

    def _exact_mean(self) -> Floats:
        """The mean that goes with the cdf; `mean()` may be a better estimate than the draws'."""
        return self.shortfall(0)

    def _mean_difference(self) -> Floats:
        """E|D − D′| for two independent draws, items × periods."""
        return by_quadrature(self)

    def _at(self, function: Any, x: ArrayLike) -> Floats:
        """Evaluate at any allowed shape of x; NaN in gives NaN out."""
        values = np.asarray(x, dtype=float)
        several = values.ndim == 3
        values = values if several else values[..., None]
        values = np.broadcast_to(values, (*self.shape, values.shape[-1]))
        missing = np.isnan(values)
        result = np.where(missing, np.nan, function(np.where(missing, 0.0, values)))
        return result if several else result[..., 0]
