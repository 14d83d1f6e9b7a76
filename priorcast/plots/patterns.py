"""What the history looks like before any model: demand classes and autocorrelation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from priorcast.data.classes import ADI_CUT, CV2_CUT
from priorcast.errors import plural
from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, FAINT, GREEN, GRID, INK, ORANGE, PURPLE, literal, number
from priorcast.plots.choices import Items, choose_rows, which_items

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CLASSES = {"smooth": BLUE, "erratic": ORANGE, "intermittent": GREEN, "lumpy": PURPLE}
_BACKING = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
_TICKS = np.array([step * 10.0**power for power in range(5) for step in (1, 2, 3, 5)])


def demand_classes(table: pd.DataFrame, items: Items) -> Figure:
    """Every item by its ADI and CV², with the cuts between classes. `items` are named on it."""
    named = table.iloc[[] if items is None else choose_rows(list(table["item"]), items)]
    absent = int(table["adi"].isna().sum())
    figure, (axes,) = canvas.new_figure(
        "Demand classes",
        f"One dot an item. The lines are at ADI {ADI_CUT} and CV² {CV2_CUT}."
        + (f" Not shown: {plural(absent, 'item')} with no demand." if absent else ""),
        size=(8, 4.6),
    )
    size, alpha = (30, 0.8) if len(table) <= 300 else (9, 0.4)
    for name, colour in _CLASSES.items():
        rows = table[table["class"] == name]
        text = f"{name.capitalize()} ({len(rows):,})"
        axes.scatter(rows["adi"], rows["cv2"], size, colour, alpha=alpha, lw=0, label=text)
    places = named[["item", "adi", "cv2"]].dropna().sort_values("cv2").to_numpy()
    for at, (name, adi, cv2) in enumerate(places):
        shift = (7, 4 if at % 2 else -11)  # neighbours' names go to opposite sides
        axes.scatter(adi, cv2, 60, "none", edgecolors=INK)
        note = axes.annotate(literal(name), (adi, cv2), shift, textcoords="offset points")
        note.set(size=9, color=INK, bbox=_BACKING)
    axes.axvline(ADI_CUT, color=FAINT, linewidth=1.2)
    axes.axhline(CV2_CUT, color=FAINT, linewidth=1.2)
    widest = 1.15 * np.nanmax([*table["adi"], 2.0])
    tallest = 1.15 * np.nanmax([*table["cv2"], 1.0])
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1.0)
    for axis, ticks in ((axes.xaxis, np.r_[1.5, _TICKS]), (axes.yaxis, np.r_[0, 0.5, _TICKS])):
        axis.set_ticks(ticks, list(map(number, ticks)))
    axes.set(xlim=(0.95, widest), ylim=(-0.04, tallest))
    axes.minorticks_off()
    axes.grid(False)
    canvas.label(axes, x="Periods for each one with demand (ADI)", y="Spread of order sizes (CV²)")
    return canvas.with_legend(figure, markerscale=(40 / size) ** 0.5)


def autocorrelations(correlations: pd.DataFrame, table: pd.DataFrame, items: Items) -> Figure:
    """Items × lags as stems, in the band ±1.96/√observed that holds 95% of white noise's."""
    rows = choose_rows(list(correlations.index), items, table["total"])
    figure, panels = canvas.new_figure(
        "Autocorrelation",
        "Stems beyond the band suggest a trend or a season."
        + which_items(len(rows), len(correlations)),
        len(rows),
        size=(8, 3.2) if len(rows) == 1 else (4.0, 2.2),
    )
    lags = correlations.columns.to_numpy()
    for row, axes in zip(rows, panels, strict=True):
        values = correlations.iloc[row].to_numpy(float)
        canvas.label(axes, literal(correlations.index[row]), x="Lag")
        if np.isnan(values).all():
            canvas.say_empty(axes, "Constant, or too short")
            continue
        noise = 1.96 / np.sqrt(table["observed"].iloc[row])
        colours = np.where(np.abs(values) > noise, BLUE, FAINT).tolist()
        axes.axhspan(
            -noise, noise, color=GRID, alpha=0.7, lw=0, label="95% of pure noise", zorder=0
        )
        axes.axhline(0, color=FAINT, linewidth=0.8)
        axes.vlines(lags, 0, values, colors=colours, linewidth=1.6)
        axes.scatter(lags, values, 12, colours, zorder=3)
        axes.set(ylim=(-1.05, 1.05), yticks=[-1, -0.5, 0, 0.5, 1], xlim=(0, lags[-1] + 1))
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 3, 6, 10])
    return canvas.with_legend(figure)
