"""What an effect must do. A new one implements `Effect` and joins `pipeline.EFFECTS`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel

SEASON, HOLIDAYS, WORKDAYS = "season", "holidays", "workdays"
OWN_RECURS, SHARED_RECURS = 0.3, 0.75
"""The chance that a peak seen once comes again: an item's own, and one that many items had."""
_MOST_LEVERAGE = 0.92


@dataclass(frozen=True)
class Observations:
    """A panel's demand, and its exposure times the earlier effects; both 0 where unobserved."""

    panel: Panel
    demand: Floats
    exposure: Floats
    groups: Ints
    group_count: int  # also the number of an item that has no group but the catalogue


class Component(NamedTuple):
    """The log of a factor, items × periods (or one row for all), and that log's variance.

    `loading` is the signed part of its standard deviation that is one draw for all the periods.
    """

    log: Floats
    variance: Floats | float = 0.0
    loading: Floats | float = 0.0


def optimism(leverage: Floats) -> Floats:
    """What a residual must grow by, relative to itself, to be as large as a forecast's error.

    With leverage h a residual has variance 1 − h, and a new period's error 1 + h. Plain
    leave-one-out would overshoot that, since it forecasts from one sighting fewer.
    """
    leverage = np.minimum(leverage, _MOST_LEVERAGE)
    return np.asarray(np.sqrt((1 + leverage) / (1 - leverage)) - 1)


class FittedEffect(Protocol):
    @property
    def influence(self) -> Floats | float:
        """How far each past period moved its own log factor, against leaving it out."""
        ...

    def components(self, start: int, stop: int) -> dict[str, Component]:
        """Named factors for these columns of the panel, which may lie in the future."""
        ...

    def explain(self) -> dict[str, Floats]:
        """Named columns of one value an item."""
        ...


class Effect(Protocol):
    @classmethod
    def learn(cls, sample: Observations) -> Self | None:
        """What the items share, or None if this effect has no part in such data."""
        ...

    def fit(self, seen: Observations) -> FittedEffect:
        """Each item's own effect, which depends on no other item in `seen`."""
        ...
