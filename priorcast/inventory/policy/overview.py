"""A quick first pass: it checks every item's terms, and finds what must span the catalogue."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from priorcast.arrays import Floats, Ints, observed_mean
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.known_demand.framework import abc_cuts
from priorcast.inventory.policy.terms import Term, Terms

_ITEMS_PER_CHUNK = 100_000


@dataclass(frozen=True)
class Survey:
    timings: Ints
    """The distinct pairs of review period and lead time."""
    least_price: float
    """The lowest price above zero."""
    abc_cuts: Floats


def survey(catalogue: Catalogue, terms: Terms, *others: Term) -> Survey:
    parts = catalogue.map(
        partial(_survey_chunk, terms, others), items_per_chunk=_ITEMS_PER_CHUNK, label="Checking"
    )
    timings, least_prices, values = zip(*parts, strict=True)
    if min(least_prices) == np.inf:
        raise InputError("Every price is 0; leave --price out to count stock in units.")
    return Survey(
        np.unique(np.concatenate(timings), axis=0),
        min(least_prices),
        abc_cuts(np.concatenate(values)),
    )


def timings_of(terms: Terms, panel: Panel) -> Ints:
    """Items × 2: the review period and the lead time."""
    return np.column_stack([terms.review.periods_of(panel), terms.lead_time.periods_of(panel)])


def usage_values(terms: Terms, panel: Panel) -> Floats:
    """Mean demand a period times price, which ABC classes rank."""
    return observed_mean(panel.demand) * terms.prices(panel)


def _survey_chunk(
    terms: Terms, others: tuple[Term, ...], panel: Panel
) -> tuple[Ints, float, Floats]:
    for term in (terms.target, *others):
        term.of(panel)
    prices = terms.prices(panel)
    if terms.scope == "catalogue" and (prices == 0).any():
        problem = "A price of 0 would justify endless stock, so the lowest other price stands in"
        warn(problem, panel.take(prices == 0).items)
    timings = np.unique(timings_of(terms, panel), axis=0)
    return timings, prices[prices > 0].min(initial=np.inf), usage_values(terms, panel)
