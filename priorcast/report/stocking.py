"""The report's stock levels, and what the same rule delivered on past demand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import PriorcastError, collected_warnings
from priorcast.forecasters.contract import Forecaster
from priorcast.inventory.job import stock
from priorcast.inventory.replaying import replay
from priorcast.inventory.result import Replay, StockLevels
from priorcast.inventory.terms import Terms, check_terms

_MOST_REPLAYED = 12


@dataclass(frozen=True, eq=False)
class Stocking:
    """`replay` covers the last `holdout` periods, and is None if they hold no whole cycle."""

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
    holdout = min(panel.periods // 3, _MOST_REPLAYED)
    # These passes would repeat the warnings above, or speak of periods long past.
    with collected_warnings():
        curve = levels.curve
        try:
            replayed = replay(panel, model, holdout=holdout, **policy, **run)
        except PriorcastError:
            replayed = None
    return Stocking(check_terms(**policy), levels, curve, replayed, holdout)
