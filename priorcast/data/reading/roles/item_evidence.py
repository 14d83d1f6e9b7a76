"""Whether the cells of a column could name items, where its header does not say so."""

from __future__ import annotations

import re
from collections.abc import Sequence

from priorcast.data.reading import words
from priorcast.data.reading.roles.demand_columns import header_score
from priorcast.data.reading.roles.scoring import (
    distinct,
    holds_dates,
    never_repeats,
    numbers_in,
    sets_level,
    some_rows,
)
from priorcast.data.reading.roles.transactions import is_full_grid
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import YES_NO, mostly_numbers
from priorcast.data.reading.values.period_labels import WEEKDAY

_OF_SALES = {"item", "demand", "units", "sales", "customer", "order"}
_TRAIT = re.compile(r"(fe)?male|[mf]|(wo)?m[ae]n|cash|((credit|debit) ?)?(card)?|e-?wallet|paypal")


def is_remark(said: words.Heading) -> bool:
    return said.topic in words.PARTIES or said.plainly("remark", "order", "receipt", "uom")


def is_of_customer(table: Table, j: int) -> bool:
    """Whether a country or a region is part of an address, or the same for each customer."""
    topics = [column.heading.topic for column in table.columns]
    if topics[j] != "area" or not set(topics) & set(words.PARTIES):
        return False
    customers = [k for k, topic in enumerate(topics) if topic == "customer"]
    # With no customer's name to go by, a country beside an age and a gender is one more trait.
    if not customers and topics.count("trait") > 1 and "country" in words.tokens(table[j].name):
        return True
    is_own = (distinct(table, [k, j]) < 1.2 * distinct(table, [k]) for k in customers)
    return "address" in topics or any(is_own)


def holds_names(table: Table, column: Column, transactions: bool = False) -> bool:
    """Text that is no date or comment, under a header that does not rule it out."""
    said, others = column.heading, [each.heading for each in table.columns]
    # Official statistics are split by sex, age or city; sales are not.
    of_sales = transactions or any(each.kinds & _OF_SALES for each in others)
    if said.topic in words.PARTIES:
        ruled_out = of_sales
    else:
        ruled_out = said.plain and said.topic not in ("family", "address", "name")
        ruled_out |= said.topic in (*words.MEASURES, "helper", "clock", "movement")
    if said.topic in ("area", "address") and any(each.topic in words.PARTIES for each in others):
        ruled_out |= of_sales
    if ruled_out or mostly_numbers(column):
        return False
    cells = set(map(words.folded, column.sample))
    weekdays = all(re.fullmatch(WEEKDAY, cell) for cell in cells)
    traits = of_sales and len(cells) > 1 and all(map(_TRAIT.fullmatch, cells))
    return not (weekdays or traits or holds_dates(column) or column.blank.mean() > 0.5)


def is_flag(column: Column) -> bool:
    cells = set(map(words.folded, column.sample))
    return len(cells) > 1 and cells <= set(YES_NO)


def splits_summary(table: Table, j: int, dates: list[int]) -> bool:
    """Sales by month and salesperson: with nothing else, any labels that fill the grid will do."""
    column = table[j]
    if not dates or column.heading.plainly("customer", "movement") or mostly_numbers(column):
        return False
    is_label = not holds_dates(column) and not any(map(words.is_not_demand, column.sample))
    return is_label and is_full_grid(table, [j], dates)


def is_coded(column: Column) -> bool:
    """Whether the header says that its numbers are labels: meal_id, Dept."""
    said = column.heading
    coded = words.is_code(column.name) or (said.topic == "item" and "code" in said.kinds)
    return said.plainly("family") or (coded and not said.plain and said.topic in ("", "item"))


def holds_codes(table: Table, j: int, free: Sequence[int], dates: list[int]) -> bool:
    """Numbers that repeat. Under an unknown header they must stand first and fit the dates."""
    if not table[j].sample or never_repeats(table, [j]) or never_repeats(table, dates):
        return False
    unknown = [k for k in free if not table[k].heading.plain or table[k].heading.topic == "address"]
    has_demand = any(
        header_score(table[k].name) and mostly_numbers(table[k]) for k in free if k > j
    )
    first = unknown[:1] == [j] and table[j].heading.topic not in words.MEASURES and has_demand
    if unknown[:1] == [j] and is_full_grid(table, [j], dates):  # each number once on each date
        first = first or any(mostly_numbers(table[k]) for k in free if k != j)
    whole = not any("." in text for text in table[j].sample) and not holds_dates(table[j])
    return is_coded(table[j]) or (first and whole and never_repeats(table, [j, *dates]))


def sets_a_level(table: Table, j: int, columns: Sequence[int]) -> bool:
    """Whether one of these columns of numbers nearly follows from the labels, as a price does."""
    rows = some_rows(table)
    labels = table[j].take(rows).texts[0]
    numbers = (numbers_in(table[k], rows) for k in columns)
    return any(sets_level(labels, values) for values in numbers if len(set(values)) > 1)


def counts_from_one(column: Column) -> bool:
    if column.text(len(column.cells) - 1) not in ("", str(len(column.cells))):
        return False
    numbers = [text for text in column.texts[1] if text]
    counts = len(numbers) > 1 and all(text == str(n) for n, text in enumerate(numbers, 1))
    return counts and len(numbers) == (~column.blank).sum()


def is_row_number(table: Table, j: int, names: int) -> bool:
    """Whether 1, 2, 3 only number the rows. Under "id" or "item" they may be the names."""
    said = table[j].heading
    if words.is_code(table[j].name) or said.kinds - {"", "code"} or not counts_from_one(table[j]):
        return False
    has_names = not table[names].heading.plain and never_repeats(table, [names])
    return "code" in said.kinds or table[j].name == "#" or has_names
