"""Which columns hold the items, the periods and the demand."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.date_columns import date_candidates
from priorcast.data.reading.roles.demand_columns import (
    demand_candidates,
    header_score,
    only_figures,
)
from priorcast.data.reading.roles.item_columns import item_column, joined_columns, wide_item_column
from priorcast.data.reading.roles.period_headers import (
    PeriodHeaders,
    check_other_headers,
    period_headers,
)
from priorcast.data.reading.roles.scoring import (
    Candidate,
    calendar_columns,
    is_by_day,
    is_running,
    lists_transactions,
    numbers_in,
    winner,
)
from priorcast.data.reading.table import ROWS_JUDGED, Table
from priorcast.data.reading.values.dates import NO_PERIOD
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, some_of

_NO_SERIES = (*words.MEASURES, "item", "code", "name", "helper", "clock", "order", "uom")


class NoLayout(InputError):
    """The table does not look like demand at all: a sheet of notes, say."""


@dataclass(frozen=True)
class Layout:
    """Columns by position.

    long: a row for each item and period. wide: a row an item, a column a period.
    columns: a row a period, a column an item.
    """

    kind: str
    demand: list[int]
    """Empty if the rows are counted."""
    keys: list[int] = field(default_factory=list)
    """The columns that name the item."""
    dates: list[int] = field(default_factory=list)
    """The columns that give a row's period; in wide data, the year of a row of months."""
    headers: PeriodHeaders | None = None
    spare: list[int] = field(default_factory=list)
    """Columns with none of these roles."""
    transactions: bool = False
    """Whether a row is a single sale."""
    why: dict[int, str] = field(default_factory=dict)
    """The evidence for each role that was not given by an option."""

    @property
    def has_periods(self) -> bool:
        return bool(self.dates or self.headers)


def layout_of(table: Table, settings: Settings) -> Layout:
    """The roles as far as they show among totals and notes; `completed` gives the rest."""
    if not len(table) or not table.columns:
        raise NoLayout(f"{table.name} has no rows of data; export it again with its rows.")
    keys = [table.find(name, "--item-column") for name in table.split(settings.item_column)]
    dates = [table.find(name, "--date-column") for name in table.split(settings.date_column)]
    if len(dates) > 3 or set(keys) & set(dates):
        raise InputError("--date-column takes a date, or a year and its parts, and not the item.")
    roles = settings.group, *table.drivers(settings)
    taken = {*keys, *dates, *(j for role in roles if role for j in table.called(role))}
    free = table.other_columns(taken)
    free = [j for j in free if table[j].name or not table[j].blank.all()]
    pinned = _pinned(table, settings)
    draft = Layout("long", [], keys, dates, spare=[j for j in free if j not in pinned])
    draft = with_periods(table, draft, settings)
    headers = draft.headers
    layout = _wide(table, headers, draft) if headers else _by_rows(table, draft, settings)
    used = {*layout.demand, *layout.keys, *layout.dates, *(headers.columns if headers else ())}
    return replace(layout, spare=[j for j in free if j not in used], why=draft.why)


def with_periods(table: Table, draft: Layout, settings: Settings) -> Layout:
    """Where any table by period has them: in its headers, in some columns, or in both.

    The sales, values by period, events and forecasts all find theirs here.
    """
    free, dates, named = draft.spare, draft.dates, bool(draft.dates)
    may_be_wide = settings.layout in (None, "wide") and not settings.count_rows
    headers = period_headers(table, free, settings) if may_be_wide else None
    wide = settings.layout == "wide" or bool(headers and headers.certain and not named)
    others = [j for j in free if not headers or j not in headers.demand]
    found = list(date_candidates(table, others))
    if found and not named:
        dates = max(found).columns if wide else _chosen(winner(table, found, "date"), draft.why)
    if headers and _is_year_by_month(table, headers, dates):
        return replace(
            draft, kind="wide", demand=list(headers.demand), dates=dates, headers=headers
        )
    if wide or (headers and not named and _is_wide(table, dates)):
        settings.refuse(["date_column", "count_rows"], "a wide table, whose periods are headers")
        headers = headers or _any_numbers(table, free, settings)
        return replace(draft, kind="wide", demand=list(headers.demand), dates=[], headers=headers)
    # A header that says "date" or "month", over cells that are none, is not passed over.
    for j in free:
        name = table[j].name
        if not dates and words.period_unit(name) and name != settings.demand_column:
            wrong = table[j].where(lambda text: text and not parse_label(text))
            table.refuse(wrong if wrong.any() else ~table[j].blank, [j], NO_PERIOD)
    return replace(draft, dates=dates)


def completed(table: Table, layout: Layout, settings: Settings) -> Layout:
    """With the further columns of an item's name, which only the rows of data can show."""
    if settings.item_column or not layout.keys:
        return layout
    wide = layout.kind == "wide"
    free = [j for j in layout.spare if j not in _pinned(table, settings)]
    keys = joined_columns(table, layout.keys[0], free, layout.dates, wide, layout.transactions)
    why = dict.fromkeys(keys[1:], "it splits an item into several series")
    return replace(layout, keys=keys, why=layout.why | why)


def units_of(table: Table, layout: Layout) -> Floats:
    """A first look at each row's demand, for saying what share of it some rows have."""
    cells = [numbers_in(table[j], slice(None)) for j in layout.demand]
    return np.nansum(np.abs(cells), axis=0) if cells else np.ones(len(table))


def _pinned(table: Table, settings: Settings) -> set[int]:
    """The columns that are pinned to a role which the layout does not give."""
    roles = settings.pins("sales").roles
    others = (header for header in roles if roles[header] not in ("item", "date", "demand"))
    return {j for header in others for j in table.called(header)[:1]}


def _chosen(candidate: Candidate | None, why: dict[int, str]) -> list[int]:
    """The candidate's columns, if there is one. Its reason is added to `why`."""
    if candidate is None:
        return []
    why.update(dict.fromkeys(candidate.columns, candidate.why))
    return candidate.columns


def _is_wide(table: Table, dates: list[int]) -> bool:
    """Headers such as 1, 2, 3 beside a column of dates are items, unless an item stands first."""
    before = [j for j in range(min(dates, default=0)) if table[j].sample]
    after_item = any(not (_is_index(table, j) or words.period_unit(table[j].name)) for j in before)
    has_demand = any(column.heading.plainly(*words.QUANTITIES) for column in table.columns)
    return not dates or (after_item and not has_demand)


def _is_year_by_month(table: Table, headers: PeriodHeaders, dates: list[int]) -> bool:
    """A row a year and a column a month, or the other way round."""
    cells = [t for j in dates[:1] for t in table[j].sample if not words.mentions_total(t)]
    labels = list(headers.demand.values())
    return len(dates) == 1 and any(
        cells and all(re.fullmatch(r"(19|20)\d\d", year) for year in years) and _are_parts(parts)
        for years, parts in ((cells, labels), (labels, cells))
    )


def _are_parts(texts: list[str]) -> bool:
    """Whether the texts name parts of a year: months, weeks, quarters, or all of 1 to 12."""
    labels = [label for text in texts if (label := parse_label(text))]
    worded = all(e.kind == "name" or (e.kind == "numbered" and e.stem != "period") for e in labels)
    months = {each.numbers for each in labels} == {(month,) for month in range(1, 13)}
    return len(labels) == len(texts) and (worded or months)


def _any_numbers(table: Table, free: list[int], settings: Settings) -> PeriodHeaders:
    """With --layout wide and headers that are not periods, the columns count in their order."""
    series = _series(table, free, *_NO_SERIES)
    columns = [j for j in series if j > 0 and not words.mentions_total(table[j].name)]
    if not columns:
        raise NoLayout(f"{table.name} has no columns of numbers to read as periods.")
    if settings.newest_first is None:
        raise InputError(
            f"{table.name}: the headers {some_of(table.titles(columns))} do not show the order of "
            "the periods; add --oldest-first or --newest-first."
        )
    return PeriodHeaders({j: str(n) for n, j in enumerate(columns, 1)}, certain=True)


def _wide(table: Table, headers: PeriodHeaders, draft: Layout) -> Layout:
    keys, dates, why = draft.keys, draft.dates, draft.why
    rest = [j for j in draft.spare if j not in headers.columns and j not in dates]
    keys = keys or _chosen(wide_item_column(table, rest, min(headers.demand)), why)
    check_other_headers(table, headers, [j for j in rest if j not in keys])
    why.update(dict.fromkeys(headers.demand, "the headers are periods"))
    why.update(dict.fromkeys(dates, "the headers are parts of these periods, or their years"))
    return replace(draft, keys=keys)


def _by_rows(table: Table, draft: Layout, settings: Settings) -> Layout:
    """The items and the demand, where each row is a period or a sale."""
    keys, dates, why = draft.keys, draft.dates, draft.why
    named = settings.demand_column
    demand = [table.find(named, "--demand-column")] if named else []
    if set(demand) & {*keys, *dates}:
        raise InputError(f"{table.title(demand[0])} cannot be both demand and the item or date.")
    free = [j for j in draft.spare if j not in demand and j not in dates]
    free = [j for j in free if not words.period_unit(table[j].name)]
    sales = lists_transactions(table, dates)
    if settings.count_rows:
        settings.refuse(["demand_column"], "--count-rows")
    if settings.layout == "columns":
        settings.refuse(["item_column", "demand_column", "count_rows"], "--layout columns")
    else:
        keys = keys or _chosen(item_column(table, free, dates, sales), why)
    free = [j for j in free if j not in keys and not _is_index(table, j)]
    if not dates and not settings.layout and len(table.columns) > 2:
        _refuse_order_lines(table, free)
    if demand or settings.count_rows:
        return Layout("long", demand, keys, dates, transactions=sales)
    if not keys and settings.layout != "long":
        items = _items_in_columns(table, free, dates, asked=bool(settings.layout))
        is_series = dates and table.never_repeats(dates)
        if len(items) > 1 and (settings.layout or is_series or all(table[j].name for j in items)):
            why.update(dict.fromkeys(items, "no column names the items, so each is an item"))
            return Layout("columns", items, [], dates)
        if len(items) == 1 and not (sales and is_running(table[items[0]])):
            why[items[0]] = "no other column of numbers could be demand"
            return Layout("long", items, [], dates, transactions=sales)
    best = winner(table, demand_candidates(table, free, keys, dates, sales), "demand")
    if not best and dates and not sales:
        best = only_figures(table, free, [*keys, *dates])
    # A list of days and items, and nothing to measure, can only be counted.
    amounts = (j for j in _series(table, free, "helper", "clock") if not is_running(table[j]))
    if best or (keys and is_by_day(table, dates) and next(amounts, None) is None):
        return Layout("long", _chosen(best, why), keys, dates, transactions=sales)
    found = some_of(table.titles(range(len(table.columns))))
    raise NoLayout(
        f"{table.name} has no column of demand among {found}. Name it with --demand-column, or "
        "add --count-rows if each row is one unit."
        if dates
        else f"{table.name} has no dates, in a column or as headers; its columns are {found}. Name "
        "them with --date-column and --demand-column, or add --layout wide if each column of "
        "numbers is a period."
    )


def _refuse_order_lines(table: Table, free: list[int]) -> None:
    """With no dates, each row would pass for a period."""
    # Order numbers in the first column rise, and several rows share one.
    steps = np.diff(numbers_in(table[0], slice(ROWS_JUDGED)))
    is_shared = (steps > 0).sum() > 3 and (steps == 0).mean() > 0.2 and (steps < 0).mean() < 0.05
    for j in free:
        if (j == 0 and is_shared) or table[j].heading.plainly("order", "receipt"):
            raise NoLayout(
                f"{table.name} has no dates, and {table.title(j)} seems to number orders. Export "
                "it with their dates. If that column numbers the periods, name it with "
                "--date-column; if each row is a period, add --layout long."
            )


def _series(table: Table, free: list[int], *others: str) -> list[int]:
    """Columns of numbers, less those whose headers plainly say one of the `others`."""
    return [j for j in free if not table[j].heading.plainly(*others) and mostly_numbers(table[j])]


def _items_in_columns(table: Table, free: list[int], dates: list[int], asked: bool) -> list[int]:
    """The columns that are an item each. `asked` is whether --layout says so.

    There are none if a header says demand, but "Total" may be the items' sum, and "Y" one of them.
    """
    repeats = dates and not table.never_repeats(dates)
    beside_ds = any(table[j].name == "ds" for j in dates)
    for name in (table[j].name for j in free if table[j].heading.plainly(*words.QUANTITIES)):
        if not (asked or words.mentions_total(name) or (name.lower() == "y" and not beside_ds)):
            return []
    helpers = calendar_columns(table, free, dates)

    def is_item(j: int) -> bool:
        column = table[j]
        # With one row a date, "Phone" and "Table" are things that were sold.
        known = column.heading.plain and not header_score(column.name)
        if known and (repeats or words.is_code(column.name) or not column.sample):
            return False
        if words.is_code(column.name) and not re.search(r"\d", column.name):
            return False
        numbers_rows = (known or repeats or j < min(dates, default=0)) and is_running(column)
        return not (numbers_rows or j in helpers)

    return [j for j in _series(table, free, *_NO_SERIES) if asked or is_item(j)]


def _is_index(table: Table, column: int) -> bool:
    """Row numbers that a frame kept, or wrote to its file."""
    name, has_header = table[column].name, any(each.name for each in table.columns)
    return len(table.columns) > 1 and (name == "#" or (not name and has_header and column == 0))
