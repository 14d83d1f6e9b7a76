"""Which columns of a table name the items."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.roles.demand_columns import header_score
from priorcast.data.reading.roles.scoring import (
    CLOSE,
    Candidate,
    distinct,
    first_dates,
    holds_dates,
    is_full_grid,
    numbers_in,
    sets_level,
    winner,
)
from priorcast.data.reading.table import Column, Table, differing_row
from priorcast.data.reading.values.numbers import YES_NO, mostly_numbers
from priorcast.data.reading.values.period_labels import WEEKDAY
from priorcast.data.reading.values.spacing import evenly_spaced

_BY_HEADER = {"item": 100, "code": 90, "name": 80}
_TEXT, _CODES, _PLACE = 50, 40, 30
"""The scores of columns whose headers do not say item."""
_OF_SALES = {"item", "demand", "units", "sales", "customer", "order"}
_TRAIT = re.compile(r"(fe)?male|[mf]|(wo)?m[ae]n|cash|((credit|debit) ?)?(card)?|e-?wallet|paypal")


def item_column(
    table: Table, free: Sequence[int], dates: list[int], transactions: bool
) -> Candidate | None:
    """The column that names the items, in a table with a row for each item and period.

    A header that says so decides. Otherwise names come before codes, and codes before places.
    """
    if named := _named(table, free, dates):
        return named
    one_series = not dates or table.never_repeats(dates)
    found = []
    for j in free:
        column, said = table[j], table[j].heading
        if words.is_site(column.name) and column.sample:
            why = f"no column says item, and this one says {said.topic}"
            found.append(Candidate(_PLACE, [j], why))
        elif _holds_names(table, column, transactions) and not _is_flag(column):
            # With one row a period, text after the numbers is a comment.
            later = [k for k in free if k > j and table[k].name and mostly_numbers(table[k])]
            varies = len(set(column.sample)) > 1
            if one_series and varies and not transactions and _is_comment(table, j, dates, later):
                continue
            if later or not one_series or (varies and (transactions or not column.name)):
                found.append(Candidate(_TEXT + _hint(said), [j], "the cells look like names"))
        elif dates and mostly_numbers(column) and _holds_codes(table, j, free, dates):
            found.append(Candidate(_CODES + _hint(said), [j], "the cells look like codes"))
    for j in free:
        if not found and _splits_summary(table, j, dates):
            return Candidate(_PLACE, [j], "nothing else tells the rows of a period apart")
    found = [each for each in found if not are_rows(table, each.columns, dates)] or found
    rivals = [each for each in found if each.score > _PLACE]
    if transactions and rivals:
        finest = [a for a in rivals if not any(_is_family(table, a, b) for b in rivals)]
        return winner(table, finest, "item")
    # The others may yet join it, so the choice only orders the parts of a name.
    found = [each for each in found if table[each.columns[0]].blank.mean() < 0.1] or found
    return max(
        found,
        key=lambda each: (min(each.score, _TEXT), table.never_repeats([*each.columns, *dates])),
        default=None,
    )


def wide_item_column(table: Table, free: Sequence[int], first_period: int) -> Candidate | None:
    """The column that names the items, in a table with a row for each item."""
    plain = [j for j in free if table[j].heading.topic not in words.MEASURES]
    plain = [j for j in plain if not words.mentions_total(table[j].name)]
    labels = [j for j in plain if not holds_dates(table[j])]
    texts = [j for j in labels if not mostly_numbers(table[j]) and not _is_remark(table[j].heading)]
    counts = [j for j in plain if texts and _is_row_number(table, j, texts[0])]
    if named := _named(table, [j for j in free if j not in counts], None):
        return named
    leading = [j for j in plain if j < first_period and j not in counts]
    codes = [j for j in leading[:1] if j in labels and table[j].name and table.never_repeats([j])]
    any_text = [j for j in free if j < first_period and not mostly_numbers(table[j])]  # "Tax class"
    best = (codes or texts or leading or any_text)[:1]
    return Candidate(_TEXT, best, "it is the first column that labels the rows") if best else None


def joined_columns(
    table: Table, key: int, spare: Sequence[int], dates: list[int], wide: bool, transactions: bool
) -> list[int]:
    """The item's column, and those that split an item into several series."""
    keys = [key]
    vague = not table[key].heading.plainly("item", "code", "name")
    for j in spare:
        column, said = table[j], table[j].heading
        is_place = words.is_site(column.name) and not (transactions and _is_of_customer(table, j))
        codes = vague and not wide and _is_coded(column)
        may_be_half = (wide or vague) and not transactions
        other_half = may_be_half and (codes or _holds_names(table, column))
        if not (is_place or other_half) or differing_row(column, table.codes(keys)) is None:
            continue
        splits = is_place and (wide or not are_rows(table, [*keys, j], dates))
        # Beside a store, a region adds nothing unless it tells rows apart.
        is_sure = splits and (said.topic == "site" or len(keys) == 1)
        cells = keys + dates
        may_split = not is_sure and (splits or other_half)
        if is_sure or (may_split and distinct(table, cells) < distinct(table, [*cells, j])):
            keys.append(j)
    return keys


def _named(table: Table, free: Sequence[int], dates: list[int] | None) -> Candidate | None:
    """The column whose header says item: a code before a name, and then the finest."""
    scores = {}
    for j in (j for j in free if table[j].heading.plainly(*_BY_HEADER)):
        said = table[j].heading
        if said.topic == "item" and "name" not in said.kinds:
            scores[j] = _TEXT if table[j].blank.all() else _BY_HEADER["item"] + CLOSE
        elif not table[j].blank.all() and (said.topic == "item" or not _is_row_id(table, j, dates)):
            scores[j] = _BY_HEADER[said.topic]
    sites = [j for j in free if words.is_site(table[j].name)]
    for j in [j for j in scores if words.folded(table[j].name) == "item"]:
        # A bare "Item" may number the lines of an order, or the rows beside a code.
        scores[j] -= any(column.heading.plainly("order") for column in table.columns)
        codes = [k for k in scores if k != j and "name" not in table[k].heading.kinds]
        apart = (dates is not None or table.never_repeats([*sites, k]) for k in codes)
        if _counts_from_one(table[j]) and any(apart):
            del scores[j]
    best = [j for j, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        best = [max(best, key=lambda j: distinct(table, [j]) * (~table[j].blank).mean())]
    return Candidate(scores[best[0]], best, "the header says item") if best else None


def _is_row_id(table: Table, j: int, dates: list[int] | None) -> bool:
    """In long data, a bare "id" or "name" that never comes again is that of a row or an order."""
    if dates is None or (dates and distinct(table, dates) == 1):
        return False
    return table.never_repeats([j]) or are_rows(table, [j], dates)


def _hint(said: words.Heading) -> int:
    """Among transactions, "Product line" is likelier than "Category" or "Coffee name"."""
    return 20 if "item" in said.kinds else 10 * (said.topic == "family" or "name" in said.kinds)


def _is_family(table: Table, ours: Candidate, theirs: Candidate) -> bool:
    """Whether our column only groups the other's values, or names them a second time."""
    sizes = [distinct(table, each.columns) for each in (ours, theirs)]
    coarser = (sizes[0], ours.score, theirs.columns) < (sizes[1], theirs.score, ours.columns)
    akin = theirs.score >= ours.score - CLOSE
    return coarser and akin and distinct(table, ours.columns + theirs.columns) == sizes[1]


def _is_remark(said: words.Heading) -> bool:
    return said.topic in words.PARTIES or said.plainly("remark", "order", "receipt", "uom")


def _is_of_customer(table: Table, j: int) -> bool:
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


def _holds_names(table: Table, column: Column, transactions: bool = False) -> bool:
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


def _is_flag(column: Column) -> bool:
    cells = set(map(words.folded, column.sample))
    return len(cells) > 1 and cells <= set(YES_NO)


def _splits_summary(table: Table, j: int, dates: list[int]) -> bool:
    """Sales by month and salesperson: with nothing else, any labels that fill the grid will do."""
    column = table[j]
    if not dates or column.heading.plainly("customer", "movement") or mostly_numbers(column):
        return False
    is_label = not holds_dates(column) and not any(map(words.is_not_demand, column.sample))
    return is_label and is_full_grid(table, [j], dates)


def _is_coded(column: Column) -> bool:
    """Whether the header says that its numbers are labels: meal_id, Dept."""
    said = column.heading
    coded = words.is_code(column.name) or (said.topic == "item" and "code" in said.kinds)
    return said.plainly("family") or (coded and not said.plain and said.topic in ("", "item"))


def _holds_codes(table: Table, j: int, free: Sequence[int], dates: list[int]) -> bool:
    """Numbers that repeat. Under an unknown header they must stand first and fit the dates."""
    if not table[j].sample or table.never_repeats([j]) or table.never_repeats(dates):
        return False
    unknown = [k for k in free if not table[k].heading.plain or table[k].heading.topic == "address"]
    has_demand = any(
        header_score(table[k].name) and mostly_numbers(table[k]) for k in free if k > j
    )
    first = unknown[:1] == [j] and table[j].heading.topic not in words.MEASURES and has_demand
    if unknown[:1] == [j] and is_full_grid(table, [j], dates):  # each number once on each date
        first = first or any(mostly_numbers(table[k]) for k in free if k != j)
    whole = not any("." in text for text in table[j].sample) and not holds_dates(table[j])
    return _is_coded(table[j]) or (first and whole and table.never_repeats([j, *dates]))


def _is_comment(table: Table, j: int, dates: list[int], later: Sequence[int]) -> bool:
    """Whether a column of varying text, in a table with one row a period, only comments on it.

    The rows must be a run of days, weeks or months, unlike the sales of several items. And none
    of the `later` columns of numbers may follow from the text, as a price would from an item.
    """
    days = first_dates(table, dates) if len(table) >= 12 else None
    if days is None or not evenly_spaced(np.unique(days)):
        return False
    rows = table.some_rows()
    labels = table[j].take(rows).texts[0]
    numbers = (numbers_in(table[k], rows) for k in later)
    return not any(sets_level(labels, values) for values in numbers if len(set(values)) > 1)


def _counts_from_one(column: Column) -> bool:
    """Whether the filled cells are 1, 2, 3 and so on, each once."""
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
    has_names = not table[names].heading.plain and table.never_repeats([names])
    return "code" in said.kinds or table[j].name == "#" or has_names


def are_rows(table: Table, keys: Sequence[int], dates: Sequence[int]) -> bool:
    """Whether these columns make nearly as many items as there are rows, over several periods."""
    sure = len(keys) == 1 and table[keys[0]].heading.plainly("item")
    least, share = (30, 0.9) if sure else (8, 0.8)
    if not keys or not dates or (items := distinct(table, keys)) * 20 < len(table):
        return False
    # The lines of one receipt are as good as one row.
    rows = distinct(table, [*keys, *dates])
    return rows >= least and items >= share * rows and distinct(table, dates) > 2
