"""Which columns hold the items, the periods and the demand."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.date_columns import date_columns
from priorcast.data.reading.roles.item_columns import named_key, never_repeats, unnamed_key
from priorcast.data.reading.roles.period_headers import (
    PeriodHeaders,
    period_headers,
    refuse_broken_headers,
)
from priorcast.data.reading.table import Table
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, some_of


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
    keys: list[int] = field(default_factory=list)
    """The columns that name the item."""
    dates: list[int] = field(default_factory=list)
    """The columns that give a row's period; in wide data, the year of a row of months."""
    headers: PeriodHeaders | None = None
    spare: list[int] = field(default_factory=list)
    """Columns with no role."""

    @property
    def has_periods(self) -> bool:
        return bool(self.dates or self.headers)


def layout_of(table: Table, settings: Settings) -> Layout:
    keys = [table.find(name, "--item-column") for name in table.split(settings.item_column)]
    dates = [table.find(name, "--date-column") for name in table.split(settings.date_column)]
    if len(dates) > 3 or set(keys) & set(dates):
        raise InputError("--date-column takes a date, or a year and its parts, and not the item.")
    roles = (
        settings.exposure,
        settings.stockout,
        settings.group,
        *table.split(settings.covariates),
    )
    taken = {words.folded(role) for role in roles if role}
    free = {
        j: column.name
        for j, column in enumerate(table.columns)
        if j not in keys + dates and words.folded(column.name) not in taken
        if column.name or not column.blank.all()
    }
    headers = None
    if settings.layout in (None, "wide"):
        headers = period_headers(table, free, settings)
    named = bool(dates)
    dates = dates or date_columns(
        table, [j for j in free if not headers or j not in headers.demand]
    )
    if headers and _is_year_by_month(table, headers, dates):
        layout = _wide(table, headers, keys, free, dates)
    elif settings.layout == "wide" or (headers and not named and _is_wide(table, headers, dates)):
        settings.refuse(["date_column"], "a wide table, whose periods are its headers")
        layout = _wide(table, headers or _any_numbers(table, free, settings), keys, free, [])
    else:
        layout = _by_rows(
            table, keys, dates, {j: n for j, n in free.items() if j not in dates}, settings
        )
    used = {*layout.demand, *layout.keys, *layout.dates}
    if layout.headers:
        used |= {*layout.headers.sums, *(j for b in layout.headers.others.values() for j in b)}
    return replace(layout, spare=[j for j in free if j not in used])


def _is_wide(table: Table, headers: PeriodHeaders, dates: list[int]) -> bool:
    """Codes such as 1, 2, 3 beside a column of dates are items; 2024-01, 2024-02 never are."""
    if headers.certain or not dates:
        return True
    before = [j for j in range(dates[0]) if not _counts_rows(table, j) and table[j].sample]
    after_item = any(not words.period_unit(table[j].name) for j in before)
    return after_item and not any(words.is_plain_demand(column.name) for column in table.columns)


def _is_year_by_month(table: Table, headers: PeriodHeaders, dates: list[int]) -> bool:
    """A row a year and a column a month, or the other way round."""
    if len(dates) != 1:
        return False
    cells = [text for text in table[dates[0]].sample if not words.mentions_total(text)]
    labels = list(headers.demand.values())
    return bool(cells) and any(
        all(re.fullmatch(r"(19|20)\d\d", year) for year in years) and _are_parts(parts)
        for years, parts in ((cells, labels), (labels, cells))
    )


def _are_parts(texts: list[str]) -> bool:
    labels = [label for text in texts if (label := parse_label(text))]
    if len(labels) < len(texts):
        return False
    worded = all(
        each.kind == "name" or (each.kind == "numbered" and each.stem != "period")
        for each in labels
    )
    return worded or {each.numbers for each in labels} == {(month,) for month in range(1, 13)}


def _any_numbers(table: Table, free: dict[int, str], settings: Settings) -> PeriodHeaders:
    """With --layout wide and headers that are not periods, the columns count in their order."""
    columns = [
        j
        for j, name in free.items()
        if j > 0 and mostly_numbers(table[j])
        if not (words.is_plain_measure(name) or words.mentions_total(name))
        if words.item_rank(name) is None
    ]
    if not columns:
        raise NoLayout(f"{table.name} has no columns of numbers to read as periods.")
    if settings.newest_first is None:
        raise InputError(
            f"{table.name}: the headers {some_of(table.titles(columns))} do not show the order of "
            "the periods; add --oldest-first or --newest-first."
        )
    return PeriodHeaders({j: str(n) for n, j in enumerate(columns, 1)}, certain=True)


def _wide(
    table: Table, headers: PeriodHeaders, keys: list[int], free: dict[int, str], dates: list[int]
) -> Layout:
    periods = {*headers.demand, *headers.sums, *(j for b in headers.others.values() for j in b)}
    rest = [j for j in free if j not in periods and j not in dates]
    if not (keys := keys or named_key(table, rest)):
        plain = [
            j for j in rest if not words.is_measure(free[j]) and not words.mentions_total(free[j])
        ]
        texts = [j for j in plain if not mostly_numbers(table[j]) and not words.is_remark(free[j])]
        leading = [j for j in plain if j < min(headers.demand)]
        # Codes in the first column name the items, unless that is only a count of the rows.
        codes = [j for j in leading[:1] if free[j] and free[j] != "#" and never_repeats(table, [j])]
        keys = (codes or texts or leading)[:1]
    refuse_broken_headers(table, headers, [j for j in rest if j not in keys])
    return Layout("wide", list(headers.demand), keys, dates, headers)


def _by_rows(
    table: Table, keys: list[int], dates: list[int], free: dict[int, str], settings: Settings
) -> Layout:
    demand = (
        [table.find(settings.demand_column, "--demand-column")] if settings.demand_column else []
    )
    if set(demand) & {*keys, *dates}:
        raise InputError(
            f"{table.title(demand[0])} cannot be both the demand and the item or date."
        )
    if not dates:
        _refuse_unread_dates(table, [j for j in free if j not in demand])
    rest = [j for j in free if j not in demand and not words.period_unit(free[j])]
    if settings.layout == "columns":
        settings.refuse(["item_column", "demand_column"], "--layout columns")
    else:
        keys = keys or named_key(table, rest, dates) or unnamed_key(table, rest, dates)
        keys = keys or [j for j in rest if words.is_site(free[j]) and table[j].sample][:1]
    numeric = [
        j
        for j in rest
        if j not in keys and not words.is_remark(free[j]) and not _counts_rows(table, j)
        if words.is_plain_demand(free[j]) or mostly_numbers(table[j])
    ]
    named = [
        j for j in numeric if words.is_plain_demand(free[j]) and not _may_be_item(table, j, dates)
    ]
    if not keys and not demand and settings.layout != "long" and (settings.layout or not named):
        items = [
            j
            for j in numeric
            if not words.is_plain_measure(free[j]) and words.item_rank(free[j]) is None
        ]
        if len(items) > 1 and (dates or all(free[j] for j in items)):
            return Layout("columns", items, [], dates)
        demand = items[:1] if len(items) == 1 else []
    return Layout("long", demand or [_demand_column(table, numeric, dates)], keys, dates)


def _may_be_item(table: Table, column: int, dates: list[int]) -> bool:
    """Beside items in columns, "Total" is their sum, and "Y" may be one of them."""
    name = table[column].name
    beside_ds = any(table[j].name == "ds" for j in dates)
    return words.mentions_total(name) or (name.lower() == "y" and not beside_ds)


def _refuse_unread_dates(table: Table, columns: list[int]) -> None:
    for j in columns:
        if words.period_unit(table[j].name) and not table[j].blank.all():
            codes, texts = table[j].texts
            wrong = next(
                i for i, text in enumerate([*texts, "?"]) if text and not parse_label(text)
            )
            row = int((codes == wrong).argmax())
            raise InputError(
                f"{table.place(row, j)}: {table[j].text(row)[:60]!r} is not a date or a period. "
                "Write it like 2024-01-31, 2024-01, 2024-W07 or 2024Q1, or name the right "
                "column with --date-column."
            )


def _counts_rows(table: Table, column: int) -> bool:
    """An index that a frame kept, or wrote to its file."""
    name = table[column].name
    has_header = any(each.name for each in table.columns)
    unnamed = name in ("#", "index") or (not name and has_header and column == 0)
    return unnamed and len(table.columns) > 1


def _likeliest_demand(names: dict[int, str]) -> list[int]:
    """The surest header. "Qty received" gives way to "Sales"; "Units per case" ties with it."""
    ranks = {j: rank for j, name in names.items() if (rank := words.demand_rank(name)) is not None}
    own = {j: rank for j, rank in ranks.items() if not words.is_other_quantity(names[j])}
    if any(rank < words.VAGUE_DEMAND for rank in own.values()):
        ranks = own
    best = [j for j, rank in ranks.items() if rank == min(ranks.values())]
    plain = [j for j in ranks if words.is_plain_demand(names[j]) and j in own]
    rivals = [j for j in plain if ranks[j] < words.VAGUE_DEMAND and ranks[j] % 2 == 0]
    return [j for j in best if j in plain] or best + rivals


def _demand_column(table: Table, numeric: list[int], dates: list[int]) -> int:
    best = _likeliest_demand({j: table[j].name for j in numeric})
    if not best and (dates or len(table.columns) <= 2):
        names = {j: table[j].name for j in numeric if table[j].sample}
        best = [
            j
            for j, n in names.items()
            if not (words.is_measure(n) or words.is_known(n) or words.is_code(n))
        ]
    if len(best) == 1:
        return best[0]
    if best:
        raise InputError(
            f"{table.name}: demand could be any of {some_of(table.titles(best))}. "
            "Name it with --demand-column."
        )
    found = some_of(table.titles(range(len(table.columns))))
    if dates:
        raise NoLayout(
            f"{table.name} has no column of demand among {found}; name it with --demand-column."
        )
    raise NoLayout(
        f"{table.name} has no dates, in a column or as headers; its columns are {found}. Name "
        "them with --date-column and --demand-column, or add --layout wide if each column of "
        "numbers is a period."
    )
