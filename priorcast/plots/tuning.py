"""A search's pictures: how it converged, the values that it found, and what they are worth."""

from __future__ import annotations

import calendar
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.errors import plural
from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, FAINT, INK, literal, number
from priorcast.plots.choices import Items, choose_rows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BAND = "#cfe0f6"
_MOST_LINES = len(canvas.SERIES)
_GREEK = {"alpha": "α", "beta": "β", "rho": "ρ"}
_LOG_RATIO = 50
_MOST_LINEAR_STEPS = 1_000


def problem_convergence(steps: Ints, best: Floats, items: Items) -> Figure:
    """`_convergence` of an optimiser's problems, which are named by their positions."""
    names, subtitle = list(map(str, range(len(best)))), f"Over {plural(len(best), 'problem')}."
    return _convergence(steps, best, names, items, what="Best value so far", subtitle=subtitle)


def _convergence(
    steps: Ints, best: Floats, names: Sequence[str], items: Items, *, what: str, subtitle: str
) -> Figure:
    """The best value so far, problems × steps: a line for each of a few, else their spread."""
    rows = choose_rows(names, items, usual=len(names), most=_MOST_LINES)
    figure, (axes,) = canvas.new_figure("Convergence of the search", subtitle, size=(8, 3.6))
    best = np.where(np.isfinite(best), best, np.nan)[rows]
    _draw_lines(axes, steps, best, [names[row] for row in rows], stepped=True)
    if steps[-1] > _MOST_LINEAR_STEPS:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(number)
    canvas.label(axes, x="Evaluations", y=what)
    return canvas.with_legend(figure)


def tuning_convergence(table: pd.DataFrame, metric: str, items: Items) -> Figure:
    """`_convergence` of `item, evaluations, fit`, in which items may differ in their steps."""
    wide = table.pivot_table("fit", "item", "evaluations", "min", sort=False, observed=True)
    wide = wide.sort_index(axis=1).ffill(axis=1)
    steps, best, names = wide.columns.to_numpy(), wide.to_numpy(float), list(wide.index)
    what = f"Best fit so far ({literal(metric)})"
    subtitle = "This is fit on the tuning window, not accuracy."
    return _convergence(steps, best, names, items, what=what, subtitle=subtitle)


def tuned_values(
    values: pd.DataFrame, summary: pd.DataFrame, metric: str, items: Items, *, monthly: bool
) -> Figure:
    """Each parameter's values, by season if it has them, and the fit beside the holdout score."""
    names = list(values["item"].unique())
    if names or items is not None:
        names = [names[r] for r in choose_rows(names, items, usual=len(names), most=_MOST_LINES)]
    parameters = values[values["item"].isin(names)].groupby("parameter", sort=False, observed=True)
    figure, panels = canvas.new_figure(
        "Tuned values, and fit beside holdout",
        "Fit is scored on the periods that were tuned on. Only the holdout shows accuracy.",
        parameters.ngroups + 1,
        size=(4.1, 3.0),
    )
    for (name, rows), axes in zip(parameters, panels, strict=False):
        canvas.label(axes, _GREEK.get(str(name), literal(name)))
        if rows["season"].notna().any():
            _draw_seasons(axes, rows, names, monthly)
        elif not all(type(value) in (int, float) for value in rows["value"].tolist()):
            _draw_choices(axes, rows)
        else:
            _draw_plain_values(axes, rows)
    _draw_fit_and_holdout(panels[-1], summary, metric)
    return canvas.with_legend(figure)


def _draw_lines(axes: Axes, x: Ints, y: Floats, names: list[str], *, stepped: bool = False) -> None:
    style = "steps-post" if stepped else "default"
    marker = "" if stepped and len(x) > 1 else "o"
    if len(y) <= _MOST_LINES:
        for line, name, colour in zip(y, names, canvas.SERIES, strict=False):
            axes.plot(x, line, c=colour, drawstyle=style, marker=marker, ms=3, label=literal(name))
        return
    known = ~np.isnan(y).all(axis=0)
    low, median, high = np.nanquantile(y[:, known], [0.25, 0.5, 0.75], axis=0).reshape(3, -1)
    name = f"Median of {len(y):,}"
    axes.plot(x[known], median, c=BLUE, lw=2, drawstyle=style, marker=marker, ms=3, label=name)
    step = "post" if stepped else None
    axes.fill_between(x[known], low, high, step=step, color=_BAND, lw=0, label="Middle half")  # type: ignore[arg-type]


def _draw_seasons(axes: Axes, rows: pd.DataFrame, names: list[str], monthly: bool) -> None:
    wide = rows.pivot(index="item", columns="season", values="value").loc[names]
    seasons, values = wide.columns.to_numpy(int), wide.to_numpy(float)
    infinite = np.isinf(values)
    remarks = [f"Infinite values ({infinite.mean():.0%}) are left out."] if infinite.any() else []
    values = np.where(infinite, np.nan, values)
    if np.isnan(values).all():
        canvas.say_empty(axes, "Infinite in every season")
        return
    _draw_lines(axes, seasons, values, names)
    low, high = axes.dataLim.intervaly
    if high > _LOG_RATIO * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(number)
    if monthly and len(seasons) == 12:
        axes.set_xticks(seasons, [month[0] for month in calendar.month_abbr[1:]])
    else:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        remarks.insert(0, "Place in the season.")
    axes.set_xlabel(" ".join(remarks))


def _draw_choices(axes: Axes, rows: pd.DataFrame) -> None:
    counts = Counter(map(str, rows["value"]))
    axes.barh(list(map(literal, counts)), list(counts.values()), 0.5, color=BLUE)
    axes.set_ylim(max(len(counts), 3) - 0.4, -0.6)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("Items")
    axes.grid(False)


def _draw_plain_values(axes: Axes, rows: pd.DataFrame) -> None:
    values = rows["value"].to_numpy(float)
    finite = np.isfinite(values)
    if len(rows) <= _MOST_LINES:
        names = list(map(literal, rows["item"]))
        bars = axes.barh(range(len(rows)), np.where(finite, values, 0), 0.5, color=canvas.SERIES)
        axes.bar_label(bars, list(map(number, values)), padding=4, size=9, color=INK)
        axes.set_yticks(range(len(rows)), names)
        axes.set_ylim(max(len(rows), 3) - 0.4, -0.6)
        axes.margins(x=0.2)
        axes.grid(False)
        return
    axes.hist(values[finite], bins=20, color=BLUE, rwidth=0.9)
    axes.locator_params(axis="y", integer=True)
    axes.set_ylabel("Items")
    if not finite.all():
        axes.set_xlabel(f"Infinite for {plural(int((~finite).sum()), 'more item')}")


def _draw_fit_and_holdout(axes: Axes, summary: pd.DataFrame, metric: str) -> None:
    places = np.arange(len(summary))
    for column, shift, colour in (("fit", -0.2, FAINT), ("holdout", 0.2, INK)):
        scores = summary[column].to_numpy(float)
        known = np.isfinite(scores)
        name = column.capitalize() if known.any() else f"No {column}"
        bars = axes.bar(places + shift, np.where(known, scores, 0), 0.38, color=colour, label=name)
        texts = [number(score) if np.isfinite(score) else "" for score in scores]
        axes.bar_label(bars, texts, padding=2, size=8, color=INK)
    axes.set_xticks(places, list(summary["model"]))
    axes.margins(y=0.1)
    canvas.label(axes, f"{literal(metric)} over all items")
