"""`replay`: the ordering decision run through held-out history, beside the textbook rule."""

from __future__ import annotations

from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from priorcast.checks import whole_number
from priorcast.data.reading import Source
from priorcast.errors import InputError, plural
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.forecasters.prediction import fit_caveat, was_tuned_after
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Model
from priorcast.inventory.options import ReplayOptions, spelled_out, split
from priorcast.inventory.planning import Job
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.replaying.contest import TEXTBOOK_TARGETS, measures, replay_chunk
from priorcast.inventory.replaying.playback import review_times
from priorcast.inventory.replaying.result import Replay

_OF_TODAY = ("on_hand", "on_order", "supplier", "description", "do_not_reorder")
"""What the item list says of today, and not of the past."""


@spelled_out(ReplayOptions)
def replay(
    data: Source, model: Model | None = None, *, holdout: int = 12, **options: Unpack[ReplayOptions]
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
    holdout = whole_number(holdout, "The holdout")
    job = Job(data, model, *split(ReplayOptions, options))
    job.catalogue = catalogue = job.catalogue.finished()
    name, chosen, job.model = job.name, job.model, sharing(job.model)
    sample, start = catalogue.sample, catalogue.sample.periods - holdout
    terms = job.settle(skip=_OF_TODAY, origin=max(start, 0))
    timings = job.overview.timings
    _check_holdout(holdout, sample.periods, timings.sum(axis=1).min())
    reviews = np.concatenate([review_times(review, lead, holdout) for review, lead in timings])
    periods = np.unique(reviews.astype(int)).tolist()
    policies = {t: job.plan(orders=True, origin=start + t).policy for t in periods}
    work, size = partial(replay_chunk, policies), policies[0].items_per_chunk
    parts = catalogue.map(work, items_per_chunk=size, label="Replaying")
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
    if (timings % 1).any():
        notes.append("Each period's demand is spread evenly over it, which flatters both rules.")
    return Replay(
        _table=pd.concat([part[0] for part in parts], ignore_index=True),
        model=name,
        summary=summary,
        textbook_curve=curve,
        _measure=terms.measure,
        **catalogue.result_fields(*notes, verdict, inputs=job.inputs),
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
