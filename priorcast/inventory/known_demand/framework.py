"""The reference framework: ABC classes, zones, and the formulas that suit each."""

from __future__ import annotations

from importlib.resources import files

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from priorcast.arrays import Floats, Ints
from priorcast.checks import one_of, probabilities
from priorcast.inventory.rules import AMOUNT

_ABC_SHARES = np.array([0.8, 0.95])
_CV2_CUTS = (0.0485, 0.1195, 0.176, 0.327, 0.588)
_MEAN_CUTS = (0.2105, 3.065, 5.8415, 22.45)
_TARGET_CUTS = (0.575, 0.725)
_LOST_MEAN_CUTS = (0.849, 2.985)
_LOST_CV2_CUT = 0.128
# The most that a method may overstock (EC1) and understock (EC2), in percent of cases.
_LIMITS = {
    "backorders": {"A": (25, 1.5), "B": (50, 10), "C": (50, 25)},
    "lost-sales": {"A": (25, 1.5), "B": (50, 10), "C": (100, 25)},
}


def abc_classes(values: ArrayLike) -> NDArray[np.str_]:
    """A for the largest items that make up 80% of the value or volume, B up to 95%, else C.

    The item that crosses a cut is in the higher class, and equal items are in the same one.

    Parameters
    ----------
    values
        Each item's value or volume.

    Returns
    -------
    array of str
        Each item's class.

    Examples
    --------
    >>> abc_classes([70, 15, 11, 4]).tolist()
    ['A', 'A', 'B', 'C']
    """
    amounts = AMOUNT.checked(values, "value")
    return classes_by_cuts(amounts, abc_cuts(amounts.ravel()))


def abc_cuts(values: Floats) -> Floats:
    """The least value in class A, and in class B."""
    falling = np.sort(values[values > 0])[::-1]
    if not len(falling):
        return np.full(2, np.inf)
    return falling[np.searchsorted(falling.cumsum(), _ABC_SHARES * falling.sum() * (1 - 1e-12))]


def classes_by_cuts(values: Floats, cuts: Floats) -> NDArray[np.str_]:
    return np.array(["A", "B", "C"])[(values[..., None] < cuts).sum(axis=-1)]


def zone(mean: ArrayLike, cv2: ArrayLike, target: ArrayLike, *, lost_sales: bool = False) -> Ints:
    """The zone of the reference experiment that an item falls in, for `suitable_methods`.

    Parameters
    ----------
    mean
        Its mean demand over the review period plus the lead time.
    cv2
        The squared coefficient of variation of a period's non-zero demand.
    target
        The fill rate that is aimed at.
    lost_sales
        Whether unmet demand is lost.

    Returns
    -------
    array of int
        With lost sales, 1 to 4. With backorders, three digits that count from 1 the bands of the
        mean, CV² and target; but zone 1 for a mean up to 0.2105 with CV² up to 0.327.

    Examples
    --------
    >>> zone(mean=[0.15, 4], cv2=0.2, target=0.95).tolist()
    [1, 343]
    """
    means, spreads, targets = np.broadcast_arrays(
        AMOUNT.checked(mean, "mean"),
        AMOUNT.checked(cv2, "CV²"),
        probabilities(target, "The target"),
    )
    if lost_sales:
        band = np.searchsorted(_LOST_MEAN_CUTS, means)
        return np.where(band > 0, band + 2, 1 + (spreads > _LOST_CV2_CUT))
    digits = 111 + 100 * np.searchsorted(_MEAN_CUTS, means)
    digits += 10 * np.searchsorted(_CV2_CUTS, spreads) + np.searchsorted(_TARGET_CUTS, targets)
    return np.where(digits < 150, 1, digits)


def zone_errors() -> pd.DataFrame:
    """For each context, zone and method, how its levels differ from the exact cycle ones.

    Returns
    -------
    DataFrame
        `ec1` and `ec2` are the percent of the experiment's cases that overstock and understock.
        `mean_error` and `sd_error` are those of (S_exact − S) / S_exact, in percent.

    Examples
    --------
    >>> zone_errors().query("context == 'lost-sales'")["zone"].unique().tolist()
    [1, 2, 3, 4]
    """
    # Written by `python -m benchmarks fill-rate-experiment`.
    with (files(__package__) / "zone_errors.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def suitable_methods(zone: int, abc: str, *, lost_sales: bool = False) -> list[str]:
    """The approximate fill-rate formulas that seldom set the wrong level for an item.

    Parameters
    ----------
    zone
        The item's, from `zone`.
    abc
        Its class: "A", "B" or "C". A is the strictest.
    lost_sales
        Whether unmet demand is lost.

    Returns
    -------
    list of str
        Those most often exact come first. It is empty if none suits, or if the experiment has no
        case in the zone.

    Examples
    --------
    >>> suitable_methods(1, "A")
    ['hadley-whitin', 'traditional']
    """
    context = "lost-sales" if lost_sales else "backorders"
    most_over, most_under = _LIMITS[context][one_of(abc, "ABC class", ("A", "B", "C"))]
    table = zone_errors()
    here = table[(table["context"] == context) & (table["zone"] == zone)]
    suited = here[(here["ec1"] <= most_over) & (here["ec2"] <= most_under)]
    wrong = suited["ec1"] + suited["ec2"]
    return list(suited["method"][wrong.sort_values(kind="stable").index])
