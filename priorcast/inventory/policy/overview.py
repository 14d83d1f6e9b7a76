"""A quick first pass: it checks every item's terms, and finds what must span the catalogue."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from priorcast.arrays import Floats, observed_mean
from priorcast.data.calendar import periods_a_month
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.known_demand.framework import abc_cuts
from priorcast.inventory.ordering.deliveries import now_in
from priorcast.inventory.policy.terms import Terms

_ITEMS_PER_CHUNK = 100_000


@dataclass(frozen=True)
class Overview:
    size: int
    """The number of items."""
    month: float
    """Periods in a month."""
    timings: Floats
    """The distinct pairs of review period and lead time."""
    within_periods: bool
    """Whether orders may be placed part of the way through a period."""
    least_price: float
    """The lowest price above zero."""
    abc_cuts: Floats
    reach: float
    """By when the longest cycle with an uncertain or delayed delivery ends; 0 if there is none."""

    @classmethod
    def of(cls, catalogue: Catalogue, terms: Terms) -> Overview:
        work = partial(_check_chunk, terms)
        parts = catalogue.map(work, items_per_chunk=_ITEMS_PER_CHUNK, label="Checking")
        timings, least_prices, values, reaches = zip(*parts, strict=True)
        if min(least_prices) == np.inf:
            raise InputError("Every price is 0; leave --price out to count stock in units.")
        distinct = np.unique(np.concatenate(timings), axis=0)
        within = bool((distinct[:, 0] % 1).any() or catalogue.sample.last_share < 1)
        month, cuts = periods_a_month(catalogue.sample.calendar), abc_cuts(np.concatenate(values))
        return cls(catalogue.size, month, distinct, within, min(least_prices), cuts, max(reaches))


def usage_values(terms: Terms, panel: Panel) -> Floats:
    """Mean demand a period times price, which ABC classes rank."""
    return observed_mean(panel.demand) * terms.prices(panel)


def _check_chunk(terms: Terms, panel: Panel) -> tuple[Floats, float, Floats, float]:
    terms.check(panel)
    prices = terms.prices(panel)
    if terms.scope == "catalogue" and (prices == 0).any():
        problem = "A price of 0 would justify endless stock, so the lowest other price stands in"
        warn(problem, panel.take(prices == 0).items)
    timings = np.unique(terms.timings(panel, rounded=True), axis=0)
    arrivals = terms.arrivals(panel, now_in(panel))
    reach = 0.0 if arrivals is None else arrivals.reach.max()
    return timings, prices[prices > 0].min(initial=np.inf), usage_values(terms, panel), reach
