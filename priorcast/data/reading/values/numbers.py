"""From cells to numbers: decimal marks, thousands marks, signs, and yes or no."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import NOT_AVAILABLE, Column, Table, quoted, text_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError

YES_NO = dict.fromkeys(
    ("true", "yes", "y", "t", "si", "s", "x", "verdadero", "ja", "oui", "sim"), 1.0
)
YES_NO |= dict.fromkeys(("false", "no", "n", "f", "falso", "nein", "nee", "non", "nao"), 0.0)
_NUMBERS = (float, int, Decimal, np.integer, np.floating)
_OTHER = {".": ",", ",": "."}
_CURRENCY = re.compile(r"^(-?)(?:[$€£¥]|eur|usd|gbp) ?| ?(?:[$€£¥]|eur|usd|gbp)$", re.IGNORECASE)


def _pattern(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{_OTHER[decimal]} '’]"
    # Lakhs and crores have groups of two before the last: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}


@lru_cache(maxsize=65_536)
def number_in(text: str, decimal: str) -> float | None:
    """The number that trimmed text holds under this decimal mark, if it holds one."""
    if text.isascii() and text.isdigit():
        return float(text)
    text = _CURRENCY.sub(r"\1", " ".join(text.replace("−", "-").replace("–", "-").split()))
    text, sign = text.removeprefix("'"), 1
    if text[:1] == "(" and text[-1:] == ")":
        text, sign = text[1:-1], -1
    elif text[-1:] == "-":
        text, sign = text[:-1], -1
    elif text[:1] in ("+", "-"):
        text, sign = text[1:], -1 if text[0] == "-" else 1
    text = re.sub(r" [bep]{1,2}$", "", text.strip())  # Eurostat: break, estimated, provisional
    if not _PATTERNS[decimal].fullmatch(text) or text.count(decimal) > 1:
        return None
    return sign * float(re.sub(f"[{_OTHER[decimal]} '’]", "", text).replace(",", "."))


def is_number(text: str) -> bool:
    return number_in(text, ".") is not None or number_in(text, ",") is not None


def mostly_numbers(column: Column) -> bool:
    """Whether this is a column of numbers, though some cells may be wrong or all be empty."""
    if column.is_native:
        return True
    cells = {t: n for t, n in Counter(column.sample).items() if t.lower() not in NOT_AVAILABLE}
    return sum(n for text, n in cells.items() if is_number(text)) * 2 >= sum(cells.values())


def numbers_of(column: Column) -> Floats | None:
    """The cells, with NaN for a blank, if all are numbers under one decimal mark."""
    for mark in ".,":
        if all(number_in(text.rstrip("% "), mark) is not None for text in column.filled):
            numbers = {text: number_in(text.rstrip("% "), mark) for text in column.filled}
            return column.mapped(numbers.get, float)
    return None


def has_cents(column: Column) -> bool:
    """Whether most cells are written with two decimals."""
    cents = [text for text in column.sample if re.search(r"[.,]\d\d\D*$", text)]
    return 2 * len(cents) > len(column.sample)


def yes_or_no(text: str) -> bool | None:
    return {0.0: False, 1.0: True}.get(value_of(text, ".", yes_no=True))


def read_numbers(
    table: Table,
    columns: Sequence[int],
    settings: Settings,
    *,
    yes_no: bool = False,
    context: Table | None = None,
) -> Floats:
    """Rows × columns, with NaN for an empty cell. Any other cell that is no number is refused.

    `context` is the whole table, where `table` is a part of it.
    """
    texts = {text for j in columns for text in _typed(table[j])}
    mark = settings.decimal or _decimal_mark(texts, table, columns, context or table)
    arrays = [_floats(table[j], mark, yes_no) for j in columns]
    numbers = arrays[0][:, None] if len(arrays) == 1 else np.array(arrays).T
    if np.isinf(numbers).any():
        place, text = table.first(np.isinf(numbers), columns)
        raise InputError(f"{place}: {quoted(text)} {_fault(text, mark, yes_no)}.")
    _note_marks(texts, mark, table)
    return numbers


def _typed(column: Column) -> list[str]:
    """The distinct cells that are text."""
    if column.is_native:
        return []
    return [text_of(cell) for cell in column.distinct[1] if isinstance(cell, str)]


def _floats(column: Column, mark: str, yes_no: bool) -> Floats:
    if not column.is_native:
        codes, cells = column.distinct
        return np.array([value_of(cell, mark, yes_no) for cell in cells], dtype=float)[codes]
    if isinstance(column.cells, np.ndarray):
        return column.cells.astype(float, copy=False)
    return column.cells.to_numpy(float, na_value=np.nan)


def value_of(cell: Any, mark: str, yes_no: bool) -> float:
    """Infinity stands for a cell that is no number."""
    if isinstance(cell, _NUMBERS) and type(cell) is not bool:
        return float(cell)
    text = text_of(cell)
    if (number := number_in(text, mark)) is not None:
        return number
    if not text or text.lower() in NOT_AVAILABLE:
        return np.nan
    return YES_NO.get(words.folded(text), np.inf) if yes_no else np.inf


def _fault(text: str, mark: str, yes_no: bool) -> str:
    if number_in(text, mark) is None and is_number(text):
        name = "point" if mark == "." else "comma"
        return (
            f"is not a number with a decimal {name}, as the others were read. "
            "Write them all one way, or set --decimal"
        )
    if yes_no:
        return "is not a number, yes or no; correct the cell"
    return "is not a number. Write 0 for none, or leave the cell empty if it is not known"


def _marked(texts: set[str] | list[str]) -> list[str]:
    """The numbers that have a point or a comma."""
    return sorted(text for text in texts if ("." in text or "," in text) and is_number(text))


def _evident_mark(texts: list[str]) -> str | None:
    """The decimal mark that most of the numbers that allow only one of them need."""
    needs = {
        mark: sum(number_in(t, other) is None for t in texts) for mark, other in _OTHER.items()
    }
    return max(needs, key=needs.__getitem__) if any(needs.values()) else None


def _decimal_mark(texts: set[str], table: Table, columns: Sequence[int], context: Table) -> str:
    """The mark that these texts need, or else the file's other amounts, or else its separator.

    A file that settles nothing, or contradicts its separator, is refused.
    """
    marked = _marked(texts)
    if not marked:
        return "."
    if mark := _evident_mark(marked) or _evident_mark(_marked(_amounts(context))):
        return mark
    # All that is left looks like 1.204: three decimals, or thousands.
    used = "." if "." in marked[0] else ","
    whole = [text for text in texts if text.isdigit()]
    # With three decimals, 980 would be 980.000 or else 1.130 would be 1.13.
    padded = any(t.strip("0") for t in whole) and any(text.endswith("0") for text in marked)
    usual = "." if table.origin == "frame" else {",": ".", ";": ","}.get(table.separator or "")
    if all(used in text for text in marked):
        grouped = not any(len(text) > 3 for text in whole)
        # 1.204 beside 987 is as likely a step up as a fall to a thousandth.
        least = min(abs(number_in(text, used) or 0) for text in marked)
        dwarfed = grouped and any(float(text) >= 100 * least for text in whole if text.isascii())
        if usual == used and not (padded or dwarfed):
            return used
        if usual == _OTHER[used] and (usual == "." or (whole and grouped)):
            return _OTHER[used]
        if usual is None and padded and grouped:
            return _OTHER[used]
    cells = np.column_stack([table[j].where(set(marked).__contains__) for j in columns])
    place, text = table.first(cells, columns)
    raise InputError(
        f"{place}: {text!r} is {number_in(text, '.'):g} with a decimal point "
        f"and {number_in(text, ','):g} with a decimal comma, and no other number settles it. "
        "Add --decimal point or --decimal comma."
    )


def _amounts(table: Table) -> list[str]:
    """Cells from all over a text file that are amounts, not codes or dates."""
    if table.origin != "text":
        return []
    topics = (*words.MEASURES, *words.QUANTITIES)
    amounts = [c for c in table.columns if c.heading.topic in topics or parse_label(c.name)]
    return [text for column in amounts if mostly_numbers(column) for text in column.sample]


def _note_marks(texts: set[str], mark: str, table: Table) -> None:
    marked = _marked(texts)
    open_ = [text for text in marked if number_in(text, _OTHER[mark]) is not None]
    form = "decimal commas" if mark == "," and marked else ""
    if open_ and len(open_) == len(marked):
        form = f"{open_[0]} as {number_in(open_[0], mark):g}, else set --decimal"
    if form and form not in table.form:
        table.form.append(form)
    if absent := sorted(text for text in texts if text.lower() in NOT_AVAILABLE):
        table.remarks.append(f"Cells that say {absent[0]} count as empty.")
