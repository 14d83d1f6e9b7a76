"""Scoring every forecast on the cells that all of them have, for one chunk of items."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.evaluation.scoring.reading import UNADJUSTED
from priorcast.evaluation.scoring.sources import Entry
from priorcast.evaluation.scoring.stated_metrics import stated_cells
from priorcast.evaluation.tally import Tally, as_shares, item_scores
from priorcast.forecasters import Naive
from priorcast.forecasters.prediction import predict
from priorcast.forecasting.rolling import cell_status
from priorcast.metrics.contract import Cells, Metric, tally_cells

MISSES = 20
OWN, BESIDE_NAIVE, NAIVE = range(3)
"""Each forecast's sums: on all cells, on those with a naive forecast, and that forecast's."""


@dataclass(frozen=True)
class Rules:
    entries: Mapping[str, Entry]
    metrics: Mapping[str, Metric]
    usable: Mapping[str, Collection[str]]
    """The metrics that each forecast states enough for."""
    bucketed: bool
    keeps_items: bool

    @property
    def cell(self) -> list[str]:
        """What makes two forecasts' rows the same cell."""
        by_cutoff = any(entry.overlaps for entry in self.entries.values())
        return ["item", "column", "origin"] if by_cutoff else ["item", "column"]


@dataclass(frozen=True, eq=False)
class Part:
    tally: Tally
    """Its units are items, or buckets of them × forecasts × kinds of sum × metrics × 2."""
    by_item: pd.DataFrame
    """Every scored item, or only those that missed most."""
    unshared: Counter[str]
    """Each forecast's cells that another forecast lacks."""
    columns: set[int]
    """The periods that were scored."""
    adjustments: pd.DataFrame


def score_chunk(rules: Rules, panel: Panel) -> Part:
    """Find the cells that all forecasts have, score them origin by origin, and sum by item."""
    files: dict[Path, Any] = {}
    frames = {
        label: _indexed(label, entry.rows_for(panel.items, files), rules.cell, panel)
        for label, entry in rules.entries.items()
    }
    shared = reduce(lambda a, b: a.intersection(b), [each.index for each in frames.values()])
    unshared = Counter({label: len(each) - len(shared) for label, each in frames.items()})
    item, column = (shared.get_level_values(n).to_numpy(int) for n in range(2))
    # A forecast made elsewhere needs no history here.
    columns, place_of = np.unique(column, return_inverse=True)
    status = cell_status(panel, columns, columns, min_history=0)[item, place_of]
    counts = Counter[str]()
    rows = {label: each.loc[shared[status == 0]] for label, each in frames.items()}
    item, column = item[status == 0], column[status == 0]
    actual = panel.demand[item, column]

    sums = np.zeros((len(panel), len(rows), 3, len(rules.metrics), 2))
    undefined = np.zeros((len(rows), len(rules.metrics)), dtype=np.int64)
    origins = pd.DataFrame({label: each["origin"].to_numpy() for label, each in rows.items()})
    for at in origins.groupby(list(origins.columns)).indices.values():
        window = _Window(panel, item[at], column[at], int(origins.iloc[at[0]].min()))
        for place, (label, each) in enumerate(rows.items()):
            found, left_out, has_naive = window.sums(rules, label, each.iloc[at])
            sums[window.rows, place] += found
            undefined[place] += left_out
            if place == 0:
                counts["without_naive"] += int((~has_naive[window.cells[0]]).sum())
    scored = np.unique(item)
    counts["items_scored"], counts["zeros"] = len(scored), int((actual == 0).sum())
    counts["from_other_origins"] = int((origins.min(axis=1) != origins.max(axis=1)).sum())

    names, by_item, adjusted = pd.Index(panel.items, dtype=str), [], []
    for place, (label, each) in enumerate(rows.items()):
        point = each["point"].to_numpy(float)
        totals = {"actual": actual, "forecast": point, "missed_by": np.abs(point - actual)}
        table = pd.DataFrame(
            {"model": label, "item": names[scored]}
            | {key: np.bincount(item, values)[scored] * 1.0 for key, values in totals.items()}
            | item_scores(rules.metrics, sums[scored, place, OWN])
        )
        by_item.append(table if rules.keeps_items else worst(table))
        adjusted.append(_adjusted_cells(label, each, names[item], actual))
    units = as_shares(rules.metrics, sums[scored])
    tally = Tally.of(names[scored], units, status, undefined.max(axis=0), rules.bucketed)
    tally.counts.update(counts)
    errors = pd.concat(adjusted).groupby(["model", "item"], as_index=False, sort=False).sum()
    return Part(tally, pd.concat(by_item), unshared, set(column.tolist()), errors)


def worst(by_item: pd.DataFrame) -> pd.DataFrame:
    """The rows that missed by the most units, with ties settled by name."""
    missed = by_item[by_item["missed_by"] > 0]
    return missed.sort_values(["missed_by", "item"], ascending=[False, True]).head(MISSES)


def _adjusted_cells(label: str, rows: pd.DataFrame, items: Any, actual: Floats) -> pd.DataFrame:
    """The errors with and without adjustments, in the cells that those changed."""
    point, plain = (
        rows["point"].to_numpy(float),
        rows.get(UNADJUSTED, rows["point"]).to_numpy(float),
    )
    changed = ~np.isclose(point, plain) & ~np.isnan(plain)
    errors = {"missed_by": point - actual, "unadjusted_missed_by": plain - actual}
    misses = {name: np.abs(error[changed]) for name, error in errors.items()}
    return pd.DataFrame({"model": label, "item": items[changed], "periods": 1, **misses})


def _indexed(label: str, rows: pd.DataFrame, cell: list[str], panel: Panel) -> pd.DataFrame:
    rows = rows[rows["column"].between(0, panel.periods - 1)].set_index(cell, drop=False)
    if (twice := rows.index.duplicated()).any():
        item, column, *_ = rows.index[twice][0]
        raise InputError(
            f"{label} forecasts {panel.calendar.labels([column])[0]} of {panel.items[item]!r} in "
            "two files; remove the older one."
        )
    return rows


class _Window:
    """Cells that each forecast made from one origin, on a grid that starts at the earliest."""

    def __init__(self, panel: Panel, item: Ints, column: Ints, origin: int) -> None:
        self.rows, place = np.unique(item, return_inverse=True)
        self.panel, self.start = panel.take(self.rows), max(origin, 0)
        self.cells = place, column - self.start
        self.actual = self._grid(panel.demand[item, column], np.nan)

    def sums(self, rules: Rules, label: str, rows: pd.DataFrame) -> tuple[Floats, Ints, Bools]:
        """Items × kinds × metrics × 2; the cells that each metric left out; who has a naive."""
        history = self.panel.demand[:, : self.start]  # one scale for all the forecasts
        quantiles = {level: self._grid(rows[level]) for level in rules.entries[label].levels}
        own = stated_cells(self._grid(rows["point"]), quantiles, self.actual, history)
        past = self.panel.window(0, max(int(rows["origin"].iloc[0]), 0))
        past = past._changed(_adjustments={})  # the yardstick knows nothing
        has_naive, naive = np.asarray(past.observed.any(axis=1)), None
        if has_naive.any():
            ahead = self.actual[:, past.periods - self.start :]
            naive = Cells.of(predict(Naive(), past, ahead.shape[1]), ahead, history)

        sums = np.zeros((len(self.rows), 3, len(rules.metrics), 2))
        undefined = np.zeros(len(rules.metrics), dtype=np.int64)
        for at, (name, metric) in enumerate(rules.metrics.items()):
            if name in rules.usable[label]:
                found, left_out = tally_cells(metric, own)
                sums[:, OWN, at], undefined[at] = np.transpose(found.over(-1)), left_out.sum()
                if naive is not None:
                    sums[:, NAIVE, at] = np.transpose(tally_cells(metric, naive)[0].over(-1))
        sums[:, BESIDE_NAIVE] = sums[:, OWN]
        sums[~has_naive, BESIDE_NAIVE:] = 0.0
        return sums, undefined, has_naive

    def _grid(self, values: Any, empty: float = 0.0) -> Floats:
        grid = np.full((len(self.rows), self.cells[1].max() + 1), empty)
        grid[self.cells] = values
        return grid
