"""The forecasts that the user gave, wherever they are: each one labelled, and ready for workers."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.matching import Key, Names, match
from priorcast.data.companions.tables import open_tables, title_of
from priorcast.data.panel import Panel
from priorcast.data.parquet_files import parquet_files
from priorcast.errors import (
    InputError,
    PriorcastWarning,
    collected_warnings,
    some_of,
    warn,
    warn_again,
)
from priorcast.evaluation.scoring.reading import ParquetFile, Sales, Stated, read_forecasts
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasting.result import Forecast
from priorcast.randomness import Seeds, seeds_for

Forecasts = Any
"""A path, a frame or a result of `forecast`; a list of them; or a mapping from labels to them."""


_Parts = dict[str, list[Stated]]
"""A source's forecasts by name, each with a part from every file that holds it."""
UNKNOWN, NO_FORECAST = "not in the sales", "not forecast"
ONLY_OTHERS = "only in another forecast"
_EARLIER, _LATER = "before the sales", "after the sales"
_SHARE_EQUAL = 0.9  # a few sales are corrected after they were copied
_LEAST_CELLS = 5


@dataclass(frozen=True, eq=False)
class Entry:
    """One forecast, as it travels with the work."""

    name: str
    """Its name within its file."""
    rows: pd.DataFrame | None
    files: Sequence[tuple[ParquetFile, Seeds]]
    """In place of `rows`: its files, each with the rising seeds of the items that it holds."""
    levels: tuple[float, ...]
    has_cutoffs: bool
    overlaps: bool
    """Whether it forecasts a period from several cutoffs."""
    respelt: Mapping[str, str]
    start: int | None = None
    """Columns before this one only repeat the sales."""

    def rows_for(self, items: Sequence[str], read: dict[Path, Any]) -> pd.DataFrame:
        """Its rows, with `item` as a position in `items`. `read` keeps the files so far."""
        frames, index = [], pd.Index(items)
        for rows in self._parts_for(items, read):
            codes = rows["item"].cat
            names = codes.categories
            names = names.map(lambda x: self.respelt.get(x, x)) if self.respelt else names
            positions = index.get_indexer(names)[codes.codes]
            frames.append(rows[positions >= 0].assign(item=positions[positions >= 0]))
        empty = pd.DataFrame(columns=["item", "column", "origin", "point", *self.levels], dtype=int)
        rows = pd.concat(frames, ignore_index=True) if frames else empty
        if not self.has_cutoffs and len(frames) > 1:
            rows["origin"] = rows.groupby("item")["origin"].transform("min")
        if self.start is None:
            return rows
        rows = rows[rows["column"] >= self.start]
        return rows.assign(origin=rows["origin"].clip(lower=self.start))

    def _parts_for(self, items: Sequence[str], read: dict[Path, Any]) -> Iterator[pd.DataFrame]:
        if self.rows is not None:
            yield self.rows
            return
        wanted = np.sort(seeds_for(items))
        for file, seeds in self.files:
            # This is asked of every file for every chunk, and np.isin would sort both each time.
            if (seeds.take(seeds.searchsorted(wanted), mode="clip") == wanted).any():
                if file.path not in read:
                    with collected_warnings():  # the survey gave them already
                        read[file.path] = file.read()[0]
                yield read[file.path][self.name].rows


def open_forecasts(
    sources: Sequence[tuple[str, Any]], sales: Sales, catalogue: Catalogue
) -> tuple[dict[str, Entry], pd.DataFrame, list[str]]:
    """The forecasts by label, the items and periods that only one side has, and notes."""
    found, notes = _read(sources, sales, catalogue)
    entries, sample, unmatched = {}, catalogue.sample, []
    columns = {
        key: {x for part in parts for x in part.columns} for key, (_, parts) in found.items()
    }
    anywhere = {x for each in columns.values() for x in each if 0 <= x < sample.periods}
    for label, (name, parts) in found.items():
        codes = [code for part in parts for code in part.codes]
        matches = match(codes, Key([]), sales.names, once=True)
        known, unknown = {x[0] for x in matches.items.values()}, matches.unknown + matches.ambiguous
        if not codes:
            raise InputError(f"{label} holds no forecast: its cells are empty. Fill them in.")
        if not known:
            raise InputError(
                f"No code in {label} ({some_of(unknown)}) is an item of the sales "
                f"({some_of(sales.names.exact)}); use the same codes, or choose the sales' with "
                "--item-column."
            )
        notes += [f"{label}: {remark}" for remark in matches.remarks()]
        unmatched += [(label, "item", code, UNKNOWN) for code in unknown]
        unmatched += [(label, "item", x, NO_FORECAST) for x in sales.names.exact if x not in known]
        own = np.array(sorted(columns[label]))
        for periods, reason in (
            (own[own < 0], _EARLIER),
            (own[own >= sample.periods], _LATER),
            (sorted(anywhere - columns[label]), ONLY_OTHERS),
        ):
            unmatched += [(label, "period", x, reason) for x in sample.calendar.labels(periods)]
        entries[label] = _without_copied_sales(label, _entry(name, parts, matches.changed), sample)
    return entries, pd.DataFrame(unmatched, columns=["model", "kind", "name", "reason"]), notes


def _read(
    sources: Sequence[tuple[str, Any]], sales: Sales, catalogue: Catalogue
) -> tuple[dict[str, tuple[str, list[Stated]]], list[str]]:
    """By label, each forecast's name within its file and its parts; and notes on the reading."""
    found: list[tuple[str, list[Stated]]] = []
    labels, notes = [], []
    for number, (given, source) in enumerate(sources, start=1):
        title = source.model if isinstance(source, Forecast) else "forecast"
        path, source = f"{title} {number}", _as_table(source)
        if isinstance(source, str | Path):
            title, path = Path(source).name or str(source), str(source)
        if isinstance(source, str | Path) and os.path.isdir(source):
            by_name, remarks = _from_folder(Path(source).resolve(), sales, catalogue)
        else:
            by_name, remarks = _from_file(source, sales)
        if remarks:
            notes.append(f"{given or title}: {' '.join(dict.fromkeys(remarks))}")
        found += by_name.items()
        for name in by_name:
            if given:
                labels.append([given if len(by_name) == 1 else _joined(given, name or title)] * 3)
            else:
                labels.append([name or title, _joined(title, name), _joined(path, name)])
    if not found:
        raise InputError("There is no forecast to score; give a file or a frame of forecasts.")
    headers = {name.casefold() for _, parts in found for name in parts[0].headers}
    for name in sales.forecast_columns:
        if name.casefold() not in headers:
            raise InputError(f"No forecast has a column called {name!r}; check --forecast-column.")
    return dict(zip(_distinct(labels), found, strict=True)), notes


def flattened(forecasts: Sequence[Forecasts]) -> Iterator[tuple[str, Any]]:
    """Each source, after the label that the user gave it, if any."""
    for each in forecasts:
        if isinstance(each, Mapping):
            yield from ((str(label), source) for label, source in each.items())
        elif isinstance(each, list | tuple):
            yield from flattened(each)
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


def _joined(*names: str) -> str:
    return ": ".join(filter(None, names))


def _distinct(choices: list[list[str]]) -> list[str]:
    """Each forecast's shortest label that no other has, of three from short to long."""
    labels = [each[0] for each in choices]
    for longer in (1, 2):
        counts = Counter(labels)
        pairs = zip(labels, choices, strict=True)
        labels = [each[longer] if counts[label] > 1 else label for label, each in pairs]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"The forecast {repeated[0]} is given twice; drop one.")
    return labels


def _from_file(source: Any, sales: Sales) -> tuple[_Parts, list[str]]:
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
        _joined(title if len(sheets) > 1 else "", name): [each]
        for title, sheet in sheets.items()
        for name, each in sheet.items()
    }, remarks


def _from_folder(folder: Path, sales: Sales, catalogue: Catalogue) -> tuple[_Parts, list[str]]:
    # The sample's names are enough to find the column of items, and light to send.
    sales = replace(sales, names=Names(catalogue.sample.items))
    files = [ParquetFile(*each, sales) for each in parquet_files(folder).items()]
    by_name: _Parts = {}
    surveys = catalogue.run(_survey, files, label="Reading the forecasts")
    for found, _, _ in surveys:
        for name, each in found.items():
            by_name.setdefault(name, []).append(each)
    if not by_name:
        raise InputError(f"{folder} holds no Parquet file with rows; give a file of forecasts.")
    if any(len({(x.levels, x.has_cutoffs) for x in parts}) > 1 for parts in by_name.values()):
        raise InputError(f"The files of {folder} have different columns; export them again.")
    warn_again(warning for _, _, warnings in surveys for warning in warnings)
    return by_name, [remark for _, remarks, _ in surveys for remark in remarks]


def _survey(file: ParquetFile) -> tuple[dict[str, Stated], list[str], list[PriorcastWarning]]:
    """The file's forecasts without their rows, the remarks and the warnings."""
    with collected_warnings() as warnings:
        found, remarks = file.read()
    for each in found.values():
        each.rows = file
    return found, remarks, warnings


def _entry(name: str, parts: list[Stated], respelt: Mapping[str, str]) -> Entry:
    first, codes = parts[0], [code for part in parts for code in part.codes]
    repeats = first.has_cutoffs and len(codes) > len(set(codes))
    overlaps = repeats or any(part.overlaps for part in parts)
    files = [
        (part.rows, np.sort(seeds_for(respelt.get(code, code) for code in part.codes)))
        for part in parts
        if isinstance(part.rows, ParquetFile) and part.codes
    ]
    rows = first.rows if isinstance(first.rows, pd.DataFrame) else None
    return Entry(name, rows, files, first.levels, first.has_cutoffs, overlaps, respelt)


def _without_copied_sales(label: str, entry: Entry, sample: Panel) -> Entry:
    """A planning sheet often starts with months that are already sales. They are no forecasts.

    This is judged on the sample's items, by the periods with a sale.
    """
    if entry.has_cutoffs:
        return entry
    rows = replace(entry, files=entry.files[:1]).rows_for(sample.items, {})
    reaches_on = bool((rows["column"] >= sample.periods).any())
    rows = rows[rows["column"].between(0, sample.periods - 1)]
    actual = sample.demand[rows["item"], rows["column"]]
    same = rows.assign(same=np.isclose(rows["point"], actual))[actual > 0].groupby("column")["same"]
    is_copy = (same.mean() >= _SHARE_EQUAL).cummin()
    if same.sum()[is_copy].sum() < _LEAST_CELLS:
        return entry
    last = int(is_copy[is_copy].index[-1])
    said = f"{label} repeats the sales up to {sample.calendar.labels([last])[0]}"
    if is_copy.all() and not reaches_on:
        warn(f"{said}; if it was written after them, its scores mean nothing.")
        return entry
    warn(f"{said}, so those periods are no forecasts and were left out.")
    return replace(entry, start=last + 1)
