"""Which item of the sales each row of a companion file is about."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.account import Account
from priorcast.data.companions.tables import holds_numbers, texts_in
from priorcast.data.reading.assembly.items import JOINER
from priorcast.data.reading.finding.extra_rows import FOOTNOTE
from priorcast.data.reading.table import Table
from priorcast.data.reading.words import folded, is_site, is_total
from priorcast.errors import plural

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,.\s]\d{3})+")
_SHORTENED = re.compile(r"\d(?:[.,](\d+))?E\+\d\d", re.ASCII | re.IGNORECASE)
_CELLS_COMPARED = 2000


def loosely(code: str) -> str:
    """What is left of a code once a spreadsheet has had it: 00420, 420.0 and 420 are alike."""
    if JOINER in code:
        return JOINER.join(map(loosely, code.split(JOINER)))
    text = (" ".join(code.lower().split()) if code.isascii() else folded(code)).removeprefix("'")
    if text.isdigit():
        return text.lstrip("0") or "0"
    if len(text) < 18 and _NUMBER.fullmatch(text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else str(number)
    return text


class Names:
    """Item names, to be looked up by codes that may have been changed on the way."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = dict.fromkeys(names)
        self._shortened: dict[int, dict[str, list[str]]] = {}

    def plus(self, more: list[str]) -> Names:
        return Names([*self.exact, *more]) if more else self

    def candidates(self, code: str) -> list[str]:
        """The names that a code may stand for."""
        if code in self.exact:
            return [code]
        if found := _SHORTENED.fullmatch(code):  # 8412345678905 shows as 8.41235E+12
            digits = len(found[1] or "")
            if digits not in self._shortened:
                numbers = (name for name in self.exact if name.isascii() and name.isdigit())
                self._shortened[digits] = _grouped(
                    (loosely(f"{float(name):.{digits}e}"), name) for name in numbers
                )
            if alike := self._shortened[digits].get(loosely(code)):
                return alike
        if not (alike := self._loose.get(loosely(code), [])) and _GROUPED.fullmatch(code):
            return self._loose.get(re.sub(r"\D", "", code), [])
        return alike

    @cached_property
    def parts(self) -> list[Names]:
        """Of names such as "bolt / Leeds", those in each place; else nothing."""
        if not all(JOINER in name for name in self.exact):
            return []
        split = [name.split(JOINER) for name in self.exact]
        same = len(set(map(len, split))) == 1
        return [Names(part) for part in zip(*split, strict=True)] if same else []

    @cached_property
    def _loose(self) -> dict[str, list[str]]:
        return _grouped((loosely(name), name) for name in self.exact)


@dataclass(frozen=True)
class Key:
    """The columns of a table that name its items."""

    columns: list[int]
    places: list[int] | None = None
    """Which parts of the names they give, where they do not give them all."""


@dataclass(frozen=True)
class Matches:
    items: dict[str, list[str]]
    """The items that each code stands for: one, or all that share a partial key."""
    changed: dict[str, str]
    """The codes that matched under another spelling."""
    ambiguous: list[str]
    unknown: list[str]

    def remarks(self) -> list[str]:
        if not self.changed:
            return []
        code, name = next(iter(self.changed.items()))
        return [f"Matched {plural(len(self.changed), 'respelt code')}, such as {code} to {name}."]


def find_key(
    table: Table,
    names: Names,
    others: Collection[int | None] = (),
    headers: Collection[str] = (),
    account: Account | None = None,
) -> Key | None:
    """The key whose cells name the most items. `others` are known to be something else.

    Small numbers match by chance, so a header like an item's, or among the sales' own `headers`,
    wins over one that matches a little more.
    """
    free = table.other_columns(others)
    pinned = account.columns("item") if account else []
    if account:
        free = pinned or [j for j in free if j in account.unsettled()]
    known = set(map(folded, headers))

    def best(names: Names, taken: Collection[int]) -> int | None:
        """The column that scores most: its matching cells, times how much its header `says`."""
        scores = {}
        for j in (j for j in free if j not in taken):
            header = table[j].name
            said = table[j].heading
            is_code = said.plain and "name" not in said.kinds
            says = is_code * {"item": 4, "code": 2}.get(said.topic, 0) + 3 * is_site(header)
            says += folded(header) in known or j in pinned
            texts = table[j].texts[1]
            if not says and j and len(texts) < len(table) and holds_numbers(table, j):
                continue
            overlap = _overlap(texts, names)
            if says or overlap * 2 >= min(len(texts), len(names.exact)):
                scores[j] = overlap * (1 + says + (j == 0))
        return max(scores, key=scores.__getitem__) if any(scores.values()) else None

    if (whole := best(names, ())) is not None:
        return Key([whole])
    found: dict[int, int] = {}
    for place, part in sorted(enumerate(names.parts), key=lambda each: -len(each[1].exact)):
        if (column := best(part, found.values())) is not None:
            found[place] = column
    places = sorted(found)
    partial = places if len(places) < len(names.parts) else None
    return Key([found[place] for place in places], partial) if found else None


def codes_in(table: Table, key: Key) -> NDArray[Any]:
    """Each row's code, written as the sales would name it."""
    parts = [texts_in(table, j) for j in key.columns]
    codes = parts[0]
    for part in parts[1:]:
        codes = np.where((codes == "") | (part == ""), codes + part, codes + JOINER + part)
    return codes


def match(codes: Sequence[str] | NDArray[Any], key: Key, names: Names, *, once: bool) -> Matches:
    """With `once`, two different codes are two different items, as in an item list."""
    series = None
    if key.places is not None:
        series = _grouped(
            (JOINER.join(name.split(JOINER)[p] for p in key.places), name) for name in names.exact
        )
        names = Names(series)
    found = {code: names.candidates(code) for code in pd.unique(np.asarray(codes, object)) if code}
    if once:
        found = {
            code: [name for name in each if name == code or name not in found]
            for code, each in found.items()
        }
    claims = Counter(each[0] for each in found.values() if len(each) == 1)
    sure = {
        code: each[0]
        for code, each in found.items()
        if len(each) == 1 and not (once and claims[each[0]] > 1)
    }
    return Matches(
        {code: series[name] if series else [name] for code, name in sure.items()},
        {code: name for code, name in sure.items() if code != name},
        [code for code, each in found.items() if each and code not in sure],
        [code for code, each in found.items() if not each],
    )


def without_extra_rows(table: Table, key: Key, names: Names) -> Table:
    """The table less its totals, footnotes and repeated headers."""
    first = table[key.columns[0]]
    filled = np.sum([~column.blank for column in table.columns], axis=0)
    own = names.parts[(key.places or [0])[0]] if key.places or len(key.columns) > 1 else names
    strange = [text for text in first.texts[1] if text not in own.exact]
    extra = {text for text in strange if is_total(text) or (text and text == first.name)}
    notes = {text for text in strange if FOOTNOTE.match(text.lower())}
    dropped = first.where(extra.__contains__) | (first.where(notes.__contains__) & (filled == 1))
    for row in np.flatnonzero(first.blank).tolist():
        dropped[row] = any(is_total(column.text(row)) for column in table.columns)
    return table.without(dropped, "totals or text")


def _overlap(texts: list[str], names: Names) -> float:
    step = len(texts) // _CELLS_COMPARED + 1
    return step * sum(bool(text and names.candidates(text)) for text in texts[::step])


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, name in pairs:
        groups[key].append(name)
    return dict(groups)
