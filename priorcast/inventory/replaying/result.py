"""The result of `replay`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from priorcast.plots import stock
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replay(Result):
    """What a policy delivered to each item over held-out periods, beside the textbook rule.

    Attributes
    ----------
    table
        One row an item, with its own figures and the textbook rule's.
    summary
        A row for each of the two, over the whole catalogue.
    textbook_curve
        What the textbook rule delivered and held when asked for other targets.
    model
        The forecaster's name.
    notes, failures
        What was replayed and the verdict, and the reason for each item that failed.

    Examples
    --------
    >>> from priorcast.inventory import replay
    >>> replay([4, 6, 5, 5, 3, 9, 5, 4], "poisson", holdout=4).summary["policy"].tolist()
    ['poisson', 'textbook']
    """

    model: str
    summary: pd.DataFrame
    textbook_curve: pd.DataFrame
    _measure: str

    def plot(self, kind: str = "curve", *, items: Items = None) -> Figure:
        """The service delivered and the stock held, against the textbook rule's "curve"."""
        check_kind(kind, items, overall=("curve",))
        return stock.replayed_curve(self.summary, self.textbook_curve, self._measure)
