"""A catalogue in a folder of Parquet files, which only the workers read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

import numpy as np
import pandas as pd

from priorcast.data.calendar import Calendar
from priorcast.data.joining import stacked, starting_at
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, read
from priorcast.data.reading.formats.parquet import Folder
from priorcast.errors import (
    InputError,
    PriorcastWarning,
    collected_warnings,
    import_extra,
    plural,
    warn,
    warn_again,
)
from priorcast.execution.runner import Runner, run_all
from priorcast.execution.sampling import group_keys, sample_rows
from priorcast.randomness import Seeds

Result = TypeVar("Result")

_READ_WHOLE_CELLS = 5_000_000
_MANY_FILES = 3


@dataclass(frozen=True)
class Partition:
    """The items that first appear in one file, with the later files that hold more of them."""

    folder: Path
    files: tuple[Path, ...]
    options: ReadOptions
    calendar: Calendar
    keys: Seeds

    def load(self) -> Panel:
        with collected_warnings():  # the survey gave them already
            panel = starting_at(_read_files(self.folder, self.files, self.options), self.calendar)
        if len(panel) == len(self.keys):
            return panel
        return panel.take(np.isin(panel.seeds(), self.keys))


@dataclass(frozen=True)
class Partitions:
    parts: list[Partition]
    sample: Panel
    size: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Survey:
    """All that the caller learns of one file: 16 bytes an item, and its periods."""

    file: Path
    keys: Seeds
    groups: Seeds
    calendar: Calendar
    periods: int
    notes: tuple[str, ...]
    warnings: list[PriorcastWarning]


def open_folder(folder: Path, options: ReadOptions, runner: Runner) -> Panel | Partitions:
    """Survey the files, give every item to one partition, and fetch the sample."""
    with collected_warnings():
        listed = Folder.at(folder)
    if listed.rows * listed.width <= _READ_WHOLE_CELLS:
        return read(folder, **options)
    files = [file.path for file in listed.files]
    found = run_all(runner, partial(_survey, folder, options), files, "Reading")
    surveys: list[_Survey] = [survey for survey in found if survey is not None]
    if not surveys:
        raise InputError(f"{folder} holds no readable .parquet file with rows; give a file.")
    warn_again(warning for survey in surveys for warning in survey.warnings)
    calendar, periods = _common_periods(surveys)
    first, last = calendar.labels([0, periods - 1])
    shared: ReadOptions = {**options, "until": last}

    holder = np.repeat(np.arange(len(surveys)), [len(survey.keys) for survey in surveys])
    keys, first_seen, back = np.unique(
        np.concatenate([survey.keys for survey in surveys]), return_index=True, return_inverse=True
    )
    owner = holder[first_seen]
    sharing = np.unique(owner[back] * len(surveys) + holder)
    parts = [
        Partition(
            folder,
            tuple(surveys[i].file for i in sharing[sharing // len(surveys) == own] % len(surveys)),
            shared,
            calendar,
            keys[owner == own],
        )
        for own in np.unique(owner)
    ]
    if (most := max(len(part.files) for part in parts)) > _MANY_FILES:
        warn(
            f"Items are spread over as many as {most} files in {folder}, which one worker must "
            "then hold together. Partition by item to bound the memory."
        )
    groups = np.concatenate([survey.groups for survey in surveys])[first_seen]
    sample = _fetch(parts, keys[sample_rows(keys, groups)], runner)
    size = f"{plural(len(keys), 'item')}, {first} to {last}"
    note = f"Read {plural(len(surveys), 'Parquet file')} in {folder.name}: {size}. The first:"
    return Partitions(parts, sample, len(keys), (note, *surveys[0].notes))


def on_items(function: Callable[[Panel], Result], items: Panel | Partition) -> Result:
    return function(items if isinstance(items, Panel) else items.load())


def _survey(folder: Path, options: ReadOptions, file: Path) -> _Survey | None:
    parquet = import_extra("pyarrow.parquet", "parquet", "A folder of Parquet files")
    try:
        if parquet.read_metadata(file).num_rows == 0:
            return None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{file} cannot be read as Parquet ({error}). Export it again, and check that every "
            "worker sees the folder under this path."
        ) from None
    with collected_warnings() as warnings:
        panel = _read_files(folder, (file,), options)
    keys, groups = panel.seeds(), group_keys(panel)
    return _Survey(file, keys, groups, panel.calendar, panel.periods, panel.notes, warnings)


def _read_files(folder: Path, files: tuple[Path, ...], options: ReadOptions) -> Panel:
    columns = [_columns_in_path(file.relative_to(folder)) for file in files]
    if len(files) == 1 and not columns[0]:
        return read(files[0], **options)
    frames = [pd.read_parquet(f).assign(**c) for f, c in zip(files, columns, strict=True)]
    try:
        return read(pd.concat(frames), **options)
    except InputError as error:
        raise InputError(f"In {', '.join(map(str, files))}: {error}") from None


def _columns_in_path(file: Path) -> dict[str, str]:
    """Hive-style partitions keep a column in the folders' names: family=bolts/part-0.parquet."""
    pairs = (name.partition("=") for name in file.parts[:-1])
    return {unquote(key): unquote(value) for key, equals, value in pairs if equals}


def _common_periods(surveys: list[_Survey]) -> tuple[Calendar, int]:
    earliest = min(surveys, key=lambda survey: survey.calendar.start)
    calendar = earliest.calendar
    for survey in surveys:
        aligned = calendar.shifted(calendar.column_of(survey.calendar))
        if (aligned.freq, aligned.start) != (survey.calendar.freq, survey.calendar.start):
            raise InputError(
                f"{earliest.file} and {survey.file} do not have the same kind of period "
                f"({calendar.freq} from {calendar.labels(0)[0]}, {survey.calendar.freq} from "
                f"{survey.calendar.labels(0)[0]}); set one with --freq."
            )
    return calendar, max(calendar.column_of(s.calendar) + s.periods for s in surveys)


def _fetch(parts: list[Partition], keys: Seeds, runner: Runner) -> Panel:
    wanted = [replace(part, keys=np.intersect1d(part.keys, keys)) for part in parts]
    wanted = [part for part in wanted if len(part.keys)]
    return stacked(run_all(runner, Partition.load, wanted, "Sampling"))
