"""Whether a column that has no role could change a result, judged mostly by what it holds.

A header can clear a column only if the cells are of its kind: "Notes" over counts is not cleared.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.tables import PLACEHOLDERS
from priorcast.data.pins import IGNORE, STATUS
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import value_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.data.reading.words import says_money, words_for

if TYPE_CHECKING:
    from priorcast.data.account import Entry

_ROWS_JUDGED, _MOST_LABELS, _FEW_ROWS, _MOST_TERMS = 2000, 8, 4, 12
_CODES = "ref line row position barcode ean upc gtin isbn batch lot serial"
_NUMBERS = (
    "price cost value amount total margin markup discount freight shipping fee msrp rrp pvp rate "
    "percent pct weight kg lbs grams length width height depth volume rating rank score age days "
    "hour phone zip latitude longitude safety reorder rop eoq sold sales usage demand average avg "
    "precio coste costo valor iva peso preis gewicht wert prix poids prezzo preco prijs pris cena "
    "promo promotion deal feature display offer markdown"
)
_LABELS = (
    "group class classification brand manufacturer maker collection style material option abc xyz "
    "title tags handle url image planner owner by company account tax vat terms incoterms carrier "
    "method mode origin bin shelf aisle zone rack season taxable weight grupo marca kategorie "
    "warengruppe marke lieferant lager categorie famille marque designation fournisseur "
    "descrizione fornitore descricao fornecedor omschrijving leverancier"
)
_OF_NUMBERS = words_for("money plan code year month week day", _NUMBERS, _CODES)
_OF_LABELS = words_for("family site area address customer trait remark name code", _LABELS, _CODES)
_OF_DATES = (
    "created creation modified updated changed last order ordered po document posting entry issue "
    "issued placed approved invoice paid counted added received manufactured manufacturing mfg "
    "production purchase pedido alta creacion bestelldatum"
)
_UNFINISHED = {"not", "unshipped", "undelivered", "pending", "open"}
_COMPOUNDED = ("kategorie", "wert", "preis", "betrag", "gewicht", "prijs", "name", "nummer")
_COUNTS = {"qty", "quantity", "units", "pcs", "cantidad", "unidades", "menge"}
_STATES = {"status", "state", "estado", "flag", "hold", "cancelled", "canceled", "blocked"}
_WHOLES = {"on-hand": "reserved", "quantity": "received", "demand": IGNORE}
"""The quantities that another may be a part of, with the likeliest role of that part."""


def doubts_about(
    table: Table, columns: list[int], used: Mapping[int, Entry], today: np.datetime64 | None
) -> Iterator[tuple[int, tuple[str, str]]]:
    """Each column with why it may matter, or "", and the role that this points to."""
    if len(table) > _ROWS_JUDGED and columns:
        table = table.take(np.random.default_rng(0).choice(len(table), _ROWS_JUDGED, replace=False))
    numbers = {j: numbers_of(table[j]) for j in used if columns and used[j].role != IGNORE}
    known = {j: values for j, values in numbers.items() if values is not None}
    wholes = {used[j].role: (table.title(j), known[j]) for j in known if used[j].role in _WHOLES}
    for j in columns:
        column, words = table[j], set(words_of(table[j].name))
        words |= {end for word in words for end in _COMPOUNDED if word.endswith(end)}
        filled = [text for text in column.texts[1] if text.lower() not in PLACEHOLDERS]
        labels = [parse_label(text) for text in filled[:50]]
        if (values := numbers_of(column)) is not None:
            idle = not np.nansum(abs(values)) or _follows_from(values, list(known.values()))
            yield j, ("", IGNORE) if idle else _of_numbers(column, words, values, wholes)
        elif labels and all(label and label.kind != "numbered" for label in labels):
            past = today is not None and column.blank.mean() < 0.2 and _are_past(filled, today)
            cleared = past or (words & set(_OF_DATES.split()) and not words & _STATES)
            yield j, ("" if cleared else "it holds dates", IGNORE)
        else:
            yield j, _of_labels(column, words, filled)


def numbers_of(column: Column) -> Floats | None:
    """The cells, with NaN for a blank, if all are numbers under one decimal mark."""
    codes, texts = column.texts
    for mark in ".,":
        bare = ("" if text.lower() in PLACEHOLDERS else text.rstrip("% ") for text in texts)
        values = np.array([value_of(text, mark, False) for text in bare])
        if not np.isinf(values).any():
            return np.asarray(values[codes])
    return None


def _follows_from(values: Floats, known: list[Floats]) -> bool:
    """Whether it repeats a used column, or is the sum, difference or product of two."""
    pairs = combinations(map(np.nan_to_num, known[:_MOST_TERMS]), 2)
    derived = [*known, *(each for a, b in pairs for each in (a + b, abs(a - b), a * b))]
    varies = len(np.unique(values)) > _FEW_ROWS  # a few rows may agree by chance
    return varies and any(np.allclose(np.nan_to_num(values), each, atol=0.01) for each in derived)


def _of_numbers(
    column: Column, words: set[str], values: Floats, wholes: Mapping[str, tuple[str, Floats]]
) -> tuple[str, str]:
    filled = values[~np.isnan(values)]
    named = words & _OF_NUMBERS and not words & (_COUNTS | _STATES)
    named = named or words & {"safety", "reorder", "sold"} or says_money(column.name)
    named = named and not words & _UNFINISHED  # "Sold not shipped" is reserved
    texts = [text for text in column.texts[1] if text]
    is_padded = all(re.fullmatch(r"0\d+", text) for text in texts)
    is_running = len(filled) > _FEW_ROWS and (np.diff(np.sort(filled)) == 1).all()
    has_cents = (filled % 1 > 0).mean() > 0.5 and not words & _COUNTS
    if named or is_padded or is_running or has_cents or filled.min() >= 1e7 or "%" in column.name:
        return "", IGNORE
    if set(filled) <= {0, 1} or words & _STATES:
        return "it may be a status", STATUS
    for role, (title, whole) in wholes.items():
        if filled.min() >= 0 and not (values > np.maximum(whole, 0)).any():
            return f"it never exceeds {title} and may be a part of it", _WHOLES[role]
    return "it holds quantities", IGNORE


def _of_labels(column: Column, words: set[str], filled: list[str]) -> tuple[str, str]:
    """Codes and free text are harmless, and so is one label for all rows."""
    kinds, rows = len(column.texts[1]), len(column.cells)
    named = words & _OF_LABELS and not words & _STATES
    repeated = kinds < rows or (rows <= _FEW_ROWS and "".join(filled).replace(" ", "").isalpha())
    few = 1 < kinds <= _MOST_LABELS and all(len(t) <= 40 and t.count(" ") < 4 for t in filled)
    if filled and not named and ((few and repeated) or words & _STATES):
        return "it may be a status or a unit", STATUS
    return "", IGNORE


def _are_past(texts: list[str], today: np.datetime64) -> bool:
    """Of 03/04/2024 only the year is sure, so it counts as the year's last day."""
    now = today.astype(object).timetuple()[:3]
    labels = filter(None, map(parse_label, texts))
    days = ((d.numbers[2], 12, 31) if d.kind == "either" else d.numbers for d in labels)
    return all(day[0] > 1900 and day <= now for day in days)
