"""The account of a file's columns: each is used, plainly harmless, or named as unexplained."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.data.pins import ANY_OTHER, DROP, IGNORE, KEEP, STATUS, Pins
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.words import folded
from priorcast.data.unused_columns import UnusedColumns
from priorcast.errors import InputError, some_of, warn

_MOST_LABELS = 30


@dataclass(frozen=True)
class Entry:
    """What became of one column. A `doubt` follows its header in a warning."""

    file: str
    source: str
    header: str
    role: str
    unit: str = ""
    doubt: str = ""
    likely: str = IGNORE
    """The role that the doubt points to."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    unknown: tuple[str, ...] = ()
    """The statuses that were kept for want of a meaning."""
    rank: int = 0
    """Of several columns with one role, the lowest is the likeliest."""
    pinned: bool = False
    derived: bool = False
    """Whether it is no column of the file, but was worked out from one."""


_recorded: ContextVar[dict[tuple[str, str], Entry] | None] = ContextVar("entries", default=None)


@contextmanager
def recorded_entries() -> Iterator[dict[tuple[str, str], Entry]]:
    """The last word on each column that is read inside the block, by its file and header."""
    entries: dict[tuple[str, str], Entry] = {}
    token = _recorded.set(entries)
    try:
        yield entries
    finally:
        _recorded.reset(token)


def record(entries: Iterable[Entry]) -> None:
    if (recorded := _recorded.get()) is not None:
        recorded.update({(e.file, e.header): e for e in entries if not e.derived})


def pinned_entries(pins: Pins, source: str) -> Iterator[Entry]:
    for header, said in pins.roles.items():
        role, _, unit = said.partition(" in ")
        meanings = pins.meanings.get(header, {})
        yield Entry(pins.file, source, header, role, unit, meanings=meanings, rank=-1, pinned=True)


class Account:
    """The entry of each column of a table, by its position. Pinned columns have one from the start.

    `periods` are the columns of a wide table that come and go with time, and so need none.
    """

    def __init__(self, table: Table, pins: Pins, periods: Collection[int] = ()) -> None:
        self._table, self.pins, self.periods = table, pins, set(periods)
        self.entries: dict[int, Entry] = {}
        missing = []
        for entry in pinned_entries(pins, table.name):
            if found := table.called(entry.header):
                self.entries.setdefault(found[0], replace(entry, header=self.header(found[0])))
            else:
                missing.append(entry.header)
        new = [j for j in self.unsettled() if pins.complete and not table[j].blank.all()]
        if marked := sorted({quoted(header) for header, _ in pins.marked}):
            warn(f'The settings mark {some_of(marked)} of {table.name} with "?"; settle each.')
        if (missing or new) and _recorded.get() is None:  # `init` is there to catch up
            changes = [f"lacks {', '.join(map(quoted, missing))}"] if missing else []
            changes += [f"has the new {', '.join(table.titles(new))}"] if new else []
            raise InputError(
                f"{table.name} does not have the columns that the settings give: it "
                f"{' and '.join(changes)}. Correct the export or [columns.{pins.file}], or run "
                "`priorcast init --force`. For a file of another kind, add --no-columns."
            )

    def unsettled(self) -> list[int]:
        """The columns whose role may be guessed."""
        return self._table.other_columns(self.periods | set(self.entries))

    def columns(self, *roles: str) -> list[int]:
        return [j for j, entry in self.entries.items() if entry.role in roles]

    def header(self, column: int) -> str:
        """Its position stands in for a header that is blank or taken."""
        name = self._table[column].name
        return name if name and self._table.called(name)[0] == column else f"column {column + 1}"

    def use(self, column: int, role: str, **details: Any) -> None:
        """Give a column its role, unless one is pinned."""
        header = self.header(column)
        if not (column in self.entries and self.entries[column].pinned):
            self.entries[column] = Entry(self.pins.file, self._table.name, header, role, **details)

    def use_all(self, roles: Mapping[str, Iterable[int | None]]) -> None:
        """Give columns their roles. A status that also tells items apart keeps its doubt."""
        for role, columns in roles.items():
            for j in (j for j in columns if j is not None and j not in self.periods):
                if role == "item" and (old := self.entries.get(j)):
                    self.use(j, role, doubt=old.doubt, unknown=old.unknown)
                else:
                    self.use(j, role)

    def doubt(self, column: int, doubt: str, likely: str = IGNORE) -> None:
        """Question a column's role, unless it is pinned."""
        if not (entry := self.entries[column]).pinned:
            self.entries[column] = replace(entry, doubt=doubt, likely=likely)

    def doubt_labels(self, column: int, stops: Callable[[str], bool]) -> None:
        """No harmless header, such as "Notes", clears a column in which a label stops an order."""
        labels = [] if self._table[column].is_native else self._table[column].texts[1]
        if len(labels) <= _MOST_LABELS and (found := next(filter(stops, labels), None)):
            doubt = f"was not used, though it holds {quoted(found)}"
            self.use(column, IGNORE, doubt=doubt, likely=STATUS)

    def meanings(
        self, table: Table, column: int, guess: Callable[[str], str | None], units: Floats | None
    ) -> NDArray[Any]:
        """Each row's meaning under a status. A value that `guess` lacks is kept, and named."""
        entry, (codes, texts) = self.entries[column], table[column].texts
        given = (v for k, v in self.pins.meanings.items() if column in table.called(k))
        pinned = {folded(value): meaning for each in given for value, meaning in each.items()}
        found = {
            text: pinned.get(folded(text), pinned.get(ANY_OTHER) if text else KEEP)
            for text in texts
        }
        if self.pins.complete and (new := [quoted(t) for t in texts if not found[t]]):
            raise InputError(
                f"{table.name}: {table.title(column)} has the new status {some_of(new)}. Add it "
                f"to [columns.{entry.file}] in the settings, or run `priorcast init --force`."
            )
        found = {text: meaning or guess(text) for text, meaning in found.items()}
        meanings = {text: meaning or KEEP for text, meaning in found.items()}
        unknown = tuple(text for text in texts if not found[text])
        entry = replace(entry, meanings=meanings, unknown=unknown)
        if unknown:
            shares = _shares(table, column, unknown, units)
            entry = replace(entry, doubt=f"has statuses that are not known, and count: {shares}")
        self.entries[column] = entry
        return np.array(list(meanings.values()), dtype=object)[codes]

    def close(
        self, table: Table, units: Floats | None = None, today: np.datetime64 | None = None
    ) -> list[Entry]:
        """Judge the columns that are left, on these rows. Dates up to `today` are harmless."""
        if columns := self.unsettled():
            unused = UnusedColumns(table, self.pins.file, self.entries, today)
        for j in columns:
            doubt, likely = unused.doubt(j)
            labels = tuple(table[j].texts[1]) if likely == STATUS else ()
            if labels:
                doubt += f": {_shares(table, j, labels, units)}"
            doubt = f"was not used, though {doubt}" if doubt else ""
            self.use(j, IGNORE, doubt=doubt, likely=likely, unknown=labels)
        entries = [self.entries[j] for j in sorted(self.entries)]
        record(self.entries.values())
        return entries


def warn_of_doubts(entries: Iterable[Entry]) -> None:
    """One warning a file. Its advice changes nothing unless the user's words are true."""
    by_source = defaultdict(list)
    for entry in entries:
        if entry.doubt:
            by_source[entry.source].append(entry)
    for source, doubted in by_source.items():
        first = doubted[0]
        # Within double quotes a shell would still expand or run these.
        header = "HEADER" if set(first.header) & set('"$`!\\\n') else first.header
        start = f'--columns "{first.file}:{header}'
        if first.unknown:
            stop = "do-not-reorder" if first.file == "items" else DROP
            advice = f'{start}:VALUE={stop}" (or ={KEEP})'
        elif first.likely != IGNORE:
            advice = f'{start}={first.likely}" if that is what it is'
        else:
            advice = f'{start}=ROLE"'
        advice += f', or {start}={IGNORE}" if it does not matter'
        said = "; ".join(f"{quoted(entry.header)} {entry.doubt}" for entry in doubted)
        warn(f"{source}: {said}. Settle it with `priorcast init`, or with {advice}.")


def left_aside(entries: Iterable[Entry]) -> list[str]:
    """A note that names the columns which change nothing, if there are any."""
    names = [quoted(e.header) for e in entries if e.role == IGNORE and not e.doubt and not e.pinned]
    return [f"Left aside {', '.join(names)}."] if names else []


def _shares(table: Table, column: int, values: Iterable[str], units: Floats | None) -> str:
    codes, texts = table[column].texts
    weights = None if units is None or not np.nansum(abs(units)) else np.nan_to_num(abs(units))
    totals = np.bincount(codes, weights, len(texts))
    shares = dict(zip(texts, totals / totals.sum(), strict=True))
    listed = ", ".join(f"{quoted(value)} {shares[value]:.0%}" for value in list(values)[:20])
    return f"{listed} of the {'rows' if weights is None else 'units'}"
