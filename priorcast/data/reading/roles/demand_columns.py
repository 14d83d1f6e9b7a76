"""Which column of a long table holds the demand, or whether its rows are counted."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.reading import words
from priorcast.data.reading.roles.scoring import CLOSE, Candidate, is_running, numbers_in
from priorcast.data.reading.table import Table, differing_row
from priorcast.data.reading.values.numbers import mostly_numbers

_SCORES = {"demand": (85, 100), "units": (70, 85), "sales": (55, 65), "amount": (40, 45)}
"""By the header's topic: with other words beside it, and with none."""
_OTHER_QUANTITY, _UNKNOWN, _ROWS = 38, 25, 20
_BARCODE = 1e11
_MEASURED = re.compile(r"\((liters|litres|gallons)\)", re.IGNORECASE)
"""Beside a count of bottles, their volume is as doubtful as their price."""
_NO_FIGURES = ("helper", "clock", "item", "site", "area", "order", "receipt", "movement")
_NEVER = (*words.MEASURES, *words.PARTIES, "helper", "clock", "movement")


def header_score(name: str) -> int:
    """How surely a header says demand; 0 if it says something else."""
    said = words.heading(name)
    if said.topic not in _SCORES:
        return 0 if said.plain or said.topic in _NEVER or _is_numbered(name) else _UNKNOWN
    score = _OTHER_QUANTITY if words.is_other_quantity(name) else _SCORES[said.topic][said.plain]
    return score - 10 * bool(words.says_money(name) or _MEASURED.search(name))


def _is_numbered(name: str) -> bool:
    """Whether the header is like "Batch no", and not like "No. of visits"."""
    said = words.heading(name)
    numbered = said.topic or words.folded(name).rstrip(".").endswith(("no", "num"))
    return words.is_code(name) or bool(numbered and "code" in said.kinds)


def demand_candidates(
    table: Table, free: Sequence[int], keys: list[int], dates: list[int], transactions: bool
) -> Iterator[Candidate]:
    """Each column that could be demand, with a score. One with no columns is the count of the rows.

    The header gives the score. The cells lower it for money, labels, an item's own constant and
    many blanks, and raise it for whole numbers and for the units behind a column of money.
    """
    scores = {
        j: score
        for j in free
        if (score := header_score(table[j].name))
        if table[j].heading.plainly(*words.QUANTITIES) or mostly_numbers(table[j])
        if score > _UNKNOWN or (table[j].sample and (dates or len(table.columns) <= 2))
    }
    top = max(scores.values(), default=0)
    if top >= _SCORES["units"][1]:  # no evidence of the cells could make up such a lead
        scores = {j: score for j, score in scores.items() if top - score < 3 * CLOSE}
    if transactions and keys:
        yield Candidate(_ROWS, [], "")
    rows = table.some_rows()[: 1 if len(scores) == 1 and top >= _SCORES["units"][0] else None]
    values = {j: numbers_in(table[j], rows) for j in scores}
    items = table[keys[0]].take(rows).texts[0] if keys else np.zeros(len(rows), dtype=np.int64)
    prices = [j for j in free if table[j].heading.topic == "price"]
    priced = [numbers_in(table[j], rows) for j in prices] if len(scores) > 1 else []
    unknown = [values[j] for j in list(scores)[:10] if not table[j].heading.topic]
    doubtful = [j for j in scores if table[j].heading.topic not in ("demand", "units")]
    money = {
        j: k
        for j in doubtful[:10]
        for k in list(scores)[:10]
        if j != k and _is_price_times(values[j], values[k], items, priced, unknown)
    }
    fullest = max((np.isfinite(each).mean() for each in values.values()), default=0)
    for j, score in scores.items():
        known = values[j][np.isfinite(values[j])]
        whole = not (known % 1).any()
        if table[j].heading.topic in _SCORES:
            why = f"the header says {table[j].heading.topic}"
            if j in doubtful and not whole and not words.says_money(table[j].name):
                score -= 20 if transactions else CLOSE - 1  # cents
        elif (keys or transactions) and (is_running(table[j]) or (known >= _BARCODE).all()):
            continue
        else:
            why = "no other column of numbers could be demand"
            unlike_units = _may_be_labels(known) if whole else _are_prices(values[j], items)
            score += 5 * (not unlike_units if transactions else whole)
            is_fixed = differing_row(table[j].take(rows), items) is None
            score -= 15 * (is_fixed and 2 * int(items.max()) < len(rows) - 2)  # the item's own
        if j in money:
            score, why = min(score, _UNKNOWN) - 10, "it looks like money"
        elif j in money.values() and score < _OTHER_QUANTITY:
            score, why = score + 20, "another column is this one times a price"
        yield Candidate(score - 40 * (len(known) < 0.4 * fullest * len(rows)), [j], why)


def only_figures(table: Table, free: Sequence[int], cells: list[int]) -> Candidate | None:
    """A summary with one column of figures is about those: "Turnover", "Customer visits"."""
    found = [j for j in free if table[j].sample and mostly_numbers(table[j])]
    found = [j for j in found if table[j].heading.topic not in ("price", "plan", "measure")]
    found = [j for j in found if not table[j].heading.plainly(*_NO_FIGURES)]
    found = [j for j in found if not _is_numbered(table[j].name)]
    if len(found) != 1 or is_running(table[found[0]]) or not table.never_repeats(cells):
        return None
    return Candidate(_UNKNOWN, found, "no other column of numbers could be demand")


def _may_be_labels(values: Floats) -> bool:
    """The quantities of single sales start low and spread, unlike hours or receipt numbers."""
    least, most = values.min(initial=1e15), values.max(initial=0)
    return bool(least > 5 and most < max(3 * least, 24, 10 * least * (least >= 1000)))


def _are_prices(values: Floats, items: Ints) -> bool:
    """What is paid for an item is its price, or a few times that. Weights are anything."""
    paid = pd.Series(values).where(values > 0)
    times = (paid / paid.groupby(items).transform("min")).dropna()
    return bool(((times - times.round()).abs() < 0.01).mean() > 0.8)


def _is_price_times(
    money: Floats, units: Floats, items: Ints, prices: list[Floats], unknown: list[Floats]
) -> bool:
    """Whether `money` is `units` times a column of prices, or times one price for each item.

    `prices` are the columns whose headers say price, and `unknown` those whose headers say nothing.
    """
    rows = (money > 0) & (units > 0)
    each, units = money[rows] / units[rows], units[rows]
    if rows.sum() < 4 or (units % 1).any() or not np.ptp(units) or np.allclose(each, 1):
        return False
    if (each % 1).any() or np.median(each) > np.median(units):
        prices = [*prices, *unknown]  # of two whole factors, the price is the larger
    if any(np.isclose(each, price[rows], 0.01).mean() > 0.8 for price in prices):
        return True
    by_item = pd.DataFrame({"each": each, "units": units}).groupby(items[rows])
    spread = (by_item.max() / by_item.min()).query("units > 1")["each"]
    return len(spread) > 0 and bool((spread < 1.01).mean() > 0.8 and np.median(each) > 1)
