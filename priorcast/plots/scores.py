"""A backtest's pictures: which model is best, how far ahead, and whether its ranges hold."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, FAINT, GRID, INK, MUTED, ORANGE, literal, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {"period": "single periods", "total": "window totals"}


def comparison(
    table: pd.DataFrame,
    differences: pd.DataFrame,
    metric: str,
    why_ranked: str = "",
    in_hindsight: Collection[str] = (),
) -> Figure:
    """Each model's score, and how much worse it is than the best, with a 95% interval."""
    rows = differences[differences["metric"] == metric].sort_values("difference", kind="stable")
    tested = rows["low"].notna().any()
    lines = "There are too few data to tell whether a lead is real."
    if tested:
        lines = f"Lines are 95% paired bootstrap intervals over {rows['resampled'].iloc[0]}"
        lines += "." if why_ranked else "; one that reaches zero may be chance."
    figure, (scores, gaps) = canvas.new_figure(
        f"Models on held-out periods, by {literal(metric)}",
        f"{why_ranked} {lines}".strip(),
        2,
        size=(4.5, 0.38 * len(rows) + 0.8),
    )
    if rows.empty:
        for axes in (scores, gaps):
            canvas.say_empty(axes, f"{literal(metric)} is undefined here")
        return figure
    values = table.set_index("model").loc[rows["model"], metric].to_numpy(float)
    best, places = (rows["model"] == rows["best"]).to_numpy(), np.arange(len(rows))
    lengths = np.where(np.isfinite(values), values, 0.0)
    bars = scores.barh(places, lengths, 0.6, color=np.where(best, BLUE, "#c3cad4").tolist())
    scores.bar_label(bars, list(map(number, values)), padding=4, size=9, color=INK)
    scores.margins(x=0.15)
    scores.set_yticks(places, [_name(x, in_hindsight) for x in rows["model"]], size=9.5, color=INK)
    fit = rows["model"].isin(in_hindsight).to_numpy() & ~best
    clear = (rows["low"] > 0).to_numpy() & ~fit
    groups = {
        "Best": (best, BLUE),
        "Clearly worse": (clear, MUTED),
        "May be chance" if tested else "Not tested": (~best & ~clear & ~fit, ORANGE),
        "Tuned on these periods: not ranked": (fit, FAINT),
    }
    for name, (chosen, colour) in groups.items():
        if chosen.any():
            part = rows[chosen]
            gaps.hlines(places[chosen], part["low"], part["high"], color=colour, linewidth=2)
            gaps.plot(part["difference"], places[chosen], "o", color=colour, label=name)
    gaps.axvline(0, color=FAINT, linewidth=1, zorder=1)
    gaps.set_yticks([])
    for axes, title in ((scores, "Score"), (gaps, "Worse than the best by")):
        canvas.label(axes, title)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.grid(False)
    gaps.grid(axis="x", color=GRID)
    return canvas.with_legend(figure)


def by_horizon(table: pd.DataFrame, metric: str, in_hindsight: Collection[str] = ()) -> Figure:
    """Each model's score against the number of periods ahead."""
    figure, (axes,) = canvas.new_figure(
        f"{literal(metric)} by periods ahead", "Scored on held-out periods.", size=(8, 3.6)
    )
    for at, (model, rows) in enumerate(table.groupby("model", sort=False, observed=True)):
        turn, place = divmod(at, len(canvas.SERIES))
        style = ("o-", "s--", "^:")[turn % 3]
        colour, name = canvas.SERIES[place], _name(model, in_hindsight)
        axes.plot(rows["horizon"], rows[metric], style, c=colour, ms=4, label=name)
    canvas.label(axes, x="Periods ahead", y=literal(metric))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    return canvas.with_legend(figure)


def calibration(table: pd.DataFrame, kind: str) -> Figure:
    """For each model, the histogram of the probability integral transform."""
    models = table[table["kind"] == kind].groupby("model", sort=False, observed=True)
    figure, panels = canvas.new_figure(
        f"Calibration of {_KINDS[kind]}",
        "Flat is right. A U means ranges too narrow; a hump, too wide; a slope, a bias.",
        models.ngroups,
        size=(3.3, 2.2 if models.ngroups > 1 else 3.2),
    )
    for (model, bins), axes in zip(models, panels, strict=True):
        canvas.label(axes, literal(model), x="Percentile at which demand fell")
        if bins["count"].sum():
            _draw_bins(axes, bins)
        else:
            canvas.say_empty(axes, "Nothing was scored")
    top = max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        axes.set_ylim(0, top)
    return canvas.with_legend(figure)


def _name(model: object, in_hindsight: Collection[str]) -> str:
    return literal(model) + (" (fit)" if model in in_hindsight else "")


def _draw_bins(axes: Axes, bins: pd.DataFrame) -> None:
    even = 1 / len(bins)
    middles = bins["low"] + even / 2
    axes.bar(middles, bins["share"], 0.88 * even, color=BLUE, label="Held-out demand")
    axes.axhline(even, color=ORANGE, linewidth=1.4, label="Calibrated")
    axes.set_xlim(0, 1)
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "25", "50", "75", "100"])
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(canvas.percent)
