"""Giving each item of a catalogue what the purchases and closures say of its supplier."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.companions.matching import Names
from priorcast.data.durations import days_in_period
from priorcast.data.panel import Panel
from priorcast.data.reading.table import text_of
from priorcast.data.reading.words import folded
from priorcast.errors import plural, some_of, warn
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.cycles.lead_times import LeadTime
from priorcast.inventory.policy.item_columns import ItemColumns
from priorcast.inventory.policy.terms import Suppliers, Terms
from priorcast.inventory.suppliers.files import SupplierFiles
from priorcast.inventory.suppliers.learning import learn_times

_ITEMS_PER_CHUNK = 100_000
_FORGOTTEN_DAYS, _FORGOTTEN_TIMES = 365, 2
"""An open line that is this old, and so many times older than any took, will never come."""
_LONGEST_DAYS = 3 * 365
_SUPPLIERS_NAMED = 5


def with_suppliers(
    terms: Terms,
    catalogue: Catalogue,
    files: SupplierFiles,
    *,
    origin: int | None = None,
    lacks_orders: bool = False,
) -> Terms:
    """The terms with what was known where the sales end, or after `origin` periods.

    `lacks_orders` is whether an order is being decided with nothing said to be on its way.
    """
    purchases, closures = files
    if purchases is None and closures is None:
        return terms
    sample, notes = catalogue.sample, list(terms.notes)
    listed = ItemColumns(sample).best("supplier")
    work = partial(_items, terms, terms.supplier or (listed.header if listed else None))
    items = pd.concat(catalogue.map(work, items_per_chunk=_ITEMS_PER_CHUNK, label="Matching"))
    names, learnt, closed = Names(items.index), {}, {}
    if purchases is not None:
        lines, codes, remarks = purchases.read(names, sample.calendar)
        today = sample._today() if origin is None else sample.calendar.first_days(origin)
        items["item"] = items.index.map(codes)
        named = items.dropna().drop_duplicates("item").set_index("item")["name"]
        listed_supplier = lines["item"].map(named).fillna("")
        lines["supplier"] = lines["supplier"].mask(lines["supplier"] == "", listed_supplier)
        lines = _known_on(lines, pd.Timestamp(str(today)), purchases.table.name)
        still_open = plural(int(lines["taken"].isna().sum()), "line")
        read = f"Read {purchases.table.name} as purchases: {plural(len(lines), 'line')} by {today}"
        notes.append(" ".join([f"{read}, with {still_open} still open.", *remarks]))
        if lacks_orders and lines["taken"].isna().any():
            warn(
                f"{purchases.table.name} has {still_open} still open, which the order does not "
                "count as on its way; to count them, give it as --open-orders too."
            )
        if lines["taken"].notna().any():
            items, is_promised = _with_last_suppliers(items, lines), not terms.is_open("lead_time")
            learnt = _learnt(items, lines, days_in_period(sample.calendar.freq), is_promised)
            notes += _beside_promises(items, learnt, sample, is_promised)
        else:
            warn(f"{purchases.table.name} has no delivery by {today} to learn lead times from.")
    if closures is not None:
        lines, _, remarks = closures.read(names, sample.calendar)
        closed = _closed(items, lines, sample, closures.table.name)
        read = f"Read {plural(len(lines), 'closure')} from {closures.table.name}"
        notes.append(" ".join([f"{read}, for {plural(len(closed), 'item')}.", *remarks]))
    return replace(terms, suppliers=Suppliers(learnt, closed), notes=tuple(notes))


def _items(terms: Terms, supplier: str | None, panel: Panel) -> pd.DataFrame:
    """`promised` is in days, and 1 where no lead time is given."""
    days = terms.lead_time.of(panel) * days_in_period(panel.calendar.freq)
    columns = {
        "name": list(map(text_of, panel.attribute(supplier))) if supplier else "",
        "promised": 1.0 if terms.is_open("lead_time") else np.maximum(days, 1.0),
        "is_range": terms.lead_time.ranges(panel) > 0,
    }
    items = pd.DataFrame(columns, list(panel.items))
    return items.assign(supplier=_keys(items["name"]))


def _keys(names: pd.Series[str]) -> pd.Series[str]:
    return names.map({name: folded(name) for name in names.unique()})


def _known_on(lines: pd.DataFrame, today: pd.Timestamp, file: str) -> pd.DataFrame:
    """With the days of each line's `age`, and those `taken` if it had come by then."""
    taken = (lines["last"] - lines["first"]).dt.days.where(lines["last"] <= today)
    lines = lines.assign(age=(today - lines["first"]).dt.days, taken=taken, name=lines["supplier"])
    longest = max(_FORGOTTEN_DAYS, _FORGOTTEN_TIMES * taken[taken <= _LONGEST_DAYS].max())
    faults = {
        "received on or before the day of the order": taken <= 0,
        "that took over three years": taken > _LONGEST_DAYS,
        "received, but with no day of the order": lines["first"].isna() & lines["last"].notna(),
        f"open for over {longest:.0f} days": lines["last"].isna() & (lines["age"] > longest),
    }
    for fault, found in faults.items():
        if found.any():
            warn(f"{file}: left out {plural(int(found.sum()), 'line')} {fault}.")
    lines = lines[(lines["age"] > 0) & ~np.any(list(faults.values()), axis=0)]
    return lines.assign(supplier=_keys(lines["name"]))


def _with_last_suppliers(items: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """An item with no supplier has that of its last purchase. So do all, if no name matches."""
    latest = lines.sort_values("age").drop_duplicates("item").set_index("item")
    unnamed = (items["name"] == "") | (not items["supplier"].isin(lines["supplier"].unique()).any())
    for column in ("supplier", "name"):
        items[column] = items["item"].map(latest[column]).where(unnamed).fillna(items[column])
    return items


def _learnt(
    items: pd.DataFrame, lines: pd.DataFrame, days: float, is_promised: bool
) -> dict[str, LeadTime]:
    """A range holds for an item whose supplier has no history. `days` make a period."""
    promises = items.groupby(["supplier", "item"])["promised"].median()
    usual = lines["supplier"].map(items.groupby("supplier")["promised"].median())
    lines = lines.join(promises, on=["supplier", "item"])
    lines["promised"] = lines["promised"].fillna(usual).fillna(items["promised"].median())
    times = learn_times(lines, is_promised=is_promised)
    items = items[items["supplier"].isin(lines["supplier"].unique()) | ~items["is_range"]]
    return {
        name: times.of(supplier, code, promised / days)
        for name, supplier, code, promised in items[["supplier", "item", "promised"]].itertuples()
    }


def _beside_promises(
    items: pd.DataFrame, learnt: dict[str, LeadTime], sample: Panel, is_promised: bool
) -> list[str]:
    """A note on the suppliers that are furthest behind, each by its median item."""
    means = pd.Series({name: each.mean for name, each in learnt.items()}, dtype=float)
    items = items.assign(days=means * days_in_period(sample.calendar.freq))
    usual = items.groupby("name")[["days", "promised"]].median().dropna()
    usual = usual.loc[(usual["promised"] - usual["days"]).sort_values().index[:_SUPPLIERS_NAMED]]
    said = (
        f"{name or 'unnamed'} {days:.0f}" + (f" (promised {promised:.0f})" if is_promised else "")
        for name, days, promised in usual.itertuples()
    )
    return [f"Mean days to deliver, the latest first: {', '.join(said)}."] if learnt else []


def _closed(
    items: pd.DataFrame, lines: pd.DataFrame, sample: Panel, file: str
) -> dict[str, Floats]:
    """Each item's closures in columns, joined where they overlap. One with no supplier is all's."""
    lines = lines.sort_values("first")
    keys, positions = _keys(lines["supplier"]), sample.calendar.positions
    is_unknown = (keys != "") & ~keys.isin(items["supplier"].unique())
    if unknown := some_of(sorted(set(lines["supplier"][is_unknown]))):
        warn(f"{file}: no item has the supplier {unknown}; spell it as the item list does.")
    reopens = lines["last"] + pd.Timedelta(days=1)
    spans = np.column_stack([positions(lines["first"]), positions(reopens)])
    closed: dict[str, Floats] = {}
    for supplier, own in items.groupby("supplier"):
        starts, ends = spans[keys.isin([supplier, ""])].T
        ends = np.maximum.accumulate(ends)
        starts = np.maximum(starts, np.r_[-np.inf, ends[:-1]][: len(ends)])
        if len(starts):
            closed |= dict.fromkeys(own.index, np.column_stack([starts, ends]))
    return closed
