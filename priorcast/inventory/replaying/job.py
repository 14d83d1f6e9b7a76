"""`replay`: the ordering decision run through held-out history, beside the textbook rule."""

from __future__ import annotations

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.checks import whole_number
from priorcast.data.companions.item_roles import has_item_list
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.forecasters.tuned_periods import fit_caveat, was_tuned_after
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model, Params, warn_of_unused_columns
from priorcast.inventory.policy.levels import plan
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.term import PerItem
from priorcast.inventory.policy.terms import DEFAULT_DRAWS, ONE_PERIOD, Terms
from priorcast.inventory.replaying.contest import TEXTBOOK_TARGETS, measures, replay_chunk
from priorcast.inventory.replaying.playback import review_times
from priorcast.inventory.replaying.result import Replay
from priorcast.inventory.suppliers.files import supplier_files
from priorcast.inventory.suppliers.settling import with_suppliers
from priorcast.plugins.registry import Registry

_OF_TODAY = ("on_hand", "on_order", "supplier", "description", "do_not_reorder")
"""What the item list says of today, and not of the past."""


def replay(
    data: Source,
    model: Model | None = None,
    *,
    holdout: int = 12,
    review: PerItem = ONE_PERIOD,
    lead_time: PerItem = ONE_PERIOD,
    fill_rate: PerItem | None = None,
    service_level: PerItem | None = None,
    holding_cost: PerItem | None = None,
    shortage_cost: PerItem | None = None,
    definition: str = "volume",
    lost_sales: bool = False,
    scope: str = "item",
    sell_within: PerItem | None = None,
    purchases: Source | None = None,
    closures: Source | None = None,
    price: PerItem | None = None,
    pack_size: PerItem | None = None,
    min_order: PerItem | None = None,
    draws: int = DEFAULT_DRAWS,
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Replay:
    """Place the orders of `priorcast.order` through past periods, and say what they delivered.

    At each review the model is fitted again on the periods before it. An item starts at its first
    review with some history, with its level on hand. It is scored over the whole cycles that follow
    its lead time.

    Parameters
    ----------
    data
        The demand history: anything that `priorcast.read` takes.
    model
        The forecaster, or its name; `pooled` by default.
    holdout
        The number of periods at the end to replay.
    review, lead_time, fill_rate, service_level, holding_cost, shortage_cost, definition
        As for `priorcast.order`. Costs add the columns `holding_cost, shortage_cost, cost`.
    lost_sales, scope, sell_within, purchases, closures, price, pack_size, min_order, draws
        As for `priorcast.order`.
    params, seed, registry, jobs, client, **read_options
        As for `priorcast.forecast`.

    Returns
    -------
    Replay
        The service and the stock of each item and of the catalogue, beside the textbook rule's.

    Examples
    --------
    >>> result = replay([4, 6, 5, 5, 3, 9, 5, 4], "poisson", holdout=4, fill_rate=0.9)
    >>> print(result.summary["fill_rate"].round(2).tolist())
    [0.89, 0.67]
    """
    terms = Terms.of(
        review=review,
        lead_time=lead_time,
        fill_rate=fill_rate,
        service_level=service_level,
        holding_cost=holding_cost,
        shortage_cost=shortage_cost,
        definition=definition,
        lost_sales=lost_sales,
        scope=scope,
        sell_within=sell_within,
        price=price,
        pack_size=pack_size,
        min_order=min_order,
        draws=draws,
    )
    holdout = whole_number(holdout, "The holdout")
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    warn_of_unused_columns(name, chosen, read_options)
    sample, start = catalogue.sample, catalogue.sample.periods - holdout
    terms = terms.settled(sample, recognise=has_item_list(sample), skip=_OF_TODAY)
    files = supplier_files(purchases, closures, data, read_options)
    terms = with_suppliers(terms, catalogue, files, origin=max(start, 0))
    overview = Overview.of(catalogue, terms)
    _check_holdout(holdout, sample.periods, overview.timings.sum(axis=1).min())
    reviews = np.concatenate([review_times(r, lead, holdout) for r, lead in overview.timings])
    plan_at = partial(plan, catalogue, sharing(chosen), terms, overview, seed, orders=True)
    policies = {t: plan_at(origin=start + t)[0] for t in np.unique(reviews.astype(int)).tolist()}
    parts = catalogue.map(
        partial(replay_chunk, policies),
        items_per_chunk=policies[0].items_per_chunk,
        label="Replaying",
    )
    totals = measures({key: np.sum([part[1][key] for part in parts], 0) for key in parts[0][1]})
    summary = totals[:2].copy()
    summary.insert(0, "policy", [name, "textbook"])
    curve = totals[2:].reset_index(drop=True)
    curve.insert(0, "target", TEXTBOOK_TARGETS)
    verdict = (
        _cost_verdict(summary, curve) if terms.holding_cost else _verdict(summary, curve, terms)
    )
    if was_tuned_after(chosen, sample.calendar, start):
        verdict += f" {fit_caveat(name)}"
    span = plural(holdout, sample.calendar.freq)
    notes = [*terms.notes, f"Replayed the last {span} with {name}: {terms.describe(sample)}."]
    notes += weight_notes(policies[max(policies)].model, "At the last review: ")
    if (overview.timings % 1).any():
        notes.append("Each period's demand is spread evenly over it, which flatters both rules.")
    return Replay(
        _table=pd.concat([part[0] for part in parts], ignore_index=True),
        model=name,
        summary=summary,
        textbook_curve=curve,
        _measure=terms.measure,
        **catalogue.result_fields(*notes, verdict, inputs=(purchases, closures, model, params)),
    )


def _check_holdout(holdout: int, periods: int, shortest_span: float) -> None:
    if holdout >= periods:
        raise InputError(
            f"The holdout is {holdout}, but the history has only {plural(periods, 'period')}; "
            "hold out fewer, so that some are left to forecast from."
        )
    if holdout < shortest_span:
        raise InputError(
            f"No cycle would end within a holdout of {holdout}; make it at least the lead time "
            f"plus the review period, {np.ceil(shortest_span):.0f}."
        )


def _cost_verdict(summary: pd.DataFrame, curve: pd.DataFrame) -> str:
    ours, textbook = summary["cost"]
    best = min(textbook, curve["cost"].min())
    return (
        f"It cost {ours:,.0f}. The textbook rule cost {textbook:,.0f}, and {best:,.0f} at the "
        "target that was best in hindsight."
    )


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
