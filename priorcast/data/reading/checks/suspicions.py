"""Signs that a table which reads cleanly does not hold what its owner thinks."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.reading import words
from priorcast.data.reading.table import Table, quoted
from priorcast.errors import InputError, plural, warn

_MOST_KINDS = 20
_ROWS_JUDGED = 20_000
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")


def warn_of_other_rows(table: Table, columns: Iterable[int]) -> None:
    """Cancellations, receipts, forecasts or mixed units, in columns that vary within an item."""
    for j in columns:
        if table[j].is_native or len(set(table[j].sample)) > _MOST_KINDS:
            continue
        # Some rows from all over are enough to meet a mark that matters.
        some = table[j].take(np.arange(0, len(table), len(table) // _ROWS_JUDGED + 1))
        if words.is_unit_of_measure(table[j].name):
            warn(
                f"{table.name}: some items have more than one unit in {table.title(j)}, and "
                "their quantities were taken as they stand. Convert them to one unit."
            )
        elif any(map(words.is_not_demand, some.texts[1])):
            codes, texts = table[j].texts
            marks = [n for n, text in enumerate(texts) if words.is_not_demand(text)]
            rows = np.flatnonzero(np.isin(codes, marks))
            warn(
                f"{table.place(int(rows[0]), j)}: {quoted(table[j].text(rows[0]))} does not look "
                f"like demand, yet it was read as that ({plural(len(rows), 'such row')}). "
                "Remove those rows if they are not."
            )


def warn_of_rounded_codes(names: list[str]) -> None:
    """A spreadsheet saves a barcode as 8.41E+12, which makes one item of many."""
    if "E+" in "".join(names) and (rounded := list(filter(_ROUNDED_CODE.fullmatch, names))):
        warn(
            "Some names look like long codes that a spreadsheet rounded, so different items may "
            "have been summed; export that column as text",
            rounded,
        )


def refuse_reversed_signs(table: Table, columns: list[int], values: Floats) -> None:
    """A stock ledger writes issues as negative; as returns they would all count as zero."""
    if (values[:100] > 0).any() or (values > 0).any() or (values < 0).sum() < 3:
        return
    row, k = map(int, np.argwhere(values < 0)[0])
    raise InputError(
        f"{table.place(row, columns[k])}: {quoted(table[columns[k]].text(row))} is negative, and "
        "no quantity is positive. Negatives are read as returns; if these are issues from stock, "
        "change their sign."
    )
