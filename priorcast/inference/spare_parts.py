"""Demand for spare parts: from the failure rate of machines, or from customers in states."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.errors import InputError
from priorcast.inference.poisson_mixture import PoissonMixture
from priorcast.inference.simulation.parameters import Distributions
from priorcast.inference.simulation.posterior import Posterior
from priorcast.inference.simulation.weighted import WeightedPaths
from priorcast.inference.student_t import normalised

_NODES = 2001
_REACH = 6.0  # sinh(6) is 200 standard deviations
_JEFFREYS_FOR_TIMES = object()  # 1/θ, where that for counts is 1/√θ
_MOST_CUSTOMERS = 10_000_000


class FailureRate(Posterior):
    """The posterior of θ, the failures of one machine in one period.

    Parameters
    ----------
    failures
        How many there were in all.
    exposure
        The machine-periods in which they occurred.
    prior
        An expert's: any continuous scipy.stats distribution of θ. The default is Jeffreys'.

    Examples
    --------
    >>> FailureRate(144, 120).demand(machines=10).quantile(0.9)
    array([[17.]])
    """

    def __init__(self, failures: float, exposure: float, *, prior: Any = None) -> None:
        from scipy import stats

        if np.ndim(failures) or np.ndim(exposure):
            raise InputError(
                "FailureRate takes two totals; for lists, use FailureRate.from_counts."
            )
        failures, exposure = (a.item() for a in _paired(failures=failures, exposure=exposure))
        self._gamma = _gamma_parameters(prior)
        if self._gamma is None:
            super().__init__(
                prior, lambda rate: failures * np.log(rate) - exposure * rate, vectorized=True
            )
            return
        shape, rate = self._gamma = self._gamma[0] + failures, self._gamma[1] + exposure
        if not (shape > 0 and rate > 0):
            raise InputError("There is no time in service to learn from; give data or a prior.")
        super().__init__(stats.gamma(shape, scale=1 / rate))

    @classmethod
    def from_counts(
        cls, failures: ArrayLike, machines: ArrayLike = 1, *, prior: Any = None
    ) -> Self:
        """The posterior from counts by period: Gamma(Σ + ½, rate Σ machines) by default.

        Parameters
        ----------
        failures, machines
            The failures, and the machines in service, in each period.
        prior
            As for `FailureRate`.

        Returns
        -------
        FailureRate

        Examples
        --------
        >>> FailureRate.from_counts([3, 1], machines=[40, 50]).demand(100).mean()
        array([[5.]])
        """
        counts, fleet = _paired(failures=failures, machines=machines)
        if not np.ndim(failures) and len(fleet) > 1:
            raise InputError("Give the failures of each period, or their total with Σ machines.")
        if (idle := (counts > 0) & (fleet == 0)).any():
            raise InputError(
                f"Period {idle.argmax() + 1} has failures but no machines; give those in service."
            )
        return cls(counts.sum(), fleet.sum(), prior=prior)

    @classmethod
    def from_times(
        cls, times: ArrayLike, *, still_running: ArrayLike = (), prior: Any = None
    ) -> Self:
        """The posterior from n times to failure: Gamma(n, rate Σ times) by default.

        Parameters
        ----------
        times
            For how many periods each failed part had run.
        still_running
            The same for parts that have not failed yet; they add to the rate.
        prior
            As for `FailureRate`.

        Returns
        -------
        FailureRate

        Examples
        --------
        >>> FailureRate.from_times([12, 20], still_running=[8]).demand(100).mean()
        array([[5.]])
        """
        failed, running = _amounts(times, "times"), _amounts(still_running, "still_running")
        if not len(failed) and prior is None:
            raise InputError("There is no failure yet; give a prior, or use from_counts.")
        exposure = failed.sum() + running.sum()
        return cls(len(failed), exposure, prior=_JEFFREYS_FOR_TIMES if prior is None else prior)

    def demand(
        self, machines: ArrayLike, *, duration: ArrayLike = 1, horizon: int | None = None
    ) -> Distribution:
        """The failures to come: Poisson(machines·duration·θ) in each period, with one θ for all.

        Parameters
        ----------
        machines, duration
            The machines in service and the length of a period: one number, or one for each period.
        horizon
            The number of periods. By default it is 1, or the length of those lists.

        Returns
        -------
        Distribution
            Of 1 item × `horizon`. Nothing is simulated: it is a negative binomial under a Gamma
            posterior, and otherwise comes from quadrature.

        Examples
        --------
        >>> FailureRate(33, 4584).demand(500, duration=0.5).mean().round(3)
        array([[1.827]])
        """
        exposure = np.multiply(*_paired(machines=machines, duration=duration))
        periods = len(exposure) if horizon is None else horizon
        periods = whole_number(periods, "The horizon", most=MAX_HORIZON)
        if len(exposure) not in (1, periods):
            raise InputError(
                f"The horizon is {periods}, but {len(exposure)} periods were given; leave it out."
            )
        exposure = np.broadcast_to(exposure, periods)
        if self._gamma is None:
            return PoissonMixture(*self._grid, exposure)
        shape, rate = self._gamma
        return NegativeBinomial([exposure * shape / rate], level_variance=1 / shape)

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """The trapezoid rule on the unconstrained scale, with nodes that thin out in the tails."""
        guide, even = self._student_t, np.linspace(-_REACH, _REACH, _NODES)
        free = guide.centre + guide.axes[0] * np.sinh(even)[:, None]
        weights = normalised(self._target.free_log_density(free) + np.log(np.cosh(even)))
        kept = weights > 1e-30
        return guide.box.constrain(free)[0][kept, 0], weights[kept]


def _gamma_parameters(prior: Any) -> tuple[float, float] | None:
    """The shape and rate of a prior that is a Gamma, which needs no quadrature."""
    if prior is None or prior is _JEFFREYS_FOR_TIMES:
        return 0.5 if prior is None else 0.0, 0.0
    given = Distributions(prior, "prior")
    if not given.form.single or given.box().low[0] < 0:
        raise InputError(
            "The prior must be one distribution of a rate, with no values below zero: "
            "stats.uniform(0, 0.02), say, or stats.truncnorm in place of stats.norm."
        )
    name = getattr(getattr(prior, "dist", None), "name", None)
    if name not in ("gamma", "expon") or prior.support()[0] != 0:
        return None
    return prior.mean() ** 2 / prior.var(), prior.mean() / prior.var()


def customers_in_states(
    *, bought: ArrayLike, seen: ArrayLike, present: ArrayLike, prior: ArrayLike = (0.5, 0.5)
) -> Distribution:
    """The units that today's customers will buy, if each buys one or none.

    Parameters
    ----------
    bought, seen
        For each state, how many past customers bought, and how many there were.
    present
        How many customers are in each state now.
    prior
        The pair (a, b) of the Beta prior on a state's chance, Jeffreys' by default. Each may be a
        list, with one value a state.

    Returns
    -------
    Distribution
        Of 1 item × 1 period. It is exact: a convolution of beta-binomials.

    Examples
    --------
    >>> units = customers_in_states(bought=[1, 7], seen=[9, 9], present=[20, 4])
    >>> units.mean().round(2)
    array([[6.]])
    """
    from scipy.signal import convolve
    from scipy.stats import betabinom

    if not isinstance(prior, tuple | list | np.ndarray) or len(prior) != 2:
        raise InputError(f"The prior is {prior!r}; give the pair (a, b) of a Beta distribution.")
    buyers, past, now, a, b = _paired(
        bought=bought, seen=seen, present=present, a=prior[0], b=prior[1]
    )
    for wrong, problem in [
        (buyers > past, "more customers bought than were seen; count the buyers in `seen` too"),
        (now % 1 > 0, "`present` is not a whole number; round it"),
        (a * b == 0, "the prior has a zero; give a and b above 0"),
    ]:
        if wrong.any():
            raise InputError(f"In state {wrong.argmax() + 1}, {problem}.")
    if now.sum() > _MOST_CUSTOMERS:
        raise InputError(f"More than {_MOST_CUSTOMERS:,} customers are present; split them up.")
    states = zip(now, a + buyers, b + past - buyers, strict=True)
    masses = (betabinom.pmf(np.arange(count + 1), count, *beta) for count, *beta in states)
    # Long convolutions go through an FFT, whose rounding can dip below zero.
    mass = np.maximum(reduce(convolve, masses, np.ones(1)), 0.0)
    return WeightedPaths(np.arange(len(mass), dtype=float)[:, None], mass / mass.sum())


def _amounts(values: ArrayLike, name: str) -> Floats:
    """A flat array of finite numbers, none below zero."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a number or a flat list.")
    if (wrong := ~(np.isfinite(array) & (array >= 0))).any():
        raise InputError(
            f"Value {wrong.argmax() + 1} of {name} is {array[wrong][0]:g}; give finite numbers of "
            "at least 0, and leave out what was not observed."
        )
    return array


def _paired(**named: ArrayLike) -> tuple[Floats, ...]:
    """Amounts of one length; a plain number is repeated."""
    arrays = [_amounts(values, name) for name, values in named.items()]
    lengths = {len(a) for a, given in zip(arrays, named.values(), strict=True) if np.ndim(given)}
    if len(lengths) > 1:
        found = ", ".join(f"{name} {len(a)}" for name, a in zip(named, arrays, strict=True))
        raise InputError(f"The lists differ in length ({found}); give equally many of each.")
    return tuple(np.broadcast_arrays(*arrays))
