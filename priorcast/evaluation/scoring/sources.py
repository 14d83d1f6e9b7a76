"""The forecasts that the user gave, wherever they are: each one labelled, and ready for workers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.matching import Key, Names, match
from priorcast.data.companions.tables import open_tables, title_of
from priorcast.data.panel import Panel
from priorcast.data.parquet_files import parquet_files
from priorcast.data.paths import is_folder
from priorcast.errors import InputError, PriorcastWarning, collected_warnings, warn_again
from priorcast.evaluation.scoring.reading import Sales, Stated, read_forecasts
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasting.result import Forecast
from priorcast.randomness import Seeds, seeds_for

Forecasts = Any
"""A path, a frame or a result of `forecast`; a list of them; or a mapping from labels to them."""


@dataclass(frozen=True, eq=False)
class _ParquetFile:
    """One file of a folder, which only the workers read."""

    path: Path
    path_columns: Mapping[str, str]
    sales: Sales

    def read(self) -> tuple[dict[str, Stated], list[str]]:
        frame = pd.read_parquet(self.path).assign(**self.path_columns)
        if frame.empty:
            return {}, []
        table = replace(open_tables(frame, "forecast")[0], name=str(self.path))
        return read_forecasts(table, self.sales, may_have_totals=False), table.remarks


@dataclass(frozen=True, eq=False)
class _Outline:
    """What the caller keeps of one forecast in one file."""

    codes: list[str]
    columns: list[int]
    levels: tuple[float, ...]
    has_cutoffs: bool
    overlaps: bool
    headers: tuple[str, ...]

    @classmethod
    def of(cls, stated: Stated) -> _Outline:
        rows = stated.rows
        overlaps = stated.has_cutoffs and bool(rows.duplicated(["item", "column"]).any())
        codes, columns = list(rows["item"].unique()), rows["column"].unique().tolist()
        return cls(codes, columns, stated.levels, stated.has_cutoffs, overlaps, stated.headers)


@dataclass(frozen=True, eq=False)
class Entry:
    """One forecast, as it travels with the work."""

    name: str
    """Its name within its file."""
    parts: Sequence[tuple[Stated | _ParquetFile, Seeds]]
    """Each with the rising seeds of the items that it holds, if it is a file."""
    levels: tuple[float, ...]
    has_cutoffs: bool
    overlaps: bool
    """Whether it forecasts a period from several cutoffs."""
    respelt: Mapping[str, str]
    start: int | None = None
    """Columns before this one only repeat the sales."""

    def rows_for(self, items: Sequence[str], files: dict[Path, Any]) -> pd.DataFrame:
        """Its rows, with `item` as a position in `items`. `files` keeps what has been read."""
        frames, index = [], pd.Index(items)
        seeds = np.sort(seeds_for(items)) if isinstance(self.parts[0][0], _ParquetFile) else None
        for part, keys in self.parts:
            if isinstance(part, _ParquetFile):
                if seeds is not None and not _has_any(keys, seeds):
                    continue
                if part.path not in files:
                    with collected_warnings():  # the survey gave them already
                        files[part.path] = part.read()[0]
                part = files[part.path][self.name]
            assert isinstance(part, Stated)
            codes = part.rows["item"].cat
            names = codes.categories
            names = names.map(lambda x: self.respelt.get(x, x)) if self.respelt else names
            positions = index.get_indexer(names)[codes.codes]
            frames.append(part.rows[positions >= 0].assign(item=positions[positions >= 0]))
        empty = pd.DataFrame(columns=["item", "column", "origin", "point", *self.levels], dtype=int)
        rows = pd.concat(frames, ignore_index=True) if frames else empty
        if not self.has_cutoffs and len(frames) > 1:
            rows["origin"] = rows.groupby("item")["origin"].transform("min")
        if self.start is None:
            return rows
        rows = rows[rows["column"] >= self.start]
        return rows.assign(origin=rows["origin"].clip(lower=self.start))


@dataclass
class Opened:
    """The forecasts by label, and what the caller alone needs to know of them."""

    entries: dict[str, Entry] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    columns: dict[str, list[int]] = field(default_factory=dict)
    items: dict[str, set[str]] = field(default_factory=dict)
    """The items of the sales that each one forecasts."""
    unknown: dict[str, list[str]] = field(default_factory=dict)
    """Its codes that are no single item of the sales."""
    paths: list[Path] = field(default_factory=list)


@dataclass
class _Found:
    given: str
    """The label that the user gave its source, if any."""
    source: str
    path: str
    name: str
    parts: list[tuple[Stated | _ParquetFile, _Outline]]

    def labels(self, alone: bool) -> list[str]:
        """From the shortest to the most distinct."""
        if self.given:
            return [self.given if alone else f"{self.given}: {self.name or self.source}"] * 3
        longer = [": ".join(filter(None, [each, self.name])) for each in (self.source, self.path)]
        return [self.name or self.source, *longer]


def open_forecasts(forecasts: Sequence[Forecasts], sales: Sales, catalogue: Catalogue) -> Opened:
    opened, found = Opened(), []
    for number, (given, source) in enumerate(_flattened(forecasts), start=1):
        title = source.model if isinstance(source, Forecast) else "forecast"
        path = f"{title} {number}"
        source = _as_table(source)
        if isinstance(source, str | Path):
            title, path = Path(source).name or str(source), str(source)
            opened.paths.append(Path(source).resolve())
        if isinstance(source, str | Path) and is_folder(source):
            parts, remarks = _from_folder(Path(source).resolve(), sales, catalogue)
        else:
            parts, remarks = _from_file(source, sales)
        if remarks:
            opened.notes.append(f"{given or title}: {' '.join(dict.fromkeys(remarks))}")
        found += [(_Found(given, title, path, *each), len(parts) == 1) for each in parts.items()]
    if not found:
        raise InputError("There is no forecast to score; give a file or a frame of forecasts.")
    headers = {name.casefold() for each, _ in found for name in each.parts[0][1].headers}
    for name in sales.forecast_columns:
        if name.casefold() not in headers:
            raise InputError(f"No forecast has a column called {name!r}; check --forecast-column.")
    labels = _distinct([each.labels(alone) for each, alone in found])
    for label, (each, _) in zip(labels, found, strict=True):
        _enter(opened, label, each, sales.names)
    return opened


def _flattened(forecasts: Sequence[Forecasts]) -> Iterator[tuple[str, Any]]:
    for each in forecasts:
        if isinstance(each, Mapping):
            yield from ((str(label), source) for label, source in each.items())
        elif isinstance(each, list | tuple):
            yield from _flattened(each)
        else:
            yield "", each


def _as_table(source: Any) -> Any:
    if isinstance(source, Forecast):
        return source._table
    if isinstance(source, Panel):
        return source.to_frame()
    if source is None or isinstance(source, np.ndarray | Real | list | tuple):
        raise InputError(
            f"A forecast is of type {type(source).__name__}, which names no items or periods; "
            "give a path, a frame or a result of forecast()."
        )
    return source


def _distinct(choices: list[list[str]]) -> list[str]:
    labels = [each[0] for each in choices]
    for longer in (1, 2):
        counts = Counter(labels)
        pairs = zip(labels, choices, strict=True)
        labels = [each[longer] if counts[label] > 1 else label for label, each in pairs]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"The forecast {repeated[0]} is given twice; drop one.")
    return labels


Parts = dict[str, list[tuple[Stated | _ParquetFile, _Outline]]]


def _from_file(source: Any, sales: Sales) -> tuple[Parts, list[str]]:
    """Each sheet of a workbook that holds forecasts is taken, under its title."""
    tables, faults, remarks = open_tables(source, "forecast"), [], []
    sheets: dict[str, dict[str, Stated]] = {}
    for table in tables:
        try:
            sheets[title_of(table)] = read_forecasts(table, sales)
            remarks += table.remarks
        except InputError as fault:
            faults.append((len(table), fault))
            remarks.append(f"Left out a sheet: {fault}")
    if not sheets:
        raise max(faults, key=lambda each: each[0])[1]
    return {
        ": ".join(filter(None, [title if len(sheets) > 1 else "", name])): [
            (each, _Outline.of(each))
        ]
        for title, sheet in sheets.items()
        for name, each in sheet.items()
    }, remarks


def _from_folder(folder: Path, sales: Sales, catalogue: Catalogue) -> tuple[Parts, list[str]]:
    # The sample's names are enough to find the column of items, and light to send.
    sales = replace(sales, names=Names(catalogue.sample.items))
    files = [_ParquetFile(*each, sales) for each in parquet_files(folder).items()]
    parts: Parts = {}
    surveys = catalogue.run(_survey, files, label="Reading the forecasts")
    for file, (outlines, _, _) in zip(files, surveys, strict=True):
        for name, outline in outlines.items():
            parts.setdefault(name, []).append((file, outline))
    if not parts:
        raise InputError(f"{folder} holds no Parquet file with rows; give a file of forecasts.")
    warn_again(warning for _, _, warnings in surveys for warning in warnings)
    return parts, [remark for _, remarks, _ in surveys for remark in remarks]


def _survey(file: _ParquetFile) -> tuple[dict[str, _Outline], list[str], list[PriorcastWarning]]:
    with collected_warnings() as warnings:
        found, remarks = file.read()
    return {name: _Outline.of(each) for name, each in found.items()}, remarks, warnings


def _enter(opened: Opened, label: str, found: _Found, names: Names) -> None:
    outlines = [outline for _, outline in found.parts]
    if len({(each.levels, each.has_cutoffs) for each in outlines}) > 1:
        raise InputError(f"The files of {found.path} have different columns; export them again.")
    codes = [code for outline in outlines for code in outline.codes]
    matches = match(codes, Key([]), names, once=True)
    opened.notes += [f"{label}: {remark}" for remark in matches.remarks()]
    opened.items[label] = {each[0] for each in matches.items.values()}
    opened.unknown[label] = [*matches.unknown, *matches.ambiguous]
    opened.columns[label] = sorted({column for each in outlines for column in each.columns})
    keys = partial(_keys, matches.changed)
    has_cutoffs = outlines[0].has_cutoffs
    opened.entries[label] = Entry(
        found.name,
        [(part, keys(part, outline)) for part, outline in found.parts],
        outlines[0].levels,
        has_cutoffs,
        any(each.overlaps for each in outlines) or (has_cutoffs and len(codes) > len(set(codes))),
        matches.changed,
    )


def _keys(respelt: Mapping[str, str], part: Stated | _ParquetFile, outline: _Outline) -> Seeds:
    codes = outline.codes if isinstance(part, _ParquetFile) else []
    return np.sort(seeds_for(respelt.get(code, code) for code in codes))


def _has_any(keys: Seeds, wanted: Seeds) -> bool:
    """Asked of every file for every chunk, so both come sorted."""
    return len(keys) > 0 and bool(
        (keys.take(keys.searchsorted(wanted), mode="clip") == wanted).any()
    )
