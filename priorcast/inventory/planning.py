"""The steps that `stock`, `order` and `replay` share, from their options to a catalogue's plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.item_roles import has_item_list
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import collected_warnings
from priorcast.execution.catalogue import Catalogue, open_catalogue
from priorcast.forecasters.prediction import learn
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.job import warn_of_doubts
from priorcast.forecasting.models import Model, warn_of_unused_columns
from priorcast.forecasting.silences import SilenceJudge
from priorcast.inventory.ordering.customer_orders import CustomerOrders
from priorcast.inventory.policy.allocation import Steps
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.comparison import check_comparable, comparison_columns
from priorcast.inventory.policy.item_columns import codes_and_sites, site_places
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.suppliers.files import supplier_files
from priorcast.inventory.suppliers.settling import with_suppliers
from priorcast.randomness import DEFAULT_SEED

Blocks = Callable[[Panel], Iterable[Block]]
Columns = Callable[[Block], dict[str, Any]]

SHEETS = ("customer_orders", "purchases", "closures")
"""The options whose sheet is used only if it is named."""
SOURCES = (*SHEETS, "open_orders", "params")
"""The options that may name a file, which no result may overwrite."""
_DEAR_MONTHS = 6
"""A target is dear if it keeps this many months of demand on the shelf."""
_POINTS = 0.05


class Job:
    """A job's model, catalogue and terms. `options` are its own, and `reading` the reader's."""

    def __init__(
        self, data: Source, model: Model | None, options: Mapping[str, Any], reading: ReadOptions
    ) -> None:
        self._options, self.terms = options, Terms.of(**options)
        self.name, self.model = choose_model(
            model, options["params"], seed=options["seed"], registry=options["registry"]
        )
        where = {key: options.get(key) for key in ("jobs", "client", "output")}
        self.catalogue = open_catalogue(data, reading, **where)
        warn_of_unused_columns(self.name, self.model, reading)
        self.files = supplier_files(options["purchases"], options["closures"], data, reading)
        self.inputs = [model, *map(options.get, SOURCES)]

    def settle(
        self, skip: tuple[str, ...], *, order: bool = False, origin: int | None = None
    ) -> Terms:
        """Complete the terms from the item columns, other than `skip`, and the suppliers' files.

        An `order` takes usual headers even if there is no item list.
        """
        sample = self.catalogue.sample
        terms = self.terms.settled(sample, recognise=order or has_item_list(sample), skip=skip)
        lacks_orders = order and "on_order" not in skip and not terms.on_order
        self.terms = with_suppliers(
            terms, self.catalogue, self.files, origin=origin, lacks_orders=lacks_orders
        )
        return self.terms

    @cached_property
    def overview(self) -> Overview:
        overview = Overview.of(self.catalogue, self.terms)
        if self._options.get("compare"):
            check_comparable(self.terms, overview)
        return overview

    def plan(
        self, *, orders: bool, origin: int | None = None, booked: CustomerOrders | None = None
    ) -> Plan:
        """With what the model learns now, or after `origin` periods. See `Policy` for the rest."""
        overview, sample = self.overview, self.catalogue.sample
        sample = sample if origin is None else sample.window(0, origin)
        model, judge = learn(self.model, sample), None
        if origin is None:
            warn_of_doubts(model)
            judge = SilenceJudge.beside(model, sample)
        seed = self._options["seed"] or DEFAULT_SEED
        policy = Policy(model, self.terms, overview, sample.periods, orders, seed, judge, booked)
        return Plan(policy, self.catalogue, bool(self._options.get("compare")))


class Plan:
    """A policy for one catalogue. In catalogue scope, `policy` meets the target over all items."""

    def __init__(self, policy: Policy, catalogue: Catalogue, compare: bool = False) -> None:
        self.policy, self.catalogue, self._compare = policy, catalogue, compare
        self.policy = self._aimed_lower(0.0)

    def tabulate(
        self, columns: Columns, label: str, blocks: Blocks | None = None
    ) -> pd.DataFrame | Path:
        """A row for each item: its name, its `columns`, and any comparison of formulas.

        `blocks` stands in for the policy's own.
        """
        parts: list[Columns] = [partial(_names, site_places(self.catalogue.sample)), columns]
        if self._compare:
            parts.append(partial(comparison_columns, self.policy))
        work = partial(_table, blocks or self.policy.blocks, parts)
        size = self.policy.items_per_chunk
        return self.catalogue.tabulate(work, items_per_chunk=size, label=label)

    def curve(self) -> pd.DataFrame:
        """The least stock for each catalogue-wide rate."""
        curve = self._steps.curve(self.policy.terms.measure)
        return curve.drop(columns="stock_value") if self.policy.terms.price is None else curve

    def dear_target_notes(self, table: pd.DataFrame) -> list[str]:
        """A note if the target takes very much stock: how much, and what a lower one would take."""
        policy, terms, sample = self.policy, self.policy.terms, self.catalogue.sample
        if terms.holding_cost is not None or (terms.targets(sample) <= _POINTS).any():
            return []
        # The table gives a rough figure, which spares most catalogues the second pass.
        lines = table.set_index("item")[["order_up_to", "mean_demand"]].reindex(list(sample.items))
        levels, means = lines.fillna(0.0).to_numpy(float).T
        prices, cycle = terms.prices(sample), terms.timings(sample).sum(axis=1)
        demand, spare = means @ prices, (levels - cycle * means) @ prices
        if not spare > _DEAR_MONTHS * policy.month * demand > 0:
            return []
        lower, held = self._aimed_lower(_POINTS), np.zeros(2)
        with collected_warnings():
            for block in policy.blocks(sample):
                system = policy.system(block)
                both = policy.levels(block), lower.levels(block, block.targets - _POINTS)
                held += [system.mean_on_hand(system.rows, each) @ block.prices for each in both]
        months = held / demand / policy.month
        stock = held * table["mean_demand"].sum() / means.sum()
        unit = " units" if terms.price is None else " in value"
        about = "" if len(sample) == self.catalogue.size else "about "
        return [
            f"The target is dear: it keeps {about}{stock[0]:,.0f}{unit} on hand, which is "
            f"{months[0]:.0f} months of demand. Five points less would keep {stock[1]:,.0f}."
        ]

    def _aimed_lower(self, points: float) -> Policy:
        """The policy for a catalogue's target less `points`. In item scope it stays as it is."""
        if self.policy.terms.scope == "item":
            return self.policy
        target = self.policy.terms.target.of(self.catalogue.sample)[0] - points
        return replace(self.policy, threshold=self._steps.threshold(target))

    @cached_property
    def _steps(self) -> Steps:
        """A pass over the catalogue, for what each unit of stock would buy."""
        work, size = self.policy.steps, self.policy.items_per_chunk
        return Steps.summed(self.catalogue.map(work, items_per_chunk=size, label="Weighing stock"))


def _names(sites: tuple[int, ...], block: Block) -> dict[str, Any]:
    return {"item": block.panel.items, **codes_and_sites(block.panel, sites)}


def _table(blocks: Blocks, parts: list[Columns], chunk: Panel) -> pd.DataFrame:
    """With the rows in the chunk's order again, and without the columns that are None."""
    tables = []
    for block in blocks(chunk):
        columns = {name: x for part in parts for name, x in part(block).items() if x is not None}
        tables.append(pd.DataFrame(columns, block.rows))
    return pd.concat(tables).sort_index().reset_index(drop=True)
