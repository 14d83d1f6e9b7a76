"""The report's stock levels, and what the same rule delivered on past demand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import PriorcastError, collected_warnings
from priorcast.forecasters.contract import Forecaster
from priorcast.inventory.policy.job import stock
from priorcast.inventory.policy.result import StockLevels
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.replaying.job import replay
from priorcast.inventory.replaying.result import Replay

_MOST_CYCLES = 12  # each costs a fit


@dataclass(frozen=True, eq=False)
class Stocking:
    """`replay` covers the last `holdout` periods, and is None if it could not be run."""

    terms: Terms
    levels: StockLevels
    curve: pd.DataFrame
    replay: Replay | None
    holdout: int


def check_columns(panel: Panel, terms: Terms) -> None:
    """Find a misspelt column or a bad value before the long work starts."""
    for term in filter(None, (terms.review, terms.lead_time, terms.target, terms.price)):
        term.of(panel)


def set_stock(
    panel: Panel,
    model: Forecaster,
    policy: Mapping[str, Any],
    position: Mapping[str, Any],
    run: Mapping[str, Any],
) -> Stocking:
    levels = stock(panel, model, **policy, **position, **run)
    terms = Terms.of(policy)
    review, lead_time = (
        math.ceil(term.of(panel).min()) for term in (terms.review, terms.lead_time)
    )
    holdout = min(panel.periods // 3, lead_time + _MOST_CYCLES * review)
    # These passes would repeat the warnings above, or speak of periods long past.
    with collected_warnings():
        curve = levels.curve
        try:
            replayed = replay(panel, model, holdout=holdout, **policy, **run)
        except PriorcastError:
            replayed = None
    return Stocking(terms, levels, curve, replayed, holdout)
