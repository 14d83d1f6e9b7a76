"""What the page's script draws from: columns of plain numbers, rounded to keep the file small."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Ints
from priorcast.data.formulas import escaped
from priorcast.report.attention import ADVICE
from priorcast.report.findings import Findings
from priorcast.report.outlook import FIELDS

_MOST_ITEMS = 20_000
_MOST_NUMBERS = 5_000_000
_MOST_PERIODS = 156
_HIGHEST_RATE = 0.999


def listed_rows(findings: Findings) -> Ints:
    """The items that the page lists: those to look at first, and then the largest."""
    kinds = {kind: place for place, kind in enumerate(ADVICE)}
    urgency = np.full(len(findings.panel), len(kinds))
    for row, concerns in findings.concerns_by_row.items():
        urgency[row] = kinds[concerns[0].kind]
    table = findings.table
    size = table.get("stock_value", table["mean"]).fillna(0).to_numpy()
    an_item = _shown_periods(findings) + len(FIELDS) * findings.outlook.horizon
    return np.lexsort((-size, urgency))[: min(_MOST_ITEMS, _MOST_NUMBERS // an_item)]


def payload(findings: Findings, rows: Ints) -> dict[str, Any]:
    panel, outlook, measure = findings.panel, findings.outlook, findings.stocking.terms.measure
    shown, kinds = _shown_periods(findings), list(ADVICE)
    history, table = panel.demand[:, -shown:], findings.table.iloc[rows]
    numbers = table.select_dtypes("number").rename(columns={measure: "service"})
    by_row = findings.concerns_by_row
    columns = np.arange(panel.periods - shown, panel.periods + outlook.horizon)
    curve = findings.stocking.curve
    curve = curve[curve[measure].shift(fill_value=0) < _HIGHEST_RATE]
    held = "stock_value" if "stock_value" in curve else "mean_on_hand"
    summary = findings.stocking.levels.summary
    return {
        "unit": panel.calendar.freq,
        "labels": panel.calendar.labels(columns),
        "lookedBack": findings.looked_back,
        "measure": measure,
        "kinds": list(ADVICE.items()),
        "columns": {
            "item": table["item"].tolist(),
            "class": table["class"].tolist(),
            **({} if panel.groups is None else {"group": panel.groups[rows].tolist()}),
            **{name: compact(values, 4) for name, values in numbers.items()},
        },
        "csvNames": {at: escaped(n) for at, n in enumerate(table["item"]) if escaped(n) != n},
        "concerns": [
            [(kinds.index(each.kind), each.reason) for each in by_row.get(row, [])] for row in rows
        ],
        "history": compact(history[rows]),
        "stockouts": {} if panel.stockout is None else _marks(panel.stockout[rows, -shown:]),
        "fans": compact(outlook.periods[rows].swapaxes(1, 2)),
        "total": {
            "history": compact(np.where(np.isnan(history).all(0), np.nan, np.nansum(history, 0))),
            "mean": compact(np.nansum(outlook.periods[..., 0], axis=0)),
        },
        "curve": {
            "stock": compact(curve[held]),
            "rate": compact(curve[measure], 4),
            "own": compact([summary[held], summary.get(measure, np.nan)], 4),
        },
    }


def compact(values: ArrayLike, decimals: int = 3) -> list[Any]:
    """Nested lists in which whole numbers have no point, and NaN is None."""
    rounded = np.round(np.asarray(values, dtype=float), decimals)
    whole = (rounded == np.floor(rounded)) & (np.abs(rounded) < 2**53)
    cells = rounded.astype(object)
    cells[whole] = rounded[whole].astype(np.int64)
    cells[~np.isfinite(rounded)] = None
    return cells.tolist()


def _shown_periods(findings: Findings) -> int:
    return min(findings.panel.periods, _MOST_PERIODS)


def _marks(flags: Any) -> dict[int, list[int]]:
    return {at: np.flatnonzero(row).tolist() for at, row in enumerate(flags) if row.any()}
