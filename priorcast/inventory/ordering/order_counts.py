"""The pieces that are still to come on each line of the open orders."""

from __future__ import annotations

import numpy as np
import pandas as pd

from priorcast.arrays import Bools, Floats
from priorcast.checks import one_of
from priorcast.data.companions.reader import Reader
from priorcast.data.companions.tables import amounts_in
from priorcast.data.panel import MAX_DEMAND
from priorcast.data.pins import IGNORE
from priorcast.data.reading.table import quoted
from priorcast.data.reading.words import folded
from priorcast.errors import plural, some_of, warn
from priorcast.inventory.policy.units import MEASURES, number_and_unit, pieces_in, sizes_of


def _likeliest(reader: Reader, role: str) -> int | None:
    """The column for a role, in pieces if it can be. Its rivals are left to be judged."""
    entries = reader.entries
    ranks = {j: (not e.pinned, e.unit, e.rank) for j, e in entries.items() if e.role == role}
    ranked = sorted(ranks, key=ranks.__getitem__)
    for j in (j for j in ranked[1:] if not entries[j].pinned):
        del entries[j]
    return next(iter(ranked), None)


class Counts:
    """`packs` has a row for each line, with what the item list says of its item."""

    def __init__(self, reader: Reader, packs: pd.DataFrame) -> None:
        self._table, self._reader, self._packs = reader.table, reader, packs
        self._pack = packs["pack"].to_numpy()
        if sizes := reader.columns("pack-size"):
            own = reader.amounts(sizes[0], packs=True)
            self._pack = np.where(own > 0, own, self._pack)

    def still_to_come(self) -> tuple[int, Floats]:
        """With the column that they come from: what is outstanding, or else what was ordered."""
        table, reader = self._table, self._reader
        ordered = _likeliest(reader, "quantity")
        if (j := _likeliest(reader, "outstanding")) is not None:
            amounts = self._pieces(j)
            is_wrong = ordered is not None and (amounts > self._pieces(ordered)).mean() > 0.25
            if ordered is None or (
                not np.isnan(amounts).all() and (not is_wrong or reader.entries[j].pinned)
            ):
                return j, amounts
            doubt = f"was not used, as it exceeds {table.title(ordered)}" if is_wrong else ""
            reader.use(j, IGNORE, doubt=doubt, likely="outstanding")
        assert ordered is not None
        amounts = self._pieces(ordered)
        for role in ("received", "cancelled"):
            if (j := _likeliest(reader, role)) is not None:
                table.remarks.append(f"Took off the units under {table.title(j)}.")
                amounts = np.maximum(amounts - np.nan_to_num(self._pieces(j)), 0)
        return ordered, amounts

    def _pieces(self, column: int) -> Floats:
        amounts, sizes = self._counts(column)
        if self._reader.entries[column].role in ("quantity", "outstanding"):
            problem = "cannot be on order; give the units still to come, or remove the line"
            self._table.refuse((amounts < 0) | (amounts > MAX_DEMAND), [column], problem)
        return amounts * np.nan_to_num(sizes, nan=1.0)

    def _counts(self, column: int) -> tuple[Floats, Floats]:
        """The numbers as written, and the pieces in the unit of each, as in "12 cs"."""
        table, sizes = self._table, self._sizes(self._reader.entries[column].unit)
        if not table[column].is_native and len(table):
            codes, cells = table[column].distinct
            split = [number_and_unit(c.strip()) if isinstance(c, str) else (c, "") for c in cells]
            numbers, units = np.array(split, dtype=object)[codes].T
            table = table.with_cells(column, numbers)
            sizes = np.where(units == "", sizes, sizes_of(units, self._pack))
        return amounts_in(table, [column], self._reader.settings.decimal)[:, 0], sizes

    def say_of_packs(self, column: int, counted: Bools) -> None:
        """Say which of the lines that are `counted` were in packs."""
        table, sizes = self._table, np.where(counted, self._counts(column)[1], 1.0)
        if (unknown := np.isnan(sizes)).any():
            row = int(unknown.argmax())
            cells = " ".join(table[j].text(row) for j in [column, *self._reader.columns("unit")])
            warn(
                f"{table.place(row, column)}: {quoted(cells)} is in packs of unknown size, so each "
                "counts as 1. Give the item list a pack size",
                dict.fromkeys(self._packs.index[unknown]),
            )
        if converted := int((sizes > 1).sum()):
            table.remarks.append(f"Converted packs to pieces on {plural(converted, 'line')}.")

    def _sizes(self, measure: str) -> Floats:
        """The pieces in each line's unit, by the header's `measure` or a column of units."""
        table, reader = self._table, self._reader
        known = (np.ones(len(table)), self._pack, self._packs["purchased"].to_numpy())
        by_measure = dict(zip(MEASURES, known, strict=False))
        sizes = by_measure[one_of(measure or "pieces", "unit of open orders", by_measure)]
        if not measure and (units := reader.columns("unit")):
            stated = table[units[0]].mapped(folded)
            own = stated == self._packs["unit"].to_numpy()
            sizes = np.where(own, 1.0, sizes_of(stated, self._pack))
            if strange := sorted({unit for unit in stated[~own] if pieces_in(unit) is None}):
                doubt = f"has units that are not known, and count as pieces: {some_of(strange)}"
                reader.doubt(units[0], doubt)
        if measure != "pieces" and (conversions := reader.columns("conversion")):
            factors = reader.amounts(conversions[0])
            sizes = np.where(factors > 0, factors, sizes)
        return np.asarray(sizes)
