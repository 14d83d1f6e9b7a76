"""Whether a column that has no role could change a result, judged mostly by what it holds.

A header can clear a column only if the cells are of its kind: "Notes" over counts is not cleared.
A vague word, as in "Total promised", clears nothing that looks like a part or a mark.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.item_words import PACKS
from priorcast.data.durations import unit_in
from priorcast.data.pins import IGNORE, STATUS
from priorcast.data.reading.roles.scoring import is_running, sets_level
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import has_cents, numbers_of, yes_or_no
from priorcast.data.reading.values.period_labels import DATED, from_integer, kind_of, parse_label
from priorcast.data.reading.words import says_money, words_for

if TYPE_CHECKING:
    from priorcast.data.account import Entry

Doubt = tuple[str, str]
"""Why a column may matter, or "", and the role that this points to."""

_HARMLESS = ("", IGNORE)
_ROWS_JUDGED, _MOST_LABELS, _FEW_ROWS, _MOST_TERMS = 2000, 8, 4, 12
_BARCODES = "barcode ean upc gtin isbn"
_OF_NUMBERS = words_for(
    "money plan family year month week day",
    _BARCODES,
    "price cost value margin markup discount freight fee msrp rrp pvp rate percent pct weight kg "
    "lbs grams length width height depth volume rating rank score age life cover since hour phone "
    "zip latitude longitude safety reorder rop eoq sold promo promotion deal feature display offer "
    "featured markdown group class avg average daily weekly monthly annual ytd usage last",
)
_OF_LABELS = words_for(
    "family site area address customer trait remark name",
    _BARCODES,
    "group class classification brand manufacturer maker collection style material option abc xyz "
    "title tags handle url image planner owner company account tax vat terms incoterms carrier "
    "method mode origin bin shelf aisle zone rack season taxable weight batch lot serial lager "
    "via",
)
_OF_DATES = words_for(
    "date clock",
    "created creation modified updated changed last order ordered po document posting entry issue "
    "issued placed approved invoice paid counted added received manufactured manufacturing mfg "
    "production purchase sale sold alta creacion",
)
_VAGUE = words_for("code", "ref line row position by on at is")
_NUMBERED = {"batch", "lot", "serial", "size", "bin", "aisle", "supplier", "vendor", "item"}
_VAGUE_AMOUNTS = words_for("", "amount total shipping sales demand")
_UNFINISHED = {"not", "longer", "unshipped", "undelivered", "pending", "open", "orders"}
_COUNTS = {"qty", "quantity", "units", "pcs"}
_STATES = {"status", "state", "flag", "hold", "cancelled", "canceled", "blocked"}
_HARMLESS_HEADERS = ({"product", "type"}, {"tax", "status"})
_PARTS = {"on-hand": "reserved", "quantity": "received", "demand": IGNORE}
"""The quantities that another may be a part of, with the likeliest role of that part."""
_DATES = {"items": "expiry", "open-orders": "due"}
_NO_YEAR = re.compile(r"(?i)(k?w|wk|week) ?\d\d?|\d\d?(/\d\d?|\.\d\d?\.|[- ][a-z]{3})")


class UnusedColumns:
    """Judges a table's other columns against those that are `used`. Past dates are harmless.

    The `wholes` are the used quantities, such as the stock, of which another may be a part.
    """

    def __init__(
        self, table: Table, file: str, used: Mapping[int, Entry], today: np.datetime64 | None
    ) -> None:
        if len(table) > _ROWS_JUDGED:
            rows = np.random.default_rng(0).choice(len(table), _ROWS_JUDGED, replace=False)
            table = table.take(rows)
        self._table, self._file, self._today = table, file, today
        numbers = {j: numbers_of(table[j]) for j in used if used[j].role != IGNORE}
        self._known = {j: values for j, values in numbers.items() if values is not None}
        counts = (j for j in self._known if used[j].unit != "money")
        self._wholes = {j: used[j].role for j in counts if used[j].role in _PARTS}
        self._items = [j for j in used if used[j].role == "item"]

    def doubt(self, j: int) -> Doubt:
        column, words = self._table[j], set(words_of(self._table[j].name))
        values, some = numbers_of(column), column.filled[:50]
        if all(re.fullmatch(r"0\d+", text) for text in some):  # codes
            return _of_labels(column, words)
        if all(_is_date(text, values is not None) for text in some):
            return self._of_dates(column, words)
        if values is None:
            return _of_labels(column, words)
        is_all_yes = len(values) > _FEW_ROWS and (values == 1).all() and not words & _STATES
        is_idle = is_all_yes or not np.nansum(abs(values)) or self._follows_from_used(values)
        return _HARMLESS if is_idle else self._of_numbers(j, words, values)

    def _of_dates(self, column: Column, words: set[str]) -> Doubt:
        """Any harmless word clears past dates, but "Order due date" is no order date."""
        said = words - _VAGUE - words_for("date clock")
        is_past = self._today is not None and _are_past(column.filled, self._today)
        is_named = bool(said & _OF_DATES) and (is_past or said <= _OF_DATES)
        if (is_past and column.blank.mean() < 0.2) or (is_named and not words & _STATES):
            return _HARMLESS
        return "it holds dates", IGNORE if is_past else _DATES.get(self._file, IGNORE)

    def _of_numbers(self, j: int, words: set[str], values: Floats) -> Doubt:
        column, filled = self._table[j], values[~np.isnan(values)]
        named = words & _OF_NUMBERS and not words & (_COUNTS | _STATES)
        named = named or words & {"safety", "reorder", "sold"} or (words and words <= _VAGUE)
        named = named or (len(words) == 1 and words <= _NUMBERED)  # not "Batch size"
        is_vague = words & (_VAGUE | _VAGUE_AMOUNTS) and not words & (_COUNTS | _UNFINISHED)
        has_sign = "%" in column.name or (says_money(column.name) and "amount" not in words)
        if (named or has_sign) and not words & _UNFINISHED:  # "Sold not shipped" is reserved
            return _HARMLESS
        is_mark = len(set(filled)) == 1 and len(filled) < len(values) and filled[0] < 10
        if set(filled) <= {0, 1} or words & _STATES or (is_mark and is_vague):
            return "it may be a status", STATUS
        whole = next((k for k in self._wholes if _is_within(values, self._known[k])), None)
        # Few prices or codes are zero, or happen to be the whole.
        is_plain_part = whole is not None and (
            not np.nan_to_num(values).all() or (values == np.fmax(self._known[whole], 10)).any()
        )
        is_code = filled.min() >= 1e7 or is_running(column, _FEW_ROWS + 1)
        if not is_plain_part and (is_vague or is_code or self._is_money(j, values)):
            return _HARMLESS
        if whole is None:
            return "it holds quantities", IGNORE
        doubt = f"it never exceeds {self._table.title(whole)} and may be a part of it"
        return doubt, _PARTS[self._wholes[whole]]

    def _follows_from_used(self, values: Floats) -> bool:
        """Whether it repeats a used column, or is the sum, difference or product of two.

        What repeats the quantity of an order may say that all of it has come.
        """
        known = {j: np.nan_to_num(each) for j, each in list(self._known.items())[:_MOST_TERMS]}
        derived = [known[j] for j in known if self._wholes.get(j) != "quantity"]
        for a, b in combinations((each for each in known.values() if each.any()), 2):
            derived += [a + b, abs(a - b), a * b]
        varies = len(np.unique(values)) > _FEW_ROWS  # a few rows may agree by chance
        return varies and any(np.allclose(np.nan_to_num(values), d, atol=0.01) for d in derived)

    def _is_money(self, j: int, values: Floats) -> bool:
        """By cents that the counts lack, by its size, or by how it goes with the units sold."""
        table, filled = self._table, values[~np.isnan(values)]
        in_parts = any(has_cents(table[k]) or np.nansum(self._known[k] % 1) for k in self._wholes)
        if not in_parts and (has_cents(table[j]) or (filled % 1 > 0).mean() > 0.5):
            return not set(words_of(table[j].name)) & _COUNTS
        for k, role in self._wholes.items():
            units = self._known[k]
            usual = pd.Series(units).dropna().median()  # pandas 2 warns if all are blank
            is_large = np.median(filled) >= max(1000, 20 * usual)
            if is_large and len(set(filled)) > _FEW_ROWS and filled.all():
                return True
            if role == "demand" and not _is_within(values, units):
                each = values / np.where(units > 0, units, np.nan)
                items = table.codes(self._items) if self._items else np.zeros(len(table), int)
                if sets_level(items, values) or sets_level(items, each):
                    return True
            if role == "demand" and self._is_price_or_amount(values, units):
                return True
        return False

    def _is_price_or_amount(self, values: Floats, units: Floats) -> bool:
        """Whether another column is this one times the units, or this one is that."""
        others = map(numbers_of, self._table.columns[:40] if len(set(units)) > 2 else [])
        return any(
            np.isclose(amount, price * units, 0.01).mean() > 0.8
            for other in others
            if other is not None
            for amount, price in ((values, other), (other, values))
            if np.nansum(price) > np.nansum(units)
        )


def _of_labels(column: Column, words: set[str]) -> Doubt:
    """Codes and free text are harmless, and so is one label for all rows, unless it is a unit."""
    filled, kinds, rows = column.filled, len(column.texts[1]), len(column.cells)
    is_known = words <= _OF_LABELS | _OF_NUMBERS | _OF_DATES | _VAGUE
    is_answer = len(filled) <= 2 and all(yes_or_no(text) is not None for text in filled)
    named = (words & _OF_LABELS and (is_known or not is_answer)) or (words & _VAGUE and is_known)
    is_harmless = words in _HARMLESS_HEADERS or (named and not words & _STATES)
    if is_harmless or not filled:
        return _HARMLESS
    if kinds == 1 and _is_unit(filled[0]):
        return f"its {filled[0]!r} may be the unit of another column", IGNORE
    repeated = kinds < rows or (rows <= _FEW_ROWS and "".join(filled).replace(" ", "").isalpha())
    few = 1 < kinds <= _MOST_LABELS and all(len(t) <= 40 and t.count(" ") < 4 for t in filled)
    if words & _STATES or (few and repeated and not all(re.search(r"\d{4}", t) for t in filled)):
        return "it may be a status or a unit", STATUS
    return _HARMLESS


def _is_unit(text: str) -> bool:
    is_time = len(text) > 2 and text.isalpha() and unit_in(text) is not None
    return is_time or " ".join(words_of(text)) in PACKS.split()


def _is_date(text: str, is_number: bool) -> bool:
    """Of bare numbers, only such as 20240131 are."""
    if is_number:
        return bool(re.fullmatch(r"20\d\d(0\d|1[0-2])[0-3]\d", text))
    return kind_of(text) in {*DATED, "name"} or bool(_NO_YEAR.fullmatch(text))


def _is_within(values: Floats, whole: Floats) -> bool:
    return bool(np.nanmin(values) >= 0 and not (values > np.maximum(whole, 0)).any())


def _are_past(texts: list[str], today: np.datetime64) -> bool:
    """Of 03/04/2024 only the year is sure, so it counts as the year's last day."""
    now = today.astype(object).timetuple()[:3]
    labels = [from_integer(label) for label in map(parse_label, texts) if label]
    days = [(d.numbers[2], 12, 31) if d.kind == "either" else d.numbers for d in labels]
    return bool(days) and all(day[0] > 1900 and day <= now for day in days)
