"""Numbers and periods as a planner reads them."""

from __future__ import annotations

import math
import re
from typing import Any

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import ItemWarning, PriorcastWarning, plural

_NONE = "–"
_FLAG = re.compile(r"(?<![\w'\"-])--([a-z][a-z-]*)")
_ASIDE = re.compile(r" \([^()]*--[a-z][^()]*\)|, else set --[a-z-]+|: --[a-z].*(?=\.$)")
_IN_WORDS = {"until": "the chosen end", "where": "the filter"}


def amount(value: float) -> str:
    """Whole units from 10 up, and two figures below."""
    if not math.isfinite(value):
        return _NONE
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{float(f'{round(value, 3):.2g}'):g}"


def exact(value: float) -> str:
    """A quantity as the firm gave it."""
    return f"{value:,.2f}".rstrip("0").removesuffix(".") if math.isfinite(value) else _NONE


def money(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else _NONE


def day(value: Any) -> str:
    """A date, or the number of a period that has none."""
    if pd.isna(value):
        return _NONE
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else f"period {value:.0f}"


def share(value: float, decimals: int = 0) -> str:
    """A percentage, which is 100% only if nothing is missing."""
    if not math.isfinite(value):
        return _NONE
    percent = round(100 * value, decimals) + 0.0
    if percent == 100 and value < 1 - 1e-12:
        percent -= 10.0**-decimals
    return f"{percent:,.{decimals}f}%"


def run_of(count: int, unit: str) -> str:
    """What follows "next" or "last": "month", or "3 months"."""
    return unit if count == 1 else plural(count, unit)


def span_of(panel: Panel, first: int, last: int | None = None) -> str:
    """The name of one column, or of a run of them."""
    last = first if last is None else last
    span, word = panel.calendar._span(first, last), "period" if first == last else "periods"
    return f"{word} {span}" if panel.calendar.freq == "period" else span


def without_flags(message: str | PriorcastWarning) -> str:
    """A note or a warning for someone who has the page and no command line.

    A remedy that needs a flag is left out. Where the fact itself names one, it is put in words.
    """
    if isinstance(message, ItemWarning):
        return str(ItemWarning(without_flags(message.problem).rstrip("."), message.items))
    kept = []
    for at, sentence in enumerate(re.split(r"(?<=[.?])\s+(?=[A-Z-])", str(message))):
        fact, *rest = _ASIDE.sub("", sentence).split("; ")
        if _FLAG.search(fact) and (at or " would " in fact):
            continue
        fact = _FLAG.sub(_in_words, fact)
        fact = "The" + fact[3:] if _FLAG.match(sentence) else fact
        clauses = [fact, *(clause for clause in rest if not _FLAG.search(clause))]
        kept.append("; ".join(clauses).removesuffix(".") + ("." if sentence.endswith(".") else ""))
    return " ".join(kept)


def _in_words(flag: re.Match[str]) -> str:
    return _IN_WORDS.get(flag[1], f"the {flag[1].replace('-', ' ')} setting")
