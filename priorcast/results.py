"""What the results of all jobs have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.data.writing import TABLE_SUFFIXES, check_target, write_table
from priorcast.errors import InputError

_ROWS_SHOWN = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A table, notes on how to read it, and the items that failed, each with its reason."""

    _table: pd.DataFrame | Path
    _source: Path | None = None
    _companions: Sequence[object] = ()
    notes: tuple[str, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The whole result. If workers wrote it to a folder, it is read on first use."""
        return pd.read_parquet(self._table) if isinstance(self._table, Path) else self._table

    def write(self, path: str | Path, *, bom: bool = False) -> None:
        """Write the table whole or not at all, and never over the input.

        Parameters
        ----------
        path
            A file whose name ends in .csv, .xlsx or .parquet.
        bom
            Start a CSV file with a byte-order mark, which Excel needs to show accents.
        """
        check_target(path, inputs=[self._source, *self._companions], suffixes=TABLE_SUFFIXES)
        write_table(self.table, path, bom=bom)

    def _history(self, panel: Panel | None, remedy: str = "use one of its files") -> Panel:
        """The items of `panel` that did not fail. It is None if the data stayed on the workers."""
        if panel is None:
            raise InputError(f"The history stayed in its folder of Parquet files; {remedy}.")
        return panel.take([name not in self.failures for name in panel.items])

    def _remarks(self) -> Sequence[str]:
        """What is shown below the table."""
        return self.notes

    def __repr__(self) -> str:
        if isinstance(self._table, Path):
            return f"<{type(self).__name__} in {self._table}>"
        table = self.table.to_string(
            index=False, max_rows=_ROWS_SHOWN, float_format="{:.5g}".format
        )
        return "\n".join([table, *self._remarks()])

    def _repr_html_(self) -> str:
        if isinstance(self._table, Path):
            return escape(repr(self))
        table = self.table.to_html(index=False, max_rows=_ROWS_SHOWN, float_format="{:.5g}".format)
        return table + "".join(f"<p>{escape(note)}</p>" for note in self._remarks())
