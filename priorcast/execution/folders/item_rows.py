"""Dividing the rows of a folder among workers, so that each has all the rows of its items."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Ints
from priorcast.data.reading.finding.extra_rows import meets
from priorcast.data.reading.formats.parquet import Folder, FolderFile
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table
from priorcast.errors import warn
from priorcast.execution.runner import Runner, run_each

Hashes = NDArray[np.uint64]

_USUAL_CELLS = 1_000_000  # smaller files are read together
_MOST_CELLS = 20_000_000
_USUAL_ITEMS = 25_000
_MOST_READINGS = 8  # of one file, for the sake of more workers; the memory may need more


@dataclass(frozen=True)
class ItemRows:
    """Some items, by the hashes of their names, and the files that hold their rows."""

    folder: Folder
    key_columns: list[str]
    hashes: Hashes | None
    """None where the files hold nothing else."""

    def frame(self) -> pd.DataFrame:
        """In the folder's order. One file at a time is in memory beside them."""
        frames = (file.frame() for file in self.folder.files)
        if self.hashes is not None:
            frames = (each[pd.Index(self.hashes_in(each)).isin(self.hashes)] for each in frames)
        return pd.concat(frames)

    def hashes_in(self, frame: pd.DataFrame) -> Hashes:
        return _row_hashes(self.folder.table(frame, self.key_columns))


@dataclass(frozen=True)
class Division:
    parts: list[ItemRows]
    columns: list[str]
    """Those of all files."""
    hashes: Hashes
    """Those of all items, rising."""
    rows: Ints
    """How many rows each has."""


def divide(folder: Folder, key_columns: list[str], settings: Settings, runner: Runner) -> Division:
    """An item goes with the first file that holds it."""
    work = partial(_count_items, replace(folder, files=[]), key_columns, settings)
    census = _Census(run_each(runner, work, folder.files, "Listing the items"))
    starts = np.array([file.rows_before for file in folder.files])
    batch_of_file = starts * folder.width // _USUAL_CELLS
    order = np.argsort(census.first_row)
    batches = batch_of_file[census.first_file[order]]
    parts = []
    if len(order):
        for batch in np.split(order, np.flatnonzero(np.diff(batches)) + 1):
            cells = int(census.rows[batch].sum()) * folder.width
            count = max(-(-cells // _MOST_CELLS), min(len(batch) // _USUAL_ITEMS, _MOST_READINGS))
            for items in np.array_split(batch, min(count, len(batch))):
                held = set().union(
                    *(census.files_with[n] for n in np.unique(census.first_file[items]))
                )
                files = [folder.files[number] for number in sorted(held)]
                alone = census.rows[items].sum() == sum(file.rows for file in files)
                hashes = None if alone else census.hashes[items]
                parts.append(ItemRows(replace(folder, files=files), key_columns, hashes))
    readings = sum(file.rows for part in parts for file in part.folder.files) / folder.rows
    if readings > _MOST_READINGS:
        warn(
            f"Each pass reads the files in {folder.path} {readings:.0f} times over. Files of "
            f"about {_USUAL_ITEMS:,} whole items would be faster."
        )
    return Division(parts, list(census.columns), census.hashes, census.rows)


@dataclass(frozen=True)
class _FileItems:
    columns: list[str]
    hashes: Hashes
    first_row: Ints
    rows: Ints


class _Census:
    """The items of all files: 32 bytes for each, however many files it is in."""

    def __init__(self, counted: Iterable[tuple[int, _FileItems]]) -> None:
        self.hashes: Hashes = np.zeros(0, dtype=np.uint64)
        self.first_file, self.first_row, self.rows = np.zeros((3, 0), dtype=np.int64)
        self.files_with: dict[int, set[int]] = defaultdict(set)
        """For each file, those that hold rows of the items that it was the first to have."""
        self.columns: dict[str, None] = {}
        early, turn = {}, 0
        for number, items in counted:  # they come as they end, and are added in order
            early[number] = items
            while turn in early:
                self._add(turn, early.pop(turn))
                turn += 1

    def _add(self, number: int, items: _FileItems) -> None:
        """Merge in the items of file `number`, keeping the hashes sorted."""
        self.columns |= dict.fromkeys(items.columns)
        at = np.searchsorted(self.hashes, items.hashes)
        new = at == np.searchsorted(self.hashes, items.hashes, side="right")
        self.rows[at[~new]] += items.rows[~new]
        for first in [number, *np.unique(self.first_file[at[~new]]).tolist()]:
            self.files_with[first].add(number)
        self.hashes = np.insert(self.hashes, at[new], items.hashes[new])
        self.first_file = np.insert(self.first_file, at[new], number)
        self.first_row = np.insert(self.first_row, at[new], items.first_row[new])
        self.rows = np.insert(self.rows, at[new], items.rows[new])


def _count_items(
    folder: Folder, key_columns: list[str], settings: Settings, file: FolderFile
) -> _FileItems:
    """The file's items that pass --where, by rising hash, each with its first row and its count."""
    frame = file.frame()
    hashes = _row_hashes(folder.table(frame, key_columns))
    for condition in settings.where:
        table = folder.table(frame, list(dict.fromkeys([*frame.columns, *folder.columns])))
        kept = meets(table, condition, part=True)
        frame, hashes = frame[kept], hashes[kept]
    codes, distinct = pd.factorize(hashes)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    order = np.argsort(distinct)
    first_rows = frame.index.to_numpy()[firsts[order]]
    return _FileItems(list(frame.columns), distinct[order], first_rows, np.bincount(codes)[order])


def _row_hashes(keys: Table) -> Hashes:
    """The high half is of the first column alone, so that an item's sites sort side by side.

    Two items with one hash merely go to the same worker.
    """
    first, *others = map(_cell_hashes, keys.columns)
    hashes = first
    for other in others:
        hashes = hashes ^ (pd.util.hash_array(hashes ^ other) >> np.uint64(32))
    # A row that names no item stays with the one above, whose name it may be meant to repeat.
    named: Ints = np.where(keys[0].blank, 0, np.arange(len(keys)))
    return hashes[np.maximum.accumulate(named)]


def _cell_hashes(column: Column) -> Hashes:
    codes, texts = column.texts
    alike = [text if text.isascii() else unicodedata.normalize("NFKC", text) for text in texts]
    return pd.util.hash_array(np.array(alike, dtype=object), categorize=False)[codes]
