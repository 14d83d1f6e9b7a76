"""What a forecaster declares so that it can be tuned, and every way to state a search range."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import InputError, PluginError
from priorcast.forecasters.contract import Forecaster, Itemwise


@dataclass(frozen=True, eq=False)
class Range:
    """Where to search for one parameter.

    Parameters
    ----------
    low, high
        Each a number, or an array of one an item.
    log
        Whether to search by ratios.
    integer
        Whether to keep to whole numbers.
    seasonal
        Whether the parameter holds one value for each place in the season.

    Examples
    --------
    >>> Range(1, 12, integer=True)
    Range(low=1, high=12, log=False, integer=True, seasonal=False)
    """

    low: float | Floats
    high: float | Floats
    _: KW_ONLY
    log: bool = False
    integer: bool = False
    seasonal: bool = False

    def __post_init__(self) -> None:
        low, high = np.asarray(self.low, dtype=float), np.asarray(self.high, dtype=float)
        if not (np.isfinite(low).all() and np.isfinite(high).all() and (low <= high).all()):
            raise InputError(f"{self.low} to {self.high} is no range; give finite ends, low first.")
        if self.log and (low <= 0).any():
            raise InputError(f"A range on a log scale starts at {low.min():g}; start it above 0.")
        if self.integer and (np.ceil(low) > np.floor(high)).any():
            raise InputError(f"{self.low} to {self.high} holds no whole number; widen it.")


@runtime_checkable
class Tunable(Protocol):
    """A forecaster that says which of its fields to search, and within what bounds.

    The fields' own values are the untuned ones. A field named `window_start` is set to the
    label of the tuning window's first period.

    Examples
    --------
    >>> from priorcast.forecasters import SES, Naive
    >>> isinstance(SES(), Tunable), isinstance(Naive(), Tunable)
    (True, False)
    """

    def search_space(self, panel: Panel) -> Mapping[str, Any]:
        """Such as `{"alpha": Range(0.01, 0.9), "kind": ["min", "mean"]}`.

        Each is given as in the `bounds` of `tune`. The panel ends with the tuning window.
        """
        ...


class Vectorized(Itemwise):
    """Inherit this to promise that a field of the search space may hold one value an item.

    That is an array of shape (items,), or (items, seasons) for a seasonal field. Many items and
    candidates are then tried in one call of `roll` or `fit`, in place of one call each.

    Attributes
    ----------
    _also_vectorized
        Fields outside the search space for which the same holds, as it does in `roll_batch`.

    Examples
    --------
    >>> from priorcast.forecasters import SES
    >>> SES(alpha=np.array([0.5, 1.0])).fit(Panel([[2, 6], [2, 6]])).predict(1).mean()
    array([[4.],
           [6.]])
    """

    _also_vectorized: ClassVar[tuple[str, ...]] = ()


@runtime_checkable
class BatchRolling(Protocol):
    """A forecaster that can share the work of `roll` among all the values that are tried.

    Examples
    --------
    >>> from priorcast.forecasters import GammaPoisson
    >>> means = GammaPoisson().roll_batch(Panel([[4, 6, 5]]), start=2)
    >>> means({"alpha": np.array([[0.0, 2.0]])}).tolist()
    [[[5.0], [6.0]]]
    """

    def roll_batch(self, panel: Panel, start: int) -> Callable[[Mapping[str, Floats]], Floats]:
        """A function from the searched fields to what `roll` would give with them.

        Each field comes as items × candidates (× seasons), and the means go back as
        items × candidates × periods.
        """
        ...


@runtime_checkable
class BatchRollingAhead(Protocol):
    """`BatchRolling` for forecasts of several periods."""

    def roll_ahead(
        self, panel: Panel, start: int, horizon: int
    ) -> Callable[[Mapping[str, Floats]], Floats]:
        """As `roll_batch`, but the means are items × candidates × origins × horizon."""
        ...


def check_range(
    value: ArrayLike, name: str, wanted: str, high: float, *, above: bool = False
) -> None:
    """Refuse a value outside 0…high, or with `above` one equal to 0."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}; give {wanted}.") from None
    if values.ndim > 1 or (values.ndim and not isinstance(value, np.ndarray)):
        raise InputError(f"{name} holds {values.size} values; give one: {wanted}.")
    wrong = values[~((values > 0 if above else values >= 0) & (values <= high))]
    if wrong.size:
        raise InputError(f"{name} is {'missing' if value is None else wrong[0]}; give {wanted}.")


def check_discount(value: ArrayLike) -> None:
    check_range(value, "The discount", "a number above 0, up to 1", 1, above=True)


def column(value: ArrayLike) -> Floats:
    """One number, or one an item, ready to broadcast against items × periods."""
    return np.asarray(value, dtype=float).reshape(-1, 1)


def for_each_candidate(means: Floats, values: Floats) -> Floats:
    """Means that were worked out once for candidates of equal `values`, repeated for each."""
    return means if means.shape[1] >= values.shape[1] else means.repeat(values.shape[1], axis=1)


_WORDS = ("log", "int")
_ANY_NUMBER = Range(1, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Range):
    """The positions of `options`, which have no order."""

    options: tuple[Any, ...]

    @staticmethod
    def of(options: Iterable[Any]) -> Choice:
        plain = (x.tolist() if isinstance(x, np.generic) else x for x in options)
        listed = tuple(tuple(x) if isinstance(x, list) else x for x in plain)
        return Choice(0, len(listed) - 1, integer=True, options=listed)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stepped(Range):
    """A range whose values lie a whole number of steps from its low end."""

    step: float


def as_range(given: Any, like: Range = _ANY_NUMBER) -> Range:
    """Two numbers are a range of the kind of `like`, and any other list is a choice.

    The numbers may be followed by "log" or "int", or by "choice" to mean just those two.
    """
    if isinstance(given, Range):
        return given
    if hasattr(given, "to_internal_repr"):
        return _from_optuna(given)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if not is_list or not (parts := list(given)):
        raise InputError(f"{given!r} is no search space; give two numbers, or a list of choices.")
    if isinstance(given, set | frozenset):  # whose own order may differ between processes
        parts.sort(key=lambda x: (0, x) if is_number(x) else (1, repr(x)))
    ends, words = parts[:2], parts[2:]
    if len(ends) < 2 or not all(map(is_number, ends)):
        return Choice.of(parts)
    if words == ["choice"]:
        return Choice.of(ends)
    if not all(word in _WORDS for word in words):
        return Choice.of(parts)
    log, integer = like.log or "log" in words, like.integer or "int" in words
    return replace(like, low=float(ends[0]), high=float(ends[1]), log=log, integer=integer)


def declared_space(model: Forecaster, panel: Panel) -> dict[str, Range]:
    """The model's own search space, which is empty if it has none."""
    space = model.search_space(panel) if isinstance(model, Tunable) else {}
    if not isinstance(space, Mapping):
        raise PluginError("search_space() must map fields of the dataclass to a Range each.")
    try:
        return {name: as_range(each) for name, each in space.items()}
    except InputError as error:
        raise PluginError(f"search_space() must give a Range or choices. {error}") from None


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def as_objects(values: Sequence[Any]) -> np.ndarray:
    """An array in which each value stays as it is, even a tuple."""
    return np.fromiter(values, dtype=object, count=len(values))


def _from_optuna(distribution: Any) -> Range:
    """By its attributes, so that Optuna need not be loaded."""
    if hasattr(distribution, "choices"):
        return Choice.of(distribution.choices)
    low, high, step = distribution.low, distribution.high, distribution.step
    whole = type(distribution).__name__.startswith("Int")
    if step is None or (whole and step == 1):
        return Range(low, high, log=distribution.log, integer=whole)
    return Stepped(low, high, integer=whole, step=step)
