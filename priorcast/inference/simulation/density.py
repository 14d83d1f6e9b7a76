"""The unnormalised posterior density, from the user's prior and log-likelihood."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError
from priorcast.inference.simulation.parameters import Box, Distributions, split_parts


class PosteriorDensity:
    """The log prior plus the log-likelihood. `prior` is None if it was given as a function."""

    def __init__(
        self, prior: Any, log_likelihood: Callable[[Any], Any] | None, bounds: Any, vectorized: bool
    ) -> None:
        self._vectorized = vectorized
        self._terms = {} if log_likelihood is None else {"log-likelihood": log_likelihood}
        if log_likelihood is not None and not callable(log_likelihood):
            raise InputError(f"The log-likelihood is {log_likelihood!r}; give a function of θ.")
        self.prior: Distributions | None = None
        if callable(prior) and not hasattr(prior, "rvs"):
            if not isinstance(bounds, Mapping | list | tuple | np.ndarray) or not len(bounds):
                raise InputError(
                    "A prior given as a function needs bounds: (0, None), say, or a list or dict "
                    "of such pairs, one a parameter."
                )
            single = not isinstance(bounds, Mapping) and np.ndim(bounds[0]) == 0
            self.form, pairs = split_parts(bounds, single)
            self.box = Box(pairs)
            self._terms = {"log prior": prior} | self._terms
        elif bounds is not None:
            raise InputError("A distribution brings its own bounds; leave `bounds` out.")
        else:
            self.prior = Distributions(prior, "prior")
            self.form = self.prior.form

    @property
    def known(self) -> Distributions | None:
        """The posterior itself, where there is no likelihood to update the prior with."""
        return None if self._terms else self.prior

    @cached_property
    def box(self) -> Box:
        """The given bounds, or else the prior's support, which a known posterior need not have."""
        assert self.prior is not None
        return self.prior.box()

    def log_density(self, points: Floats, *, searching: bool = False) -> Floats:
        """−inf outside the bounds, where the user's functions are never called.

        A search for the mode strays to absurd values, so there an overflow also counts as −inf.
        """
        total = np.where(self.box.holds(points), 0.0, -np.inf)
        with np.errstate(all="ignore"):
            if self.prior is not None and (inside := total == 0).any():
                total[inside] = self.prior.log_density(points[inside])
            for what, function in self._terms.items():
                if (inside := np.isfinite(total)).any():
                    total[inside] += self._term(what, function, points[inside], searching)
        return np.where(np.isfinite(total), total, -np.inf)

    def free_log_density(self, free: Floats) -> Floats:
        """The density on the unconstrained scale, for searches."""
        points, log_slopes = self.box.constrain(free)
        return self.log_density(points, searching=True) + log_slopes.sum(axis=1)

    def _term(
        self, what: str, function: Callable[[Any], Any], points: Floats, searching: bool
    ) -> Floats:
        """One of the user's functions at these points, checked; `what` names it in an error."""
        try:
            values = self.form.evaluate(function, points, vectorized=self._vectorized, what=what)
        except ArithmeticError:
            if not searching:
                raise
            if len(points) == 1:
                return np.array([-np.inf])
            return np.concatenate([self._term(what, function, p[None], True) for p in points])
        if values.size != len(points):
            raise InputError(
                f"The {what} returned {values.size // len(points)} numbers for one θ; "
                "return their sum."
            )
        wrong = ~(values.ravel() < np.inf)
        if wrong.any() and not searching:
            raise InputError(
                f"The {what} is {values.flat[wrong.argmax()]} at θ = "
                f"({self.form.describe(points[wrong.argmax()])}). Return -inf where θ is "
                "impossible, or narrow the prior."
            )
        return values.ravel()
