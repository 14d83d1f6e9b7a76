"""The findings as one HTML page, with its style, script and data inside it."""

from __future__ import annotations

from collections import Counter
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.item_roles import role_of
from priorcast.errors import plural
from priorcast.inventory.ordering.deliveries import days_at, now_in
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.inventory.policy.term import Term
from priorcast.plots.series import last_year
from priorcast.report import wording
from priorcast.report.findings import Findings
from priorcast.report.forecasts import FIELDS, Forecasts
from priorcast.report.model_choice import ModelChoice
from priorcast.report.payload import listed_rows, payload
from priorcast.report.wording import exact, span_of
from priorcast.version import __version__

_MODELS = {
    "pooled": "Learns level, season and lumpiness from all items",
    "gamma-poisson": "One steady rate for each item",
    "ses": "Exponential smoothing",
    "sba": "Croston's method, corrected",
    "croston": "Croston's method",
    "tsb": "Croston's method for fading items",
    "seasonal-naive": "The same as last season",
    "naive": "The same as last time",
    "mean": "The average so far",
    "zero": "Always zero",
}
_MEASURES = {
    "fill_rate": "of units served straight from stock",
    "cycle_fill_rate": "of an order cycle's demand served from stock, on average",
    "service_level": "of order cycles with no shortage",
}
_FILTERS = ("amount", "day", "exact", "money", "run_of", "share", "without_flags")
_DAYS = {"week": 7, "month": 30, "quarter": 90}
_MOST_LINES, _MOST_FAMILIES = 10, 50
_NOTABLE_MISS, _NOTABLE_BIAS = 0.02, 0.1


def render(findings: Findings) -> str:
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    environment = Environment(
        loader=FunctionLoader(_asset), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"plural": plural} | {name: getattr(wording, name) for name in _FILTERS}
    panel, rows, horizon = findings.panel, listed_rows(findings), findings.forecasts.horizon
    page = environment.get_template("page.html").render(
        style=_asset("page.css"),
        script=_asset("charts.js") + _asset("items.js"),
        data=payload(findings, rows),
        version=__version__,
        found=findings,
        unit=panel.calendar.freq,
        history=span_of(panel, 0, panel.periods - 1),
        future=span_of(panel, panel.periods, panel.periods + horizon - 1),
        listed=len(rows),
        only=findings.table.iloc[0].to_dict() if len(panel) == 1 else None,
        totals=findings.table[["mean", "recent"]].sum(),
        families=_families(findings.forecasts),
        classes=Counter(findings.table["class"]).most_common(),
        test=_test(findings, findings.choice) if findings.choice.backtest else None,
        stock=_stock(findings),
        now=_decisions(findings),
    )
    return page.lstrip()


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _decisions(findings: Findings) -> dict[str, Any] | None:
    """What to order, what will run out, and what is in excess. None if no stock is known."""
    table, order, panel = findings.table, findings.stocking.result, findings.panel
    if not isinstance(order, PurchaseOrder):
        return None
    priced = "value" in table and findings.stocking.terms.price is not None  # in one currency
    dated = panel.calendar.freq != "period"
    excess = findings.lines_of("Overstocked")
    excess = excess.assign(value=excess["excess"] * excess.get("price", np.nan))
    suppliers = order.by_supplier.sort_values("value" if priced else "units", ascending=False)
    return {
        "priced": priced,
        "date": days_at(panel.calendar, np.array([now_in(panel)]))[0] if dated else None,
        "suppliers": suppliers[:_MOST_LINES].to_dict("records") if "supplier" in table else [],
        "limits": order._of_limits,
        "supplier_count": len(suppliers),
        "order": _listed(table[table["order"] > 0], "order"),
        "short": _listed(findings.lines_of("Running out"), "order", first="run_out"),
        "excess": _listed(excess, "excess"),
    }


def _listed(lines: pd.DataFrame, units: str, first: str | None = None) -> dict[str, Any]:
    """Totals of all the lines, and the largest or the `first` few."""
    values = lines.get("value", pd.Series(np.nan, lines.index))
    lines = lines.assign(value=values).sort_values(["value", units], ascending=False)
    if first:
        lines = lines.sort_values(first, kind="stable")
    return {
        "count": len(lines),
        "units": lines[units].sum(),
        "value": values.sum(),
        "unpriced": int(values.isna().sum()),
        "lines": lines[:_MOST_LINES].to_dict("records"),
    }


def _families(forecasts: Forecasts) -> list[dict[Any, Any]]:
    """The whole catalogue and the largest families, each with its total over the horizon."""
    table = pd.DataFrame(forecasts.of_families[:, -1], columns=FIELDS)
    table["name"] = forecasts.families.items
    table["before"] = last_year(forecasts.families, forecasts.horizon).sum(axis=1)
    largest = table[1:].sort_values("mean", ascending=False, kind="stable")[:_MOST_FAMILIES]
    return pd.concat([table[:1], largest]).reset_index(names="row").to_dict("records")


def _test(findings: Findings, choice: ModelChoice) -> dict[str, Any]:
    """The ranking, with each gap as a share of the best model's error."""
    assert choice.backtest is not None
    ranking, test, panel = choice.ranking, choice.backtest, findings.panel.finished()
    others = ranking[(ranking["model"] != test.best) & ~ranking["fit"]]
    first = panel.periods - len(test.cutoffs) * test.horizon
    errors, bias = ranking["error"].to_numpy(), ranking.set_index("model")["bias"][choice.model]
    return {
        "best": test.best,
        "rows": ranking.assign(
            about=[_MODELS.get(name, "") for name in ranking["model"]],
            width=100 * np.clip(np.nan_to_num(errors / max(np.nanmax(errors), 1e-12)), 0, 1),
        ).to_dict("records"),
        "least": errors[0],
        "is_fit": choice.is_fit,
        "bias": bias if abs(bias) >= _NOTABLE_BIAS else 0,
        "rivals": len(others),
        "judged": bool(others["low"].notna().any()),
        "close": others.loc[~(others["low"] > 0), "model"].tolist(),
        "windows": len(test.cutoffs),
        "horizon": test.horizon,
        "span": span_of(panel, first, panel.periods - 1),
        "notes": test.notes[len(panel.notes) :],
    }


def _stock(findings: Findings) -> dict[str, Any]:
    stocking, table = findings.stocking, findings.table
    terms, unit = stocking.terms, findings.panel.calendar.freq
    targets = terms.target.of(findings.panel)
    wanted = [role for role in ("lead-time", "price") if terms.is_open(role.replace("-", "_"))]
    return {
        "terms": terms,
        "meaning": _MEASURES[terms.measure],
        "target": _range([f"{round(100 * t, 6):g}%" for t in (targets.min(), targets.max())]),
        "review": _periods(terms.review, table["review"], unit),
        "lead_time": _periods(terms.lead_time, table["lead_time"], unit)
        + (", as learnt from the purchases" if terms.suppliers.learnt else ""),
        # Columns that look like a lead time or a price, where none was taken.
        "unused": [name for name in findings.panel.attributes if role_of(name) in wanted],
        "summary": stocking.result.summary,
        "replay": _replay(findings, 0.0 if terms.holding_cost else targets.min()),
    }


def _replay(findings: Findings, target: float) -> dict[str, Any] | None:
    stocking, stockout = findings.stocking, findings.panel.stockout
    if stocking.replay is None:
        return None
    measure = "fill_rate" if stocking.terms.holding_cost else stocking.terms.measure
    own = stocking.replay.summary.iloc[0]
    if np.isnan(own[measure]):
        return None
    held = "stock_value" if "stock_value" in own else "mean_on_hand"
    return {
        "measure": measure.replace("_", " "),
        "delivered": own[measure],
        "costs": list(stocking.replay.summary.get("cost", ())),
        "held": own[held],
        "sampled": len(stocking.replay.table) + len(stocking.replay.failures) < len(findings.panel),
        "items": int((stocking.replay.table["periods"] > 0).sum()),
        "missed": own[measure] < target - _NOTABLE_MISS,
        "flattered": stockout is not None and stockout[:, -stocking.holdout :].any(),
    }


def _periods(term: Term, values: Any, unit: str) -> str:
    if (values % 1).any() and unit in _DAYS:
        values, unit = values * _DAYS[unit], "day"
    ends = [exact(values.min()), exact(values.max())]
    said = f"{_range(ends)} {unit}" + ("" if ends[1] == "1" else "s")
    return said + (f", from “{term.value}”" if isinstance(term.value, str) else "")


def _range(ends: list[str]) -> str:
    return " to ".join(dict.fromkeys(ends))
