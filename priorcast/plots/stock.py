"""Service against stock: what a forecast expects, and what a replay delivered."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, MUTED, ORANGE, literal, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HIGHEST_RATE = 0.999


def expected_curve(curve: pd.DataFrame, summary: pd.Series[float], measure: str) -> Figure:
    """The least stock for each rate over the catalogue, and the policy's own place."""
    figure, axes, held = _figure(curve, measure, "Expected, if the forecast holds.")
    shown = curve[curve[measure].shift(fill_value=0) < _HIGHEST_RATE]
    axes.plot(shown[held], shown[measure], color=BLUE, lw=2, label="Least stock for each rate")
    if measure in summary:
        _mark(axes, summary[held], summary[measure], ORANGE, "These levels")
    else:
        axes.axvline(summary[held], color=ORANGE, linestyle="--", label="Stock of these levels")
    return _finish(figure, axes, min(0.5, summary.get(measure, 1.0) - 0.1))


def replayed_curve(summary: pd.DataFrame, textbook: pd.DataFrame, measure: str) -> Figure:
    """What the policy delivered on held-out demand, against the textbook rule at any target."""
    subtitle = "Delivered on held-out demand. Higher and further left is better."
    figure, axes, held = _figure(textbook, measure, subtitle)
    if summary[measure].isna().all():
        canvas.say_empty(axes, "There was no held-out demand to serve")
        return figure
    name = "Textbook, other targets"
    axes.plot(textbook[held], textbook[measure], ".-", color=MUTED, lw=1.4, label=name)
    own, book = (summary.iloc[row] for row in (0, 1))
    _mark(axes, book[held], book[measure], MUTED, "Textbook")
    _mark(axes, own[held], own[measure], BLUE, literal(own["policy"]))
    return _finish(figure, axes, np.nanmin([*textbook[measure], *summary[measure]]) - 0.05)


def _figure(curve: pd.DataFrame, measure: str, subtitle: str) -> tuple[Figure, Axes, str]:
    rate = measure.replace("_", " ").capitalize()
    figure, (axes,) = canvas.new_figure(f"{rate} against stock", subtitle, size=(8, 3.9))
    priced = "stock_value" in curve
    canvas.label(axes, x=f"Mean stock on hand, {'by value' if priced else 'in units'}", y=rate)
    return figure, axes, "stock_value" if priced else "mean_on_hand"


def _mark(axes: Axes, stock: float, rate: float, colour: str, name: str) -> None:
    text = f"{name}: {rate:.1%} with {number(stock)}"
    axes.plot(stock, rate, "o", color=colour, ms=10, mec="white", label=text, zorder=4)


def _finish(figure: Figure, axes: Axes, lowest: float) -> Figure:
    lowest = max(lowest, 0.0)
    axes.set_ylim(lowest, 1 + 0.05 * (1 - lowest))
    axes.set_xlim(0, axes.get_xlim()[1] * 1.08)
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(canvas.percent)
    axes.xaxis.set_major_formatter(number)
    return canvas.with_legend(figure)
