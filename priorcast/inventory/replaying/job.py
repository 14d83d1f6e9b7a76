"""`replay`: a policy run through held-out history, beside the textbook rule."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints, ratio
from priorcast.checks import whole_number
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural, warn
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.hindsight import has_hindsight, hindsight_caveat
from priorcast.forecasting.models import Model, Params, choose_model, warn_of_unused_columns
from priorcast.inventory.policy.levels import Policy, plan
from priorcast.inventory.policy.overview import survey, timings_of
from priorcast.inventory.policy.result import Replay
from priorcast.inventory.policy.terms import DEFAULT_DRAWS, PerItem, Terms, check_terms
from priorcast.inventory.policy.textbook import smoothed_cycle, textbook_levels
from priorcast.inventory.replaying.playback import TALLIES, play
from priorcast.plugins.registry import Registry
from priorcast.randomness import DEFAULT_SEED

_TEXTBOOK_TARGETS = 1 - np.array([0.5, 0.3, 0.2, 0.1, 0.05, 0.02, *10.0 ** -np.r_[2:7, 8, 11]])


def replay(
    data: Source,
    model: Model | None = None,
    *,
    holdout: int = 12,
    review: PerItem = 1,
    lead_time: PerItem = 1,
    fill_rate: PerItem | None = None,
    service_level: PerItem | None = None,
    definition: str = "volume",
    lost_sales: bool = False,
    scope: str = "item",
    price: PerItem | None = None,
    draws: int = DEFAULT_DRAWS,
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Replay:
    """Run the policy of `stock` through the last `holdout` periods, and say what it delivered.

    At each review the model is fitted again on the periods before it. An item starts at its
    first review with some history, with that level on hand. It is scored over the whole cycles that
    follow its lead time.
    """
    terms = check_terms(
        review=review,
        lead_time=lead_time,
        fill_rate=fill_rate,
        service_level=service_level,
        definition=definition,
        lost_sales=lost_sales,
        scope=scope,
        price=price,
        draws=draws,
    )
    holdout = whole_number(holdout, "The holdout")
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    warn_of_unused_columns(name, chosen, read_options)
    found, periods = survey(catalogue, terms), catalogue.sample.periods
    _check_holdout(holdout, periods, int(found.timings.sum(axis=1).min()))
    # An order whose cycle would outlast the data is not scored.
    timings = found.timings.tolist()
    reviews = {t for every, lead in timings for t in range(0, holdout - lead - every + 1, every)}
    plan_at = partial(plan, catalogue, chosen, terms, found, launched_only=True)
    policies = {t: plan_at(periods - holdout + t, seed or DEFAULT_SEED)[0] for t in sorted(reviews)}
    parts = catalogue.map(
        partial(_replay_chunk, policies),
        items_per_chunk=policies[0].items_per_chunk,
        label="Replaying",
    )
    totals = _measures(np.sum([part[1] for part in parts], axis=0), terms)
    summary = totals[:2].copy()
    summary.insert(0, "policy", [name, "textbook"])
    curve = totals[2:].reset_index(drop=True)
    curve.insert(0, "target", _TEXTBOOK_TARGETS)
    unit, verdict = catalogue.sample.calendar.freq, _verdict(summary, curve, terms)
    if has_hindsight(chosen, catalogue.sample.calendar, periods - holdout):
        verdict += f" {hindsight_caveat(name)}"
    return Replay(
        _table=pd.concat([part[0] for part in parts], ignore_index=True),
        model=name,
        summary=summary,
        textbook_curve=curve,
        _measure=terms.measure,
        **catalogue.result_fields(
            f"Replayed the last {plural(holdout, unit)} with {name}: {terms.describe(unit)}.",
            verdict,
        ),
    )


def _check_holdout(holdout: int, periods: int, shortest_span: int) -> None:
    if holdout >= periods:
        raise InputError(
            f"The holdout is {holdout}, but the history has only {plural(periods, 'period')}; "
            "hold out fewer, so that some are left to forecast from."
        )
    if holdout < shortest_span:
        raise InputError(
            f"No cycle would end within a holdout of {holdout}; make it at least the lead time "
            f"plus the review period, {shortest_span}."
        )


def _replay_chunk(policies: Mapping[int, Policy], chunk: Panel) -> tuple[pd.DataFrame, Floats]:
    """The items' table, and the summed tallies of the policy and of each textbook target."""
    terms, start = policies[0].terms, policies[0].origin
    review, lead_time = timings_of(terms, chunk).T
    targets = [terms.target.of(chunk), *(np.full(len(chunk), t) for t in _TEXTBOOK_TARGETS)]
    levels = {}
    for elapsed, policy in policies.items():
        ours = np.zeros(len(chunk))
        for block in policy.blocks(chunk):
            if elapsed % block.review == 0:
                ours[block.rows] = policy.levels(block)
        smoothed = smoothed_cycle(chunk.demand[:, : policy.origin], review, lead_time)
        book = (textbook_levels(smoothed, terms.measure, target) for target in targets)
        levels[elapsed] = np.array([ours, *book])
    demand = chunk.demand[:, start:]
    first = _first_reviews(chunk, start, review)
    tallies = play(levels, demand, review, lead_time, terms.prices(chunk), terms.lost_sales, first)
    scored = tallies[0, :, TALLIES.index("periods")]
    if (scored == 0).any():
        problem = "No whole cycle was observed in the holdout, so nothing is scored"
        warn(problem, chunk.take(scored == 0).items)
    if chunk.stockout is not None and (short := chunk.stockout[:, start:].any(axis=1)).any():
        problem = "Held-out stock-outs hide some demand, which flatters the delivered fill rate"
        warn(problem, chunk.take(short).items)
    table = pd.DataFrame({"item": chunk.items, "periods": scored.astype(np.int64)})
    table["demand"] = tallies[0, :, TALLIES.index("demand")]
    own, textbook = _measures(tallies[0], terms), _measures(tallies[1], terms)
    for measures in (own, textbook):
        measures.loc[scored == 0] = np.nan
    return table.join([own, textbook.add_prefix("textbook_")]), tallies.sum(axis=1)


def _first_reviews(chunk: Panel, start: int, review: Ints) -> Ints:
    """Each item's first review with some history, since one not yet launched is not stocked."""
    unseen = (chunk.observed.cumsum(axis=1) == 0).sum(axis=1)
    first = -(-np.maximum(unseen + 1 - start, 0) // review) * review
    if first.any():
        problem = "There is no history before the holdout, so the replay starts once there is"
        warn(problem, chunk.take(first > 0).items)
    return first


def _measures(tallies: Floats, terms: Terms) -> pd.DataFrame:
    """Rates from rows of tallies; NaN where there was nothing to serve."""
    tally = dict(zip(TALLIES, tallies.T, strict=True))
    columns = {
        "fill_rate": ratio(tally["served"], tally["demand"], np.nan),
        "cycle_fill_rate": ratio(tally["cycle shares"], tally["cycles with demand"], np.nan),
        "service_level": 1 - ratio(tally["short cycles"], tally["cycles"], np.nan),
        "mean_on_hand": tally["mean on hand"],
    }
    return pd.DataFrame(columns | ({"stock_value": tally["mean value"]} if terms.price else {}))


def _verdict(summary: pd.DataFrame, curve: pd.DataFrame, terms: Terms) -> str:
    held = "stock_value" if terms.price else "mean_on_hand"
    delivered, stock = summary[terms.measure][0], summary[held][0]
    rates = curve[terms.measure].to_numpy()
    if np.isnan(delivered):
        return "There was no held-out demand to serve."
    said = f"It delivered a {terms.target.name} of {delivered:.1%}"
    if not rates[0] <= delivered <= rates[-1]:
        side = "more" if delivered > rates[-1] else "less"
        return f"{said}, {side} than the textbook rule at any target from 50% up."
    # The first setting that reaches a rate is the textbook's cheapest for it.
    rising, first = np.unique(rates, return_index=True)
    needed = np.interp(delivered, rising, curve[held].to_numpy()[first])
    if not needed:
        return f"{said}."
    return f"{said}, with {stock / needed:.2f} times the stock that the textbook needs for that."
