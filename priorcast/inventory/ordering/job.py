"""`order`: from a sales export and an item list to a purchase order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, overheard, plural, warn
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Model
from priorcast.inventory.options import OrderOptions, spelled_out, split
from priorcast.inventory.ordering.customer_orders import CustomerOrders
from priorcast.inventory.ordering.deliveries import Deliveries, days_at, now_in
from priorcast.inventory.ordering.documents import check_folder, documents, written_note
from priorcast.inventory.ordering.limits import LatestBlocks, has_limits, settle
from priorcast.inventory.ordering.lines import heading_of, order_lines
from priorcast.inventory.ordering.open_orders import OrderFile
from priorcast.inventory.ordering.order_sheet import (
    find_customer_orders,
    find_open_orders,
    opened_early,
    unused_sheet_notes,
)
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.inventory.planning import SHEETS, Job
from priorcast.inventory.policy.attention import with_priorities
from priorcast.inventory.policy.item_columns import ItemColumns
from priorcast.inventory.policy.position import DEDUCTIONS
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.suppliers.files import SupplierFiles

_NOTABLE = 0.1
"""A share of the order."""


@spelled_out(OrderOptions)
def order(
    data: Source, model: Model | None = None, **options: Unpack[OrderOptions]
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
    own, reading = split(OrderOptions, options)
    if own["documents"] is not None:
        check_folder(own["documents"])
    with overheard() as heard:
        own["open_orders"], reading = opened_early(own["open_orders"], data, reading)
        job = Job(data, model, own, reading)
        catalogue, sample = job.catalogue, job.catalogue.sample
        file = open_orders_of(data, own, reading, job.files)
        terms = job.settle(skip=("on_order",) if file else (), order=True)
        _warn_of_assumptions(terms, sample)
        deliveries = Deliveries.read(file, catalogue, terms.packing) if file else None
        bookings = find_customer_orders(own["customer_orders"], data, reading, file)
        booked = CustomerOrders.read(bookings, catalogue, terms.packing) if bookings else None
        is_limited, plan = has_limits(terms), job.plan(orders=True, booked=booked)
        blocks = LatestBlocks(plan.policy) if is_limited else None
        settled, of_limits = settle(plan, blocks, deliveries) if blocks else (None, [])
        lines = partial(order_lines, plan.policy, deliveries, settled)
        table = plan.tabulate(lines, "Ordering", blocks)
    notes = [*(deliveries.notes if deliveries else ()), *terms.notes]
    notes += booked.lines.notes if booked else ()
    notes += unused_sheet_notes(data, reading, **{key: own[key] for key in SHEETS})
    if deliveries and (columns := ItemColumns(sample).all("on-order")):
        notes.append(f"The open orders take the place of the column {columns[0].header!r}.")
    if terms.on_hand is None:
        notes.append("The order assumes no stock on hand.")
    notes += _of_dated_weeks(sample.calendar)
    notes.append(f"Ordered {_when(sample)} with {job.name}: {terms.describe(sample)}.")
    notes += [*weight_notes(plan.policy.model), *of_limits]
    if isinstance(table, pd.DataFrame):
        table = with_priorities(_whole_where_possible(table))
        notes += [*plan.dear_target_notes(table), *_position(table), _totals(table)]
    result = PurchaseOrder(
        _table=table,
        _curve=plan.curve,
        _period=sample.calendar.freq,
        _warnings=tuple(map(str, heard)),
        _heading=heading_of(terms, sample, own["ship_to"], own["currency"]),
        _of_limits=of_limits,
        model=job.name,
        measure=terms.measure,
        **catalogue.result_fields(*notes, inputs=[file and file.source, *job.inputs]),
    )
    if own["documents"] is None:
        return result
    paths = documents(result, own["documents"], order_number=own["order_number"])
    return replace(result, notes=(*result.notes, written_note(paths)))


def open_orders_of(
    data: Source, options: Mapping[str, Any], reading: ReadOptions, files: SupplierFiles
) -> OrderFile | None:
    """The file or sheet of open orders that the options name, or that is plainly there."""
    undated = options["on_order"] is not None
    file = find_open_orders(
        options["open_orders"], data, reading, wanted=not undated, history=files.history
    )
    if file is not None and undated:
        raise InputError("--open-orders and --on-order both say what is on its way; give one.")
    return file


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
    position = ["on_hand", *DEDUCTIONS, "on_order", "booked", "position"]
    amounts = [*position, "min_order", "min_stock", "max_stock"]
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
