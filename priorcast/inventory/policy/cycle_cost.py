"""The metric `cost`, once its terms are settled for a catalogue."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.companions.item_roles import has_item_list
from priorcast.data.panel import Panel
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters import Naive
from priorcast.inventory.cycles.timeline import DIGITS
from priorcast.inventory.policy.levels import Policy, alike
from priorcast.inventory.policy.listed_terms import RECOGNISED
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.terms import Terms
from priorcast.metrics.contract import Cells, Metric, past_of


@dataclass(frozen=True, eq=False)
class CycleCost(Metric):
    """A cycle's cost falls in its last period. The other cells weigh nothing."""

    policy: Policy
    _least_horizon: int = 1
    _notes: tuple[str, ...] = ()
    ratio_of_sums = True
    needs_distribution = True
    undefined = "a period of the lead time or review is not scored"

    @classmethod
    def of(cls, options: Mapping[str, Any], sample: Panel) -> CycleCost:
        # Today's stock and status say nothing of what a past forecast was worth.
        others = tuple(role for role in RECOGNISED if role not in options)
        terms = Terms.of(**options)
        terms = terms.settled(sample, recognise=has_item_list(sample), skip=others)
        overview = Overview.of(open_catalogue(sample, {}, jobs=1), terms)
        # It is handed each forecast, so its own model never runs.
        policy = Policy(Naive(), terms, overview, sample.periods, orders=False)
        note = f"Costs are the mean for one item and cycle: {terms.describe(sample)}."
        return cls(policy, int(np.ceil(_lengths(terms, sample).max())), (*terms.notes, note))

    def loss(self, cells: Cells) -> Floats:
        past, terms, horizon = past_of(cells), self.policy.terms, cells.actual.shape[1]
        lengths = _lengths(terms, past)
        # Demand comes at an even rate within a period, as in a replay.
        shares = np.clip(lengths - np.arange(horizon), 0.0, 1.0)
        demand = np.where(shares > 0, shares * cells.actual, 0.0).sum(axis=1)
        known = np.flatnonzero(~np.isnan(demand) & (lengths[:, 0] <= horizon))
        costs, forecast = np.full(len(past), np.nan), cells.distribution
        for rows, review, lead_time in alike(terms.timings(past)[known]):
            for block in self.policy.blocks_of(past, forecast, known[rows], 0.0, review, lead_time):
                left = self.policy.levels(block) - demand[block.rows]
                holding = terms.values("holding_cost", block.panel) * review
                shortage = terms.values("shortage_cost", block.panel)
                costs[block.rows] = np.maximum(holding * left, -shortage * left)
        return np.where(shares > 0, costs[:, None] * self.weight(cells), 0.0)

    def weight(self, cells: Cells) -> Floats:
        last = np.ceil(_lengths(self.policy.terms, past_of(cells))) - 1
        return (np.arange(cells.actual.shape[1]) == last).astype(float)


def _lengths(terms: Terms, panel: Panel) -> Floats:
    """Items × 1: the lead time plus the review period."""
    return terms.timings(panel).sum(axis=1, keepdims=True).round(DIGITS)
