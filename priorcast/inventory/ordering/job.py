"""`order`: from a sales export and an item list to a purchase order."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, overheard, plural, warn
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model, Params, warn_of_unused_columns
from priorcast.inventory.ordering.customer_orders import CustomerOrders
from priorcast.inventory.ordering.deliveries import Deliveries, days_at, now_in
from priorcast.inventory.ordering.documents import check_folder, written_note
from priorcast.inventory.ordering.documents import documents as write_documents
from priorcast.inventory.ordering.limits import RememberingPolicy, has_limits, settle
from priorcast.inventory.ordering.lines import heading_of, order_lines, supply_of
from priorcast.inventory.ordering.order_sheet import (
    find_customer_orders,
    find_open_orders,
    opened_early,
    unused_sheet_notes,
)
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.inventory.policy.attention import with_priorities
from priorcast.inventory.policy.comparison import check_comparable
from priorcast.inventory.policy.dear_target import dear_target_notes
from priorcast.inventory.policy.item_columns import ItemColumns, site_places
from priorcast.inventory.policy.job import least_stock_curve, table_by_block
from priorcast.inventory.policy.levels import plan
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.position import DEDUCTIONS
from priorcast.inventory.policy.term import PerItem
from priorcast.inventory.policy.terms import DEFAULT_DRAWS, ONE_PERIOD, Terms
from priorcast.inventory.suppliers.files import supplier_files
from priorcast.inventory.suppliers.settling import with_suppliers
from priorcast.plugins.registry import Registry

_NOTABLE = 0.1
"""A share of the order."""


def order(
    data: Source,
    model: Model | None = None,
    *,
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
    on_hand: PerItem | None = None,
    on_order: PerItem | None = None,
    open_orders: Source | None = None,
    customer_orders: Source | None = None,
    pack_size: PerItem | None = None,
    min_order: PerItem | None = None,
    supplier: str | None = None,
    min_value: PerItem | None = None,
    max_value: float | None = None,
    load: PerItem | None = None,
    min_load: PerItem | None = None,
    max_load: PerItem | None = None,
    documents: str | Path | None = None,
    ship_to: str | None = None,
    currency: str | None = None,
    order_number: str | None = None,
    compare: bool = False,
    draws: int = DEFAULT_DRAWS,
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
    **read_options: Unpack[ReadOptions],
) -> PurchaseOrder:
    """Decide how much of each item to order now, for a service target or for the least cost.

    Give the item list as `items=`. Columns with usual headers, such as "On hand" or "Lead time
    (days)", fill the options that are left out, and the notes say which. Each option that can
    differ by item is a number, a column's name, or a mapping from item to value.

    Parameters
    ----------
    data
        The sales: anything that `priorcast.read` takes. The order is placed where they end.
    model
        The forecaster, or its name; `pooled` by default.
    review, lead_time
        The time until the next order, and until this one arrives: periods, or a time such as
        "45d", "6w" or "2m". A lead time may be a range, such as "30d-60d".
    fill_rate, service_level, definition, scope
        The service target, as for `priorcast.stock`; a fill rate of 0.95 by default.
    holding_cost, shortage_cost
        In place of a target: the cost of a unit left at a period's end, and of one not served.
    lost_sales
        Whether unmet demand is lost. Otherwise it waits for the next delivery.
    sell_within, purchases, closures
        As for `priorcast.stock`.
    price
        The cost of a unit, which gives the order its value.
    on_hand
        The stock now; below zero if backorders are waiting.
    on_order
        Stock that was ordered and has not come, where its due dates are not known.
    open_orders
        In place of `on_order`: a file, a frame or a sheet's title, with the columns `item, due,
        quantity`. A sheet such as "Open orders" is used unasked, unless this is "none".
    customer_orders
        Demand that is already booked, with the same columns. It is served first, and replaces the
        part of the forecast that it would have been.
    pack_size, min_order
        An order is a whole number of packs, and either nothing or at least the minimum.
    supplier
        The column by which the order is split.
    min_value, max_value
        Each supplier's minimum, to which a short order is topped up unless it is better put off;
        and the budget for the whole order, which is spent where it serves most.
    load, min_load, max_load
        The weight or volume of a unit, and the limits on its total for each supplier.
    documents, ship_to, currency, order_number
        A folder for the documents to send, and what they say; see `priorcast.documents`.
    compare
        Whether to add the level and the real fill rate of each approximate formula.
    draws
        The paths an item along which stock is projected.
    params, seed, registry, jobs, client, output, **read_options
        As for `priorcast.forecast`.

    Returns
    -------
    PurchaseOrder
        Its table has a row for every item: `item, description, supplier, on_hand, on_order, order,
        value, safety_stock, cover, run_out, attention`, and then the statistics behind them.
        Where the files have them, it also has `code, site`, `reserved, expired, blocked, booked,
        position`, `adjustment` and `currency`.

    Examples
    --------
    >>> import pandas as pd
    >>> months = pd.period_range("2025-01", periods=6, freq="M").astype(str)
    >>> sales = pd.DataFrame([[32] * 6, [5] * 6], pd.Index(["bolt", "nut"], name="item"), months)
    >>> items = pd.DataFrame({"item": ["bolt", "nut"], "On hand": [40, 90], "Pack size": [25, 10]})
    >>> order(sales, "poisson", items=items, lead_time="45d").table[["item", "order", "attention"]]
       item  order    attention
    0  bolt     50  running out
    1   nut      0  overstocked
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
        on_hand=on_hand,
        on_order=on_order,
        pack_size=pack_size,
        min_order=min_order,
        supplier=supplier,
        min_value=min_value,
        max_value=max_value,
        load=load,
        min_load=min_load,
        max_load=max_load,
        draws=draws,
    )
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    if documents is not None:
        check_folder(documents)
    with overheard() as heard:
        open_orders, read_options = opened_early(open_orders, data, read_options)
        catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
        warn_of_unused_columns(name, chosen, read_options)
        sample = catalogue.sample
        files = supplier_files(purchases, closures, data, read_options)
        file = find_open_orders(
            open_orders, data, read_options, wanted=on_order is None, history=files.history
        )
        if file is not None and on_order is not None:
            raise InputError("--open-orders and --on-order both say what is on its way; give one.")
        terms = terms.settled(sample, recognise=True, skip=("on_order",) if file else ())
        terms = with_suppliers(terms, catalogue, files, lacks_orders=not (file or terms.on_order))
        _warn_of_assumptions(terms, sample)
        deliveries = Deliveries.read(file, catalogue, terms.packing) if file else None
        bookings = find_customer_orders(customer_orders, data, read_options, file)
        booked = CustomerOrders.read(bookings, catalogue, terms.packing) if bookings else None
        overview = Overview.of(catalogue, terms)
        if compare:
            check_comparable(terms, overview)
        is_limited = has_limits(terms)
        policy, steps = plan(catalogue, chosen, terms, overview, seed, orders=True, booked=booked)
        deciding, settled = policy, None
        of_limits: list[str] = []
        if is_limited:
            deciding = RememberingPolicy.of(policy)
            settled, of_limits = settle(deciding, catalogue, partial(supply_of, deliveries, terms))
        table = catalogue.tabulate(
            partial(
                table_by_block,
                deciding,
                partial(order_lines, deliveries, settled, site_places(sample), compare),
            ),
            items_per_chunk=policy.items_per_chunk,
            label="Ordering",
        )
    notes = [*(deliveries.notes if deliveries else ()), *terms.notes]
    notes += booked.lines.notes if booked else ()
    notes += unused_sheet_notes(
        data, read_options, customer_orders=customer_orders, purchases=purchases, closures=closures
    )
    if deliveries and (columns := ItemColumns(sample).all("on-order")):
        notes.append(f"The open orders take the place of the column {columns[0].header!r}.")
    if terms.on_hand is None:
        notes.append("The order assumes no stock on hand.")
    notes += _of_dated_weeks(sample.calendar)
    notes.append(f"Ordered {_when(sample)} with {name}: {terms.describe(sample)}.")
    notes += weight_notes(policy.model)
    notes += of_limits
    if isinstance(table, pd.DataFrame):
        table = with_priorities(_whole_where_possible(table))
        notes += dear_target_notes(policy, catalogue, steps, table)
        notes += [*_position(table), _totals(table)]
    result = PurchaseOrder(
        _table=table,
        _curve=partial(least_stock_curve, policy, catalogue, steps),
        _period=sample.calendar.freq,
        _warnings=tuple(map(str, heard)),
        _heading=heading_of(terms, sample, ship_to, currency),
        _of_limits=of_limits,
        model=name,
        measure=terms.measure,
        **catalogue.result_fields(
            *notes,
            inputs=(file and file.source, customer_orders, purchases, closures, model, params),
        ),
    )
    if documents is None:
        return result
    paths = write_documents(result, documents, order_number=order_number)
    return replace(result, notes=(*result.notes, written_note(paths)))


def _warn_of_assumptions(terms: Terms, sample: Panel) -> None:
    if terms.on_hand is None:
        warn("No stock on hand was found, so the order assumes none; name it with --on-hand.")
    if terms.is_open("lead_time") and not terms.suppliers.learnt:
        unit = sample.calendar.freq
        warn(f"No lead time was found, so the order assumes 1 {unit}; give it with --lead-time.")


def _of_dated_weeks(calendar: Calendar) -> list[str]:
    """Reading a week's last day as its first would bring every due date six days nearer."""
    if calendar.freq != "week" or calendar.week_end:
        return []
    weekday = pd.Timestamp(calendar.first_days([0])[0]).day_name()
    note = (
        f"Each week is taken to begin on its date, a {weekday}. If it ends on it, call the column "
        "of dates 'week ending'."
    )
    return [] if weekday == "Monday" else [note]


def _when(sample: Panel) -> str:
    if sample.calendar.freq == "period":
        return f"after period {sample.calendar.labels(sample.periods - 1)[0]}"
    return f"on {days_at(sample.calendar, np.array([now_in(sample)]))[0]}, where the sales end,"


def _whole_where_possible(table: pd.DataFrame) -> pd.DataFrame:
    amounts = [
        "on_hand",
        *DEDUCTIONS,
        "on_order",
        "booked",
        "position",
        "min_order",
        "min_stock",
        "max_stock",
    ]
    whole = [name for name in table.filter(amounts) if not (table[name] % 1).any()]
    return table.astype(dict.fromkeys(whole, np.int64))


def _position(table: pd.DataFrame) -> list[str]:
    if "position" not in table:
        return []
    less = " and ".join(
        f"{table[kind].sum():,.0f} {kind}" for kind in (*DEDUCTIONS, "booked") if kind in table
    )
    on_hand, on_order, position = table[["on_hand", "on_order", "position"]].sum()
    return [
        f"The position is {position:,.0f} units: {on_hand:,.0f} on hand, less {less}, plus "
        f"{on_order:,.0f} on order."
    ]


def _totals(table: pd.DataFrame) -> str:
    lines = table[table["order"] > 0]
    said = f"To order: {plural(int(lines['order'].sum()), 'unit')} on {plural(len(lines), 'line')}"
    if "value" in lines:
        values = lines["value"].groupby(lines.get("currency", pd.Series("", lines.index))).sum()
        amounts = [f"{value:,.2f} {currency}".strip() for currency, value in values.items()]
        said += f", worth {' and '.join(amounts) or '0.00'}"
        if unpriced := int(lines["value"].isna().sum()):
            said += f" without {plural(unpriced, 'line')} with no price"
    size = lines["order"] if "currency" in lines else lines.get("value", lines["order"])
    if (guessed := size[lines["attention"].str.match(r"new\b")].sum()) > _NOTABLE * size.sum():
        said += f". New items, with little to go on, are {guessed / size.sum():.0%} of it"
    looks = int(table["priority"].count())
    return f"{said}. To look at: {looks:,} of {plural(len(table), 'item')}."
