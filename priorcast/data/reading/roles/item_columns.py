"""Which columns of a table name the items."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.checks.outcome import are_rows
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.demand_columns import header_score
from priorcast.data.reading.roles.scoring import (
    Candidate,
    distinct,
    holds_dates,
    never_repeats,
    winner,
)
from priorcast.data.reading.table import Column, Table, differing_row
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.numbers import YES_NO, mostly_numbers
from priorcast.data.reading.values.period_labels import WEEKDAY
from priorcast.data.reading.values.spacing import evenly_spaced
from priorcast.errors import InputError, collected_warnings

_SURE, _TEXT = 70, 50
_PLACES = ("site", "area")
_TRAIT = re.compile(r"(fe)?male|[mf]|(wo)?m[ae]n|cash|((credit|debit) ?)?(card)?|e-?wallet|paypal")


def item_column(
    table: Table, free: Sequence[int], dates: list[int], transactions: bool
) -> Candidate | None:
    """In a table with a row for each item and period."""
    if named := _named(table, free, dates):
        return named
    one_series = not dates or never_repeats(table, dates)
    found = []
    for j in free:
        column, said = table[j], table[j].heading
        if said.plainly(*_PLACES) and column.sample:
            found.append(Candidate(30, [j], f"no column says item, and this one says {said.topic}"))
        elif _holds_names(table, column):
            # With one row a period, text after the numbers is a comment.
            later = [k for k in free if k > j and table[k].name and mostly_numbers(table[k])]
            varies = len(set(column.sample)) > 1
            if one_series and varies and not transactions and _is_every_period(table, dates):
                continue
            if later or not one_series or (varies and (transactions or not column.name)):
                found.append(Candidate(_TEXT + _hint(said), [j], "the cells look like names"))
        elif dates and mostly_numbers(column) and _holds_codes(table, j, free, dates):
            found.append(Candidate(40 + _hint(said), [j], "the cells look like codes"))
    found = [each for each in found if not are_rows(table, each.columns, dates)] or found
    rivals = [each for each in found if each.score >= 40]
    if transactions and rivals:
        finest = [a for a in rivals if not any(_is_family(table, a, b) for b in rivals)]
        return winner(table, finest, "item")
    # The others may yet join it, so the choice only orders the parts of a name.
    return max(
        found,
        key=lambda each: (min(each.score, _TEXT), never_repeats(table, [*each.columns, *dates])),
        default=None,
    )


def wide_item_column(table: Table, free: Sequence[int], first_period: int) -> Candidate | None:
    """In a table with a row for each item."""
    plain = [j for j in free if table[j].heading.topic not in words.MEASURES]
    plain = [j for j in plain if not words.mentions_total(table[j].name)]
    labels = [j for j in plain if not holds_dates(table[j])]
    texts = [j for j in labels if not mostly_numbers(table[j]) and not _is_remark(table[j].heading)]
    counts = [j for j in plain if texts and _is_row_number(table, j, texts[0])]
    if named := _named(table, [j for j in free if j not in counts], None):
        return named
    leading = [j for j in plain if j < first_period and j not in counts]
    codes = [j for j in leading[:1] if j in labels and table[j].name and never_repeats(table, [j])]
    best = (codes or texts or leading)[:1]
    return Candidate(_TEXT, best, "it is the first column that labels the rows") if best else None


def joined_columns(
    table: Table, key: int, spare: Sequence[int], dates: list[int], wide: bool, transactions: bool
) -> list[int]:
    """The item's column, and those that split an item into several series."""
    keys = [key]
    vague = not table[key].heading.plainly("item", "code", "name")
    for j in spare:
        column, said = table[j], table[j].heading
        is_place = said.plainly(*_PLACES) and not _is_of_customer(table, said)
        codes = vague and not wide and _is_coded(column)
        other_half = (wide or vague) and not transactions and (codes or _holds_names(table, column))
        if not (is_place or other_half) or differing_row(column, table.codes(keys)) is None:
            continue
        splits = is_place and (wide or not are_rows(table, [*keys, j], dates))
        # Beside a store, a region adds nothing unless it tells rows apart.
        if (splits and (said.topic == "site" or len(keys) == 1)) or (
            (splits or other_half)
            and distinct(table, keys + dates) < distinct(table, [*keys, *dates, j])
        ):
            keys.append(j)
    return keys


def _named(table: Table, free: Sequence[int], dates: list[int] | None) -> Candidate | None:
    """The column whose header says item: a code before a name, and then the finest."""
    scores = {}
    for j in free:
        said = table[j].heading
        if said.plainly("item") and "name" not in said.kinds:
            scores[j] = _SURE if table[j].blank.all() else 110
        elif said.plainly("item", "code", "name") and not table[j].blank.all():
            # In long data, a bare "id" that never repeats numbers the rows.
            timed = dates is not None and not (dates and distinct(table, dates) == 1)
            if said.topic == "item" or not (
                timed and (never_repeats(table, [j]) or are_rows(table, [j], dates or []))
            ):
                scores[j] = {"item": 100, "code": 90, "name": 80}[said.topic]
    sites = [j for j in free if table[j].heading.plainly(*_PLACES)]
    for j in [j for j in scores if words.folded(table[j].name) == "item"]:
        codes = [k for k in scores if k != j and scores[k] in (110, 90)]
        if any(column.heading.plainly("order") for column in table.columns):
            scores[j] -= 1  # the line of the order
        if _counts_from_one(table[j]) and any(
            dates is not None or never_repeats(table, [*sites, k]) for k in codes
        ):
            del scores[j]
    best = [j for j, score in scores.items() if score == max(scores.values())]
    best = (
        best
        if len(best) < 2
        else [max(best, key=lambda j: distinct(table, [j]) * (~table[j].blank).mean())]
    )
    return Candidate(scores[best[0]], best, "the header says item") if best else None


def _is_every_period(table: Table, dates: list[int]) -> bool:
    """Whether the rows are a run of days, weeks or months, unlike the sales of several items."""
    if len(dates) != 1 or len(table) < 12:
        return False
    try:
        with collected_warnings():
            stamps = stamps_of(Labels(table[dates[0]].texts[1][:400], str), Settings())
    except InputError:
        return False
    return evenly_spaced(np.unique(stamps.values))


def _hint(said: words.Heading) -> int:
    """Among transactions, "Product line" is likelier than "Category" or "Coffee name"."""
    return 20 if "item" in said.kinds else 10 * (said.topic == "family" or "name" in said.kinds)


def _is_family(table: Table, ours: Candidate, theirs: Candidate) -> bool:
    """Whether our column only groups the other's values, or names them a second time."""
    sizes = [distinct(table, each.columns) for each in (ours, theirs)]
    coarser = (sizes[0], ours.score, theirs.columns) < (sizes[1], theirs.score, ours.columns)
    akin = theirs.score >= ours.score - 10
    return coarser and akin and distinct(table, ours.columns + theirs.columns) == sizes[1]


def _is_remark(said: words.Heading) -> bool:
    return said.topic in words.PARTIES or said.plainly("remark", "order", "receipt", "uom")


def _is_of_customer(table: Table, said: words.Heading) -> bool:
    """Beside a customer, a country or a city is where that customer lives."""
    has_party = any(column.heading.topic in words.PARTIES for column in table.columns)
    return said.topic in ("area", "address") and has_party and _is_of_sales(table)


def _is_of_sales(table: Table) -> bool:
    """Official statistics are split by sex or age; sales are not."""
    kinds = {"item", "demand", "units", "sales", "customer", "order"}
    return any(column.heading.kinds & kinds for column in table.columns)


def _holds_names(table: Table, column: Column) -> bool:
    """Text that is no date, flag or comment, under a header that does not rule it out."""
    said = column.heading
    if said.topic in words.PARTIES:
        ruled_out = _is_of_sales(table)
    else:
        ruled_out = said.plain and said.topic not in ("family", "address")
        ruled_out |= said.topic in (*words.MEASURES, "helper", "clock", "movement")
    if ruled_out or _is_of_customer(table, said) or mostly_numbers(column):
        return False
    cells = set(map(words.folded, column.sample))
    flags = cells <= set(YES_NO) and len(cells) > 1
    weekdays = all(re.fullmatch(WEEKDAY, cell) for cell in cells)
    traits = _is_of_sales(table) and len(cells) > 1 and all(map(_TRAIT.fullmatch, cells))
    return not (flags or weekdays or traits or holds_dates(column) or column.blank.mean() > 0.5)


def _is_coded(column: Column) -> bool:
    """Whether the header says that its numbers are labels: meal_id, Dept."""
    said = column.heading
    coded = words.is_code(column.name) or (said.topic == "item" and "code" in said.kinds)
    return said.plainly("family") or (coded and not said.plain and said.topic in ("", "item"))


def _holds_codes(table: Table, j: int, free: Sequence[int], dates: list[int]) -> bool:
    """Numbers that repeat. Under an unknown header they must stand first and fit the dates."""
    if not table[j].sample or never_repeats(table, [j]) or never_repeats(table, dates):
        return False
    unknown = [k for k in free if not table[k].heading.plain or table[k].heading.topic == "address"]
    has_demand = any(
        header_score(table[k].name) and mostly_numbers(table[k]) for k in free if k > j
    )
    first = unknown[:1] == [j] and table[j].heading.topic not in words.MEASURES and has_demand
    whole = not any("." in text for text in table[j].sample) and not holds_dates(table[j])
    return _is_coded(table[j]) or (first and whole and never_repeats(table, [j, *dates]))


def _counts_from_one(column: Column) -> bool:
    if column.text(len(column.cells) - 1) not in ("", str(len(column.cells))):
        return False
    numbers = [text for text in column.texts[1] if text]
    counts = len(numbers) > 1 and all(text == str(n) for n, text in enumerate(numbers, 1))
    return counts and len(numbers) == (~column.blank).sum()


def _is_row_number(table: Table, j: int, names: int) -> bool:
    """Whether 1, 2, 3 only number the rows. Under "id" or "item" they may be the names."""
    said = table[j].heading
    if words.is_code(table[j].name) or said.kinds - {"", "code"} or not _counts_from_one(table[j]):
        return False
    return (
        "code" in said.kinds
        or table[j].name == "#"
        or (not table[names].heading.plain and never_repeats(table, [names]))
    )
