"""Demand over time: the history, its fan of quantiles, and forecasts of the past."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.calendar import PERIODS_A_YEAR
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import plural
from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, GRID, INK, ORANGE, literal
from priorcast.plots.choices import Items, choose_rows, which_items

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BANDS = {0.95: "#dce9f9", 0.8: "#b7d1f2", 0.5: "#8ab4e8"}
BAND_LEVELS = [(1 + side * width) / 2 for side in (-1, 1) for width in _BANDS]
_LEAST_SHOWN, _HORIZONS_SHOWN = 120, 6
_MOST_DOTS = 60


def largest_rows(panel: Panel, items: Items, **limits: int) -> Any:
    """The rows of `items`, or of those with the most demand."""
    return choose_rows(panel.items, items, np.nansum(panel.demand, axis=1), **limits)


def fan(panel: Panel, forecast: Distribution, model: str, of: int) -> Figure:
    """Each item's history, then its mean forecast within central 50%, 80% and 95% ranges."""
    values = np.dstack([forecast.mean(), forecast.quantile(BAND_LEVELS)])
    subtitle = f"By {literal(model)}. The bands are ranges for each {panel.calendar.freq}'s demand."
    return _fan(panel, values, "Demand forecast", subtitle + which_items(len(panel), of))


def totals(panel: Panel, values: Floats, model: str, of: int, unit: str) -> Figure:
    """The same for sums of items, beside last year. `values` are the mean and `BAND_LEVELS`."""
    subtitle = f"By {literal(model)}, in {unit}. The bands allow for what the items have in common."
    subtitle += f" The {len(panel)} largest of {of}." if of > len(panel) else ""
    return _fan(panel, values, "Forecast of totals", subtitle, last_year(panel, values.shape[1]))


def _fan(
    panel: Panel, values: Floats, title: str, subtitle: str, before: Floats | None = None
) -> Figure:
    horizon = values.shape[1]
    first = max(panel.periods - max(_LEAST_SHOWN, _HORIZONS_SHOWN * horizon), 0)
    panel = panel.window(first, panel.periods)
    title = f"{title}, {plural(horizon, panel.calendar.freq)} ahead"
    figure, panels = _figure(title, subtitle, len(panel))
    # Each period has its own width, so that a horizon of one shows too.
    steps = panel.periods + np.r_[-0.5, np.arange(horizon), horizon - 0.5]
    means, *ends = np.moveaxis(np.pad(values, ((0, 0), (1, 1), (0, 0)), mode="edge"), -1, 0)
    for row, axes in enumerate(panels):
        _draw_history(axes, panel, row)
        axes.plot(steps, means[row], color=BLUE, linewidth=2, label="Mean forecast", zorder=3)
        if before is not None and not np.isnan(before[row]).all():
            style: dict[str, Any] = {"color": ORANGE, "lw": 1.1, "ms": 4, "zorder": 4}
            axes.plot(steps[1:-1], before[row], ".--", label="A year before", **style)
        for at, (width, colour) in reversed(list(enumerate(_BANDS.items()))):
            low, high = ends[at][row], ends[at + len(_BANDS)][row]
            name = f"{width:.0%} range"
            axes.fill_between(steps, low, high, color=colour, lw=0, label=name, zorder=2 - width)
        axes.axvline(steps[0], color=canvas.FAINT, linewidth=0.8, linestyle=(0, (3, 3)))
        _finish(axes, panel, row, horizon, len(panels))
    return canvas.with_legend(figure)


def last_year(panel: Panel, horizon: int) -> Floats:
    """Items × horizon: the demand a year before each coming period; NaN where it is not known."""
    calendar = panel.calendar
    year = PERIODS_A_YEAR.get(calendar.freq, calendar.season_length)
    back = 364 if calendar.freq == "day" else round(year)  # 52 weeks, so that the weekdays match
    columns = panel.periods + np.arange(horizon) - back
    first, stop = int(panel.first_share < 1), panel.periods - int(panel.last_share < 1)
    known = (columns >= first) & (columns < stop)
    return np.where(known, panel.demand[:, np.where(known, columns, 0)], np.nan)


def history(panel: Panel, items: Items) -> Figure:
    """Each item's demand, with gaps where it was not observed."""
    shown = panel.take(largest_rows(panel, items))
    subtitle = f"Demand in each {panel.calendar.freq}; a gap was not observed."
    subtitle += which_items(len(shown), len(panel))
    figure, panels = _figure("Demand history", subtitle, len(shown))
    for row, axes in enumerate(panels):
        _draw_history(axes, shown, row)
        _finish(axes, shown, row, 0, len(panels))
    return canvas.with_legend(figure)


def held_out_forecasts(forecasts: pd.DataFrame, items: Items) -> Figure:
    """A backtest's latest forecast of each period, by every model, beside the demand."""
    latest = forecasts.drop_duplicates(["item", "period", "model"], keep="last")
    # A space sets the models' names apart from those of the other columns.
    means = latest.pivot(index=["item", "period"], columns="model", values="mean").add_prefix(" ")
    table = latest.drop_duplicates(["item", "period"]).join(means, on=["item", "period"])
    lines = {f" {model}": literal(model) for model in latest["model"].unique()}
    subtitle = "Each model's latest mean forecast, made before it saw the period."
    return _beside_demand("Forecasts of held-out periods", subtitle, table, lines, items)


def tuned_forecasts(forecasts: pd.DataFrame, items: Items) -> Figure:
    """Untuned and tuned forecasts, with the periods that they were tuned on shaded."""
    subtitle = "Only the holdout shows accuracy: the shaded periods were tuned on."
    lines = {"tuned": "Tuned", "untuned": "Untuned"}
    return _beside_demand("Forecasts before and after tuning", subtitle, forecasts, lines, items)


def _beside_demand(
    title: str, subtitle: str, table: pd.DataFrame, lines: dict[str, str], items: Items
) -> Figure:
    totals = table.groupby("item", sort=False, observed=True)["actual"].sum()
    names = totals.index[choose_rows(list(totals.index), items, totals)]
    figure, panels = _figure(title, subtitle + which_items(len(names), len(totals)), len(names))
    for name, axes in zip(names, panels, strict=True):
        rows = table[table["item"] == name]
        _draw_demand(axes, rows["actual"].to_numpy(float))
        for at, (column, text) in enumerate(lines.items()):
            colour = canvas.SERIES[at % len(canvas.SERIES)]
            marker = "_" if len(rows) == 1 else ""
            axes.plot(rows[column].to_numpy(float), c=colour, lw=1.5, marker=marker, label=text)
        if "span" in rows:
            fitted = (rows["span"] == "fit").sum()
            axes.axvspan(-1, fitted - 0.5, color=GRID, alpha=0.6, lw=0, label="Fit", zorder=0)
        _name_axes(axes, name, list(rows["period"]), len(panels))
    return canvas.with_legend(figure)


def _figure(title: str, subtitle: str, count: int) -> tuple[Figure, list[Axes]]:
    size = (9.0, 3.2) if count == 1 else (4.2, 2.3)
    return canvas.new_figure(title, subtitle, count, size=size)


def _draw_demand(axes: Axes, demand: Floats) -> None:
    around = np.pad(np.isnan(demand), 1, constant_values=True)
    dots = (around[:-2] & around[2:]) | (len(demand) <= _MOST_DOTS)
    style: dict[str, Any] = {"marker": "o", "markersize": 2.6, "markevery": dots.tolist()}
    axes.plot(demand, color=INK, linewidth=1.1, label="Demand", zorder=4, **style)


def _draw_history(axes: Axes, panel: Panel, row: int) -> None:
    demand = panel.demand[row]
    _draw_demand(axes, demand)
    if panel.stockout is not None and len(short := np.flatnonzero(panel.stockout[row])):
        axes.plot(short, demand[short], "^", color=ORANGE, ms=6, label="Out of stock", zorder=5)


def _finish(axes: Axes, panel: Panel, row: int, horizon: int, count: int) -> None:
    calendar = panel.calendar
    labels = calendar.labels(np.arange(panel.periods + horizon))
    offset = calendar.start if calendar.freq in ("month", "quarter") else 0
    _name_axes(axes, panel.items[row], labels, count, offset)


def _name_axes(axes: Axes, item: str, periods: list[str], count: int, offset: int = 0) -> None:
    """For one of `count` panels."""
    canvas.label(axes, literal(item))
    canvas.period_axis(axes, periods, 8 if count == 1 else 4, offset)
    canvas.demand_axis(axes)
