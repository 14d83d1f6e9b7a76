"""What an effect must do. A new one implements `Effect` and joins `pipeline.EFFECTS`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel

SEASON, HOLIDAYS, WORKDAYS = "season", "holidays", "workdays"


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


class FittedEffect:
    """An effect as estimated for the items of one panel. Only `components` must be written."""

    influence: Floats | float = 0.0
    """How far each past period moved its own log factor, against leaving it out."""

    def components(self, start: int, stop: int) -> dict[str, Component]:
        """Named factors for these columns of the panel, which may lie in the future."""
        raise NotImplementedError

    def explain(self) -> dict[str, Floats]:
        """Named columns of one value an item."""
        return {}


class Effect(Protocol):
    @classmethod
    def learn(cls, sample: Observations) -> Self | None:
        """What the items share, or None if this effect has no part in such data."""
        ...

    def fit(self, data: Observations) -> FittedEffect:
        """Each item's own effect, which depends on no other item in `data`."""
        ...
