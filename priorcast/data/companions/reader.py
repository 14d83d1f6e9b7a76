"""The steps that the readers of item lists, orders, purchases and adjustments have in common.

Each finds its columns and its items, drops the rows that do not count, takes the cells as values,
and ends with `finish`, which names every column that it has not explained.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.account import Account, left_aside, warn_of_doubts
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.matching import Key, Names, codes_in, find_key
from priorcast.data.companions.tables import amounts_in, holds_numbers, lacking, texts_in
from priorcast.data.pins import DROP, STATUS
from priorcast.data.reading.finding.extra_rows import meets
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table
from priorcast.data.reading.words import folded, is_site
from priorcast.errors import InputError, plural, some_of, warn

_NEEDED = {"item": "a column of items", "quantity": "a column of quantities"}


class Reader(Account):
    """A file's account, with the rows that still count (`table`) and the `key` to their items.

    `kind` is the file's flag and its name in the settings, such as "open-orders".
    """

    def __init__(self, table: Table, kind: str, settings: Settings) -> None:
        super().__init__(table, settings.pins(kind))
        self.table = replace(table, remarks=list(table.remarks))
        self.kind, self.settings, self.key = kind, settings, Key([])

    def find_columns(self, roles: Mapping[str, Wordings], dates: Collection[str] = ()) -> None:
        """Give each role that is not pinned to the column whose header fits it best.

        The roles among `dates` pass over counts, as "Received" may head either, and a vague
        header or a tie is doubted.
        """
        for role, wordings in roles.items():
            free = [j for j in self.unsettled() if role not in dates or not self._holds_counts(j)]
            ranks = {j: rank for j in free if (rank := wordings.rank(self.name(j))) is not None}
            if ranks and not self.columns(role):
                best, *rivals = sorted(ranks, key=ranks.__getitem__)
                self.use(best, role)
                if role in dates and (ranks[best] > 1 or ranks[best] in map(ranks.get, rivals)):
                    self.doubt(best, f"was taken for the day {role}")

    def find_items(
        self, names: Names, others: Collection[int] = (), headers: Collection[str] = ()
    ) -> bool:
        """Take the columns whose codes match the items, if any do. See `find_key`."""
        self.key = find_key(self.table, names, others, headers, self) or Key([])
        self.use_all({"item": self.key.columns})
        return bool(self.key.columns)

    def find_items_by_header(self) -> None:
        """For a file that may be right though none of its codes is an item."""
        titled = [j for j in self.unsettled() if self.table[j].heading.plainly("item")]
        self.key = Key((self.columns("item") or titled)[:1])
        self.use_all({"item": self.key.columns})

    def no_items(self, names: Names) -> InputError:
        return InputError(
            f"No column of {self.table.name} holds the items of the sales "
            f"({some_of(names.exact)}). Give it a column with the same codes."
        )

    def require(self, role: str, *alternatives: str, usual: str) -> None:
        """Stop if no column has any of these roles. `usual` lists the file's usual headers."""
        if not self.columns(role, *alternatives):
            column = _NEEDED.get(role, f"the column {role!r}")
            remedy = f'Give it the columns {usual}, or add --columns "{self.kind}:COLUMN={role}".'
            raise lacking(self.table, column, f"--{self.kind}", remedy)

    def keep(self, rows: Bools) -> None:
        self.table = self.table.take(rows)

    def dropped(
        self, guess: Callable[[str, str], str | None], units: Floats | None = None
    ) -> Bools:
        """The rows that a status drops. `guess` gives the meaning of a header and a cell."""
        dropped = np.zeros(len(self.table), dtype=bool)
        for j in self.columns(STATUS):
            dropped |= self.meanings(self.table, j, partial(guess, self.name(j)), units) == DROP
        return dropped

    def name(self, column: int) -> str:
        return self.table[column].name

    def codes(self) -> NDArray[Any]:
        return codes_in(self.table, self.key) if self.key.columns else self.texts("")

    def texts(self, role: str) -> NDArray[Any]:
        """Each row's cell under the role, or "" if no column has it."""
        found = (texts_in(self.table, j) for j in self.columns(role))
        return next(found, np.full(len(self.table), "", dtype=object))

    def amounts(self, column: int, packs: bool = False) -> Floats:
        return amounts_in(self.table, [column], self.settings.decimal, packs=packs)[:, 0]

    def finish(self, units: Floats | None = None, today: np.datetime64 | None = None) -> None:
        """Close the account, and warn of its doubts."""
        warn_of_doubts(self.close(self.table, units, today))

    def note(self, *first: str) -> str:
        """These sentences, then what was done to the rows, and the columns that were left aside."""
        aside = left_aside(entry for _, entry in sorted(self.entries.items()))
        return " ".join(dict.fromkeys([*first, *self.table.remarks, *aside]))

    def _holds_counts(self, column: int) -> bool:
        texts = self.table[column].texts[1]
        return holds_numbers(self.table, column) and any(0 < len(text) < 5 for text in texts)


def column_in(condition: str) -> str:
    """The header that a condition of --where names."""
    return condition.partition("=")[0].removesuffix("!").strip()


def rows_where(
    table: Table, conditions: Iterable[str], account: Account
) -> tuple[Bools, list[str]]:
    """The rows that pass the conditions on this table's columns, and those columns' headers.

    "Status=Paid" is about the sales, if the status of this table is never that.
    """
    passing, chosen = np.ones(len(table), dtype=bool), []
    for condition in conditions:
        name = column_in(condition)
        found = [j for j, column in enumerate(table.columns) if folded(column.name) == folded(name)]
        if not found:
            _warn_of_other_sites(table, condition, account.columns("site"))
            continue
        marks, none = meets(table, condition, True), f"No row of {table.name} passes"
        if not (marks.any() or is_site(name)):
            warn(f"{none} --where {condition!r}, so it was not applied there.")
            continue
        if not marks.any():
            warn(f"{none} --where {condition!r}; it has {some_of(table[found[0]].texts[1])}.")
        passing &= marks
        chosen.append(name)
        table.remarks.append(f"Kept {plural(int(marks.sum()), 'row')} by --where {condition!r}.")
        if found[0] in account.unsettled():
            account.use(found[0], "attribute")
    return passing, chosen


def _warn_of_other_sites(table: Table, condition: str, columns: list[int]) -> None:
    """The condition may choose a site, which this table has under another header."""
    name, values = column_in(condition), set(map(folded, condition.partition("=")[2].split(",")))
    for j in columns:
        sites = set(map(folded, table[j].texts[1]))
        if len(sites) > 1 and (is_site(name) or sites & values - {""}):
            warn(
                f"{table.name} has no {name!r}, so --where {condition!r} was not applied there. "
                f"Add a --where for {table.title(j)}, or all its sites count."
            )
