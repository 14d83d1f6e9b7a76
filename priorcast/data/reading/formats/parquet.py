"""From a Parquet file, or a folder of them, to one table."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pandas as pd

from priorcast.checks import MAX_CELLS
from priorcast.data.parquet_files import PathColumns, parquet_files
from priorcast.data.reading.formats.frames import column_names, pandas_table
from priorcast.data.reading.table import Column, Table, text_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, import_extra, plural, some_of, warn

_SPLIT = "split it into a folder of smaller Parquet files"


def parquet_table(stream: IO[bytes], name: str) -> Table:
    with _opened(stream, name) as file:
        _check_size(file.metadata.num_rows, file.metadata.num_columns, name)
        return pandas_table(file.read().to_pandas(date_as_object=False), name)


@dataclass(frozen=True)
class FolderFile:
    path: Path
    in_path: PathColumns
    rows: int
    rows_before: int
    respelt: dict[str, str]
    """Columns that an earlier file writes with other capitals."""

    def frame(self, head: int | None = None) -> pd.DataFrame:
        """Its rows, or the first of them, indexed by their numbers in the folder's table."""
        with _opened(self.path, str(self.path)) as file:
            rows = file.read() if head is None else next(file.iter_batches(head))
            frame = rows.to_pandas(date_as_object=False)
        index, names = frame.index, column_names(frame.columns)
        frame.columns = names
        if index.name is not None or not isinstance(index, pd.RangeIndex):
            for level, title in reversed(list(enumerate(map(text_of, index.names)))):
                if not title or title not in names:
                    frame.insert(0, title, index.get_level_values(level), allow_duplicates=True)
                    names.insert(0, title)
        # Files are joined by their columns' names, which must therefore not repeat.
        frame.columns = [name + "\0" * names[:j].count(name) for j, name in enumerate(names)]
        frame.index = pd.RangeIndex(len(frame)) + self.rows_before + 1
        frame = frame.assign(**{k: v for k, v in self.in_path.items() if k not in names})
        return frame.rename(columns=self.respelt) if self.respelt else frame


@dataclass(frozen=True)
class Folder:
    """What the footers of the files tell, before any row is read."""

    path: Path
    files: list[FolderFile]
    rows: int
    columns: list[str]

    @property
    def width(self) -> int:
        return len(self.columns)

    @classmethod
    def at(cls, path: Path) -> Folder:
        files, rows = [], 0
        shapes: dict[frozenset[str], Path] = {}  # each set of columns, and its first file
        spellings: dict[str, str] = {}
        for file, in_path in parquet_files(path).items():
            with _opened(file, str(file)) as opened:
                count, names = opened.metadata.num_rows, {*opened.schema_arrow.names, *in_path}
            _check_size(count, len(names), str(file))
            if count:
                usual = {name: spellings.setdefault(name.casefold(), name) for name in names}
                respelt = {name: other for name, other in usual.items() if other not in names}
                shapes.setdefault(frozenset(respelt.get(name, name) for name in names), file)
                files.append(FolderFile(file, in_path, count, rows, respelt))
                rows += count
        if not files:
            raise InputError(f"The folder {path} holds no Parquet file with rows; give a file.")
        every = frozenset().union(*shapes)
        fixed = {name for name in every if not (parse_label(name) or name.startswith("__index_"))}
        if shape := next((shape for shape in shapes if fixed - shape), None):
            file, lacking = shapes[shape], some_of(map(repr, sorted(fixed - shape)))
            warn(f"{file} lacks columns that other files have, so they are empty there: {lacking}.")
        return cls(path, files, rows, sorted(every))

    def whole(self) -> Table:
        _check_size(self.rows, self.width, str(self.path), "give it to a job, not to read()")
        return self.table(pd.concat([file.frame() for file in self.files]))

    def table(self, frame: pd.DataFrame, names: Sequence[str] | None = None) -> Table:
        """Some of the rows that `FolderFile.frame` gave, under these columns or all of theirs."""
        rows, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
        columns = pandas_table(frame if names is None else frame.reindex(columns=names), "").columns
        return _FolderTable(
            self.path.resolve().name,
            [Column(column.name.rstrip("\0"), column.cells) for column in columns],
            rows,
            "frame",
            form=[plural(len(self.files), "Parquet file")],
            files=self.files,
        )


@dataclass(frozen=True, eq=False)
class _FolderTable(Table):
    files: Sequence[FolderFile] = ()

    def place(self, row: int | None, column: int) -> str:
        if row is None:
            return super().place(row, column)
        number = self.rows[row]
        file = self.files[bisect_right(self.files, number - 1, key=lambda f: f.rows_before) - 1]
        return f"{file.path}, row {number - file.rows_before}, {self.title(column)}"


@contextmanager
def _opened(source: Path | IO[bytes], name: str) -> Iterator[Any]:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        with parquet.ParquetFile(source) as file:
            yield file
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(
            f"There is no file {name}. Check that the folder is whole, and that any worker sees it "
            "under the same path."
        ) from None
    except Exception as error:  # damaged metadata raises nearly anything
        raise InputError(f"{name} cannot be read as Parquet ({error}); export it again.") from None


def _check_size(rows: int, width: int, name: str, remedy: str = _SPLIT) -> None:
    if (cells := rows * width) > MAX_CELLS:
        raise InputError(f"{name} has {cells:,} cells, above the limit of {MAX_CELLS:,}; {remedy}.")
