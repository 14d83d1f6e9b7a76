"""Parameters as the user's functions see them, and as rows of numbers inside."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.errors import InputError


@dataclass(frozen=True)
class Form:
    """Whether θ is a number, an array or a dict: it takes the form of its prior."""

    single: bool = False
    names: tuple[str, ...] | None = None

    def batch(self, points: Floats) -> Any:
        """Runs × parameters for a vectorized function; a copy, which it is free to change."""
        if self.names is not None:
            return dict(zip(self.names, points.T.copy(), strict=True))
        return points[:, 0].copy() if self.single else points.copy()

    def each(self, points: Floats) -> Iterator[Any]:
        if self.names is not None:
            return (dict(zip(self.names, point, strict=True)) for point in points)
        return iter(self.batch(points))

    def describe(self, point: Floats) -> str:
        names = [f"{name} = " for name in self.names] if self.names else [""] * len(point)
        return ", ".join(f"{name}{value:.6g}" for name, value in zip(names, point, strict=True))

    def evaluate(
        self, function: Callable[..., Any], points: Floats, *more: Any, vectorized: bool, what: str
    ) -> Floats:
        """`function(θ, *more)` with one row for each point."""
        if vectorized:
            returned = function(self.batch(points), *more)
        else:
            # A function may hand back the same buffer on every call.
            returned = [_kept(function(theta, *more)) for theta in self.each(points)]
        try:
            values = np.array(returned, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The {what} must return numbers, equally many on every call: {error}"
            ) from None
        if values.shape[:1] != (len(points),):
            raise InputError(
                f"The {what} returned shape {values.shape} for {len(points):,} runs. With "
                "vectorized=True it must return one row a run; otherwise leave that option out."
            )
        return values


def _kept(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray | list) else value


def split_parts(given: Any, single: bool) -> tuple[Form, list[Any]]:
    """The form of one thing, a list of them or a dict of them, and the things."""
    if isinstance(given, Mapping):
        return Form(names=tuple(given)), list(given.values())
    return (Form(single=True), [given]) if single else (Form(), list(given))


class Box:
    """The parameters' bounds, with a one-to-one map from all real numbers into them."""

    def __init__(self, bounds: Any) -> None:
        try:
            pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
            self.low, self.high = np.array(pairs, dtype=float).T
        except (TypeError, ValueError):
            raise InputError(
                f"The bounds are {bounds!r}; give (low, high) for each parameter: (0, None), say."
            ) from None
        if not (self.low < self.high).all():
            raise InputError(f"The bounds are {bounds!r}; each low must be below its high.")
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        self._both, self._one = has_low & has_high, has_low ^ has_high
        self._anchor = np.where(has_low, self.low, np.where(has_high, self.high, 0.0))
        self._span = np.where(self._both, self.high - self.low, np.where(has_low, 1.0, -1.0))

    def __len__(self) -> int:
        return len(self.low)

    def holds(self, points: Floats) -> Bools:
        return ((points > self.low) & (points < self.high)).all(axis=-1)

    def constrain(self, free: Floats) -> tuple[Floats, Floats]:
        """θ and each log |dθ/dz|, by a logistic between two bounds and an exponential from one."""
        log_share = np.where(self._both, -np.logaddexp(0, -free), free)
        log_slope = np.where(self._both, log_share - np.logaddexp(0, free), free)
        bounded = self._both | self._one
        with np.errstate(over="ignore"):
            points = np.where(bounded, self._anchor + self._span * np.exp(log_share), free)
        return points, np.where(bounded, log_slope + np.log(np.abs(self._span)), 0.0)

    def release(self, points: Floats) -> Floats:
        """The inverse of `constrain`."""
        share = (points - self._anchor) / self._span
        with np.errstate(divide="ignore", invalid="ignore"):
            free = np.log(share) - np.where(self._both, np.log1p(-share), 0.0)
        return np.where(self._both | self._one, free, points)


class Distributions:
    """Independent scipy.stats distributions, one a parameter, or a single multivariate one."""

    def __init__(self, given: Any, what: str) -> None:
        self._what = what
        self.form, self._parts = split_parts(given, not isinstance(given, list | tuple))
        try:
            # Two sizes, as a distribution with an array of parameters would pass with one.
            for size in (2, 3):
                shapes = [_draw(part, size, np.random.default_rng(0)).shape for part in self._parts]
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"Cannot draw from the {what} ({error}). Give a scipy.stats distribution with one "
                "valid set of parameters, such as stats.gamma(2), or a list or dict of them."
            ) from None
        self._joint = self.form.single and len(shapes[0]) == 2
        if self._joint:
            self.form = Form()
        elif set(shapes) != {(3,)}:
            raise InputError(f"The {what} needs one univariate distribution for each parameter.")
        self.size = shapes[0][1] if self._joint else len(shapes)

    def draw(self, runs: int, generator: np.random.Generator) -> Floats:
        return np.column_stack([_draw(part, runs, generator) for part in self._parts])

    def box(self) -> Box:
        """The support. Only distributions with a density on a box have one."""
        needed = "dim" if self._joint else "support"
        if not all(
            hasattr(part, "logpdf") and hasattr(part, needed) and not _has_atom(part)
            for part in self._parts
        ):
            raise InputError(
                f"The {self._what} has no density over a range of each parameter. Give continuous "
                "distributions; anything else can only be drawn from, as a known posterior."
            )
        bounds = [(None, None)] * self.size if self._joint else [p.support() for p in self._parts]
        return Box(bounds)

    def log_density(self, points: Floats) -> Floats:
        if self._joint:
            return np.reshape(self._parts[0].logpdf(points), len(points))
        return np.sum([p.logpdf(x) for p, x in zip(self._parts, points.T, strict=True)], axis=0)


def _draw(part: Any, runs: int, generator: np.random.Generator) -> Floats:
    # The newer classes of scipy.stats, such as Normal, say `sample` for `rvs`.
    if hasattr(part, "icdf"):
        return np.asarray(part.sample(runs, rng=generator), dtype=float)
    return np.asarray(part.rvs(size=runs, random_state=generator), dtype=float)


def _has_atom(part: Any) -> bool:
    return hasattr(part, "pmf") and part.pmf(part.median()) > 0
