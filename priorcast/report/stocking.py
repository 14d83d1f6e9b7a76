"""The report's order or stock levels, and what the same rule delivered on past demand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.item_roles import has_item_list, role_of
from priorcast.data.panel import Panel
from priorcast.errors import InputError, PriorcastError, collected_warnings, warn
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.forecasters.prediction import was_tuned_after
from priorcast.inventory.options import ReplayOptions, StockOptions, only
from priorcast.inventory.ordering.job import order
from priorcast.inventory.policy.item_columns import ItemColumns
from priorcast.inventory.policy.job import stock
from priorcast.inventory.policy.result import StockLevels
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.replaying.job import replay
from priorcast.inventory.replaying.result import Replay

_MOST_CYCLES = 12  # each costs a fit
_MOST_SPLIT_ITEMS = 250
"""Times that are not whole periods need simulated paths at each cycle, so a sample is replayed."""
_LIMITS = ("min_value", "max_value", "load", "min_load", "max_load")
_OF_BUYING = ("holding_cost", "shortage_cost", "pack_size", "min_order", "open_orders", "supplier")
_OF_ANY_FILE = ("decimal", "encoding")
_FROM_HEADERS = ("review", "lead_time", "price", "pack_size", "min_order")


@dataclass(frozen=True, eq=False)
class Stocking:
    """`result` is a `PurchaseOrder` where the stock on hand is known.

    `replay` covers the last `holdout` periods, and is None if it could not be run.
    """

    terms: Terms
    result: StockLevels
    curve: pd.DataFrame
    replay: Replay | None
    holdout: int
    replay_is_fit: bool
    splits_periods: bool

    @property
    def is_order(self) -> bool:
        return self.terms.on_hand is not None


def settle_terms(panel: Panel, options: Mapping[str, Any]) -> Terms:
    """Those of `order` if the stock on hand is known, and else of `stock`, with values checked."""
    panel = _without_unasked_columns(panel, options)
    terms, dated = Terms.of(**options), options["open_orders"] is not None
    known = terms.on_hand is not None or bool(ItemColumns(panel).all("on-hand", "available"))
    if terms.on_order is not None and not known:
        raise InputError("--on-order needs --on-hand too; give --on-hand 0 if there is none.")
    if not known and any(options[key] is not None for key in _LIMITS):
        raise InputError("Limits on the order need the stock on hand; name it with --on-hand.")
    if dated and not known:
        warn("The open orders were not used, as no stock on hand is known; name it with --on-hand.")
    if options["customer_orders"] is not None and not known:
        warn("The customer orders were not used, as no stock on hand is known; give --on-hand.")
    with collected_warnings():  # the job that uses the terms gives them
        recognise = known or has_item_list(panel)
        terms = terms.settled(panel, recognise=recognise, skip=("on_order",) if dated else ())
        terms.check(panel)
    return terms


def _without_unasked_columns(panel: Panel, options: Mapping[str, Any]) -> Panel:
    """As in `stock`, a header is taken unasked only with an item list or an option for buying."""
    if has_item_list(panel) or any(options[key] is not None for key in (*_OF_BUYING, *_LIMITS)):
        return panel
    named = [value.casefold() for value in options.values() if isinstance(value, str)]
    named += [value.rpartition(":")[0] for value in named]
    harmless = (None, "description", "supplier")  # they change no number
    kept = (key for key in panel.attributes if key.casefold() in named or role_of(key) in harmless)
    return replace(panel, attributes={key: panel.attributes[key] for key in kept})


def set_stock(
    panel: Panel,
    model: Forecaster,
    terms: Terms,
    options: dict[str, Any],
    reading: Mapping[str, Any],
) -> Stocking:
    panel = _without_unasked_columns(panel, options)
    found = {key: term.value for key in _FROM_HEADERS if (term := getattr(terms, key))}
    of_levels = only(StockOptions, options | found)
    of_replay = only(ReplayOptions, options | found)
    result: StockLevels
    if terms.on_hand is not None:
        of_files = {key: value for key, value in reading.items() if key in _OF_ANY_FILE}
        result = order(panel, model, **options | of_files)
    else:
        if terms.holding_cost is not None:
            of_levels["service_level"] = pd.Series(terms.targets(panel), panel.items)
        result = stock(panel, model, **of_levels)
    timings = terms.timings(panel)
    review, lead_time = map(math.ceil, timings.min(axis=0))
    splits = bool((timings % 1).any())
    tried = panel.take(np.sort(np.argsort(panel.seeds())[:_MOST_SPLIT_ITEMS])) if splits else panel
    periods = panel.finished().periods
    holdout = min(periods // 3, lead_time + _MOST_CYCLES * review)
    # These passes would repeat the warnings above, or speak of periods long past.
    with collected_warnings():
        curve = result.curve
        try:
            replayed = replay(tried, sharing(model, "whole"), holdout=holdout, **of_replay)
        except PriorcastError:
            replayed = None
    is_fit = was_tuned_after(model, panel.calendar, periods - holdout)
    return Stocking(terms, result, curve, replayed, holdout, is_fit, splits)
