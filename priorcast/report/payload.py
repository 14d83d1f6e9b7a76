"""What the page's script draws from: columns of plain numbers, rounded to keep the file small."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from priorcast.arrays import Ints
from priorcast.data.formulas import escaped
from priorcast.report.attention import ADVICE
from priorcast.report.findings import Findings
from priorcast.report.forecasts import FIELDS
from priorcast.report.wording import day

_MOST_ITEMS = 20_000
_MOST_NUMBERS = 5_000_000
_MOST_PERIODS = 156
_HIGHEST_RATE = 0.999
_TEXTS = ("item", "description", "supplier", "class")
_OF_A_GLANCE = ("recent_sales", "working", "adjustment")


def listed_rows(findings: Findings) -> Ints:
    """The items that the page lists: those to look at first, then the largest orders and items."""
    kinds = {kind: place for place, kind in enumerate(_kinds(findings))}
    urgency = np.full(len(findings.panel), len(kinds))
    for row, concerns in findings.concerns_by_row.items():
        urgency[row] = kinds[concerns[0].kind]
    table = findings.table
    if findings.stocking.is_order:
        urgency[findings.called] = np.arange(-len(findings.called), 0)
    sizes = table.filter(["mean", "stock_value", "order", "value"]).fillna(0).to_numpy().T
    an_item = _shown_periods(findings) + len(FIELDS) * findings.forecasts.horizon
    return np.lexsort((*-sizes, urgency))[: min(_MOST_ITEMS, _MOST_NUMBERS // an_item)]


def payload(findings: Findings, rows: Ints) -> dict[str, Any]:
    panel, forecasts, measure = findings.panel, findings.forecasts, findings.stocking.terms.measure
    shown, kinds = _shown_periods(findings), list(_kinds(findings))
    # Part of a period would look like a fall.
    history, table = panel._unfinished_as_unobserved().demand[:, -shown:], findings.table.iloc[rows]
    texts = {name: table[name].tolist() for name in _TEXTS if name in table}
    texts |= {k: each.fillna("").tolist() for k, each in table.filter(_OF_A_GLANCE).items()}
    texts |= {} if panel.groups is None else {"group": panel.groups[rows].tolist()}
    dates = table.filter(["run_out", "delivery"])
    texts |= {name: [None if pd.isna(t) else day(t) for t in each] for name, each in dates.items()}
    distinct = sorted({text for column in texts.values() for text in column if text})
    numbers = table.select_dtypes("number").rename(columns={measure: "service"})
    by_row = findings.concerns_by_row
    columns = np.arange(panel.periods - shown, panel.periods + forecasts.horizon)
    curve = findings.stocking.curve
    curve = curve[curve[measure].shift(fill_value=0) < _HIGHEST_RATE]
    held = "stock_value" if "stock_value" in curve else "mean_on_hand"
    summary, families = findings.stocking.result.summary, forecasts.families
    return {
        "unit": panel.calendar.freq,
        "labels": panel.calendar.labels(columns),
        "lookedBack": findings.looked_back,
        "measure": measure,
        "kinds": list(_kinds(findings).items()),
        "columns": {
            "item": texts["item"],
            **{name: compact(values, 4) for name, values in numbers.items()},
            **texts,
        },
        "csvTexts": [(text, escaped(text)) for text in distinct if escaped(text) != text],
        "concerns": [
            [(kinds.index(each.kind), each.reason) for each in by_row.get(row, [])] for row in rows
        ],
        "called": len(findings.called),
        "history": compact(history[rows]),
        "stockouts": {} if panel.stockout is None else _marks(panel.stockout[rows, -shown:]),
        "fans": compact(forecasts.periods[rows].swapaxes(1, 2)),
        "families": {
            "history": compact(families._unfinished_as_unobserved().demand[:, -shown:]),
            "fans": compact(forecasts.of_families[:, :-1].swapaxes(1, 2)),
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


def _kinds(findings: Findings) -> dict[str, str]:
    """Each kind of concern with its advice, if it has any."""
    return ADVICE | {each.kind: "" for each in findings.concerns if each.kind not in ADVICE}


def _shown_periods(findings: Findings) -> int:
    return min(findings.panel.periods, _MOST_PERIODS)


def _marks(flags: Any) -> dict[int, list[int]]:
    return {at: np.flatnonzero(row).tolist() for at, row in enumerate(flags) if row.any()}
