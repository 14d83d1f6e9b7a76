"""One chunk's replay: our orders and the textbook rule's, against the same demand."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import warn
from priorcast.inventory.ordering.decision import Decision
from priorcast.inventory.ordering.lots import Lots
from priorcast.inventory.policy.levels import Policy, alike
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.policy.textbook import smoothed_cycle, textbook_levels
from priorcast.inventory.replaying.playback import TALLIES, Playback

TEXTBOOK_TARGETS = 1 - np.array([0.5, 0.3, 0.2, 0.1, 0.05, 0.02, *10.0 ** -np.r_[2:7, 8, 11]])
_POLICIES = 2 + len(TEXTBOOK_TARGETS)
"""Ours, the textbook rule at the same target, and that rule at each other target."""

Tallies = dict[str, Floats]


def replay_chunk(policies: Mapping[int, Policy], chunk: Panel) -> tuple[pd.DataFrame, Tallies]:
    """The items' table, and each policy's tallies summed over them."""
    terms, start = policies[0].terms, policies[0].origin
    shelves = []
    for rows, review, lead_time in alike(terms.timings(chunk, rounded=True)):
        panel = chunk.take(rows)
        shelf = Playback(panel.demand[:, start:], _POLICIES, review, lead_time, terms.lost_sales)
        if (arrivals := terms.arrivals(panel, start)) is not None:
            shelf.vary(arrivals, panel.seeds(policies[0].seed))
        shelves.append((rows, shelf))
    for period, policy in policies.items():
        past, forecast = chunk.window(0, policy.origin), policy.forecast(chunk, policy.origin)
        for rows, shelf in shelves:
            for time in shelf.reviews[shelf.reviews.astype(int) == period]:
                shelf.advance(time)
                _review(policy, past, forecast, rows, time - period, shelf)
    counts = np.zeros((_POLICIES, len(chunk), len(TALLIES)))
    for rows, shelf in shelves:
        counts[:, rows] = shelf.finish()
    tallies = _with_money(dict(zip(TALLIES, np.moveaxis(counts, -1, 0), strict=True)), terms, chunk)
    scored = tallies["periods"][0].round(3)
    _warn_of_gaps(chunk, start, scored)
    periods = scored if (scored % 1).any() else scored.astype(np.int64)
    table = pd.DataFrame({"item": chunk.items, "periods": periods, "demand": tallies["demand"][0]})
    own, textbook = (measures({key: each[k] for key, each in tallies.items()}) for k in (0, 1))
    for frame in (own, textbook):
        frame.loc[scored == 0] = np.nan
    totals = {key: each.sum(axis=1) for key, each in tallies.items()}
    return table.join([own, textbook.add_prefix("textbook_")]), totals


def measures(tally: Tallies) -> pd.DataFrame:
    """Rates from tallies; NaN where there was nothing to serve."""
    rates = {
        "fill_rate": ratio(tally["served"], tally["demand"], np.nan),
        "cycle_fill_rate": ratio(tally["cycle shares"], tally["cycles with demand"], np.nan),
        "service_level": 1 - ratio(tally["short cycles"], tally["cycles"], np.nan),
    }
    return pd.DataFrame(rates | {key: tally[key] for key in tally if key not in TALLIES})


def _review(
    policy: Policy,
    past: Panel,
    forecast: Distribution,
    rows: Ints,
    elapsed: float,
    shelf: Playback,
) -> None:
    """Place every policy's orders for the `rows`, once `elapsed` of the period is over."""
    terms, panel, supply = policy.terms, past.take(rows), shelf.supply()
    ours, our_levels = np.zeros((2, len(rows)))
    for block in policy.blocks_at(past, forecast, rows, elapsed, policy.origin + elapsed):
        decision, here = Decision(policy, block), np.searchsorted(rows, block.rows)
        our_levels[here] = decision.levels
        if shelf.started[here].any():
            ours[here] = decision.given(supply.take(here), measures=())["order"]
    smoothed = smoothed_cycle(panel.demand, *terms.timings(panel).T)
    targets = [terms.targets(panel), *(np.full(len(rows), each) for each in TEXTBOOK_TARGETS)]
    book = np.array([textbook_levels(smoothed, terms.measure, target) for target in targets])
    orders = np.vstack([ours, Lots.of(terms, panel).covering(book - shelf.position[1:])])
    shelf.place(orders * shelf.started)
    # An item that has not been launched is not stocked.
    shelf.start(panel.observed.any(axis=1) & ~shelf.started, np.vstack([our_levels, book]))


def _with_money(tally: Tallies, terms: Terms, chunk: Panel) -> Tallies:
    tally["mean_on_hand"] = ratio(tally["held"], tally["periods"])
    if terms.price is not None:
        tally["stock_value"] = tally["mean_on_hand"] * terms.prices(chunk)
    if terms.holding_cost and terms.shortage_cost:
        tally["holding_cost"] = tally["held"] * terms.holding_cost.of(chunk)
        tally["shortage_cost"] = (tally["demand"] - tally["served"]) * terms.shortage_cost.of(chunk)
        tally["cost"] = tally["holding_cost"] + tally["shortage_cost"]
    return tally


def _warn_of_gaps(chunk: Panel, start: int, scored: Floats) -> None:
    short = np.zeros(chunk.demand.shape, bool) if chunk.stockout is None else chunk.stockout
    problems = {
        "There is no history before the holdout, so the replay starts once there is": (
            ~chunk.observed[:, :start].any(axis=1)
        ),
        "No whole cycle was observed in the holdout, so nothing is scored": scored == 0,
        "Held-out stock-outs hide some demand, which flatters the delivered fill rate": (
            short[:, start:].any(axis=1)
        ),
    }
    for problem, items in problems.items():
        if items.any():
            warn(problem, chunk.take(items).items)
