"""Pictures of random draws: Markov chains, and a simulated response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import plural
from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, INK, MUTED, ORANGE, literal, number
from priorcast.plots.choices import Items, choose_rows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ITEMS = 4
_MOST_POINTS = 2_000
_BINS = 60


def chain_traces(draws: Mapping[str, Floats], summary: pd.DataFrame, items: Items) -> Figure:
    """Each parameter's chain × draw × item. `summary` is the `explain()` of the same fit."""
    chains, length, _ = next(iter(draws.values())).shape
    names = list(summary["item"].unique())
    r_hat, ess = (summary[key].to_numpy().reshape(len(names), -1) for key in ("r_hat", "ess"))
    worst = np.where(np.isnan(r_hat), np.inf, r_hat).max(axis=1)
    rows = choose_rows(names, items, worst, usual=1, most=_MOST_ITEMS)
    chosen = " This item mixed worst." if items is None and len(names) > 1 else ""
    single = len(rows) == 1
    figure, panels = canvas.new_figure(
        f"Markov chains of {literal(names[rows[0]])}" if single else "Markov chains",
        f"{plural(chains, 'chain')} of {length:,} draws. They should overlap, "
        f"with R-hat near 1.{chosen}",
        len(draws) * len(rows),
        columns=3 if single else len(rows),
        size=(4.2, 1.9 if len(draws) > 1 else 3.0),
    )
    kept = np.arange(0, length, -(-length // _MOST_POINTS))
    cells = [(at, name, row) for at, name in enumerate(draws) for row in rows]
    for (at, name, row), axes in zip(cells, panels, strict=True):
        for chain, values in enumerate(draws[name][:, kept, row]):
            colour = canvas.SERIES[chain % len(canvas.SERIES)]
            axes.plot(kept + 1, values, color=colour, lw=0.5, alpha=0.7)
        canvas.label(axes, literal(name), x="" if single else literal(names[row]))
        mixing = f"R-hat {r_hat[row, at]:.3f}, ESS {ess[row, at]:,.0f}"
        axes.set_title(mixing, loc="right", size=8.5, color=MUTED)
        axes.margins(x=0.01)
    return figure


def response(
    responses: Floats, weights: Floats, marks: Mapping[str, Sequence[float]], subtitle: str
) -> Figure:
    """The histogram of the runs' totals. `marks` are estimates: value, half-width, low, high."""
    periods = responses.shape[1]
    title = "Simulated response" + (f", summed over {periods} periods" if periods > 1 else "")
    figure, (axes,) = canvas.new_figure(title, f"Shaded: {subtitle}", size=(8, 3.6))
    values = [mark[0] for mark in marks.values()]
    _draw_histogram(axes, responses.sum(axis=1), weights / weights.sum(), values)
    for at, (name, (value, _, low, high)) in enumerate(marks.items()):
        colour, style = (INK, "-") if at == 0 else (ORANGE, ("--", ":", "-.")[(at - 1) % 3])
        axes.axvline(value, color=colour, linestyle=style, label=f"{name}: {number(value)}")
        if np.isfinite([low, high]).all():
            axes.axvspan(low, high, color=colour, alpha=0.15, linewidth=0)
    canvas.label(axes, x="Response", y="Probability")
    axes.yaxis.set_major_formatter(canvas.percent)
    return canvas.with_legend(figure)


def _draw_histogram(axes: Axes, values: Floats, weights: Floats, marks: list[float]) -> None:
    # A far tail would squeeze the rest into one bar.
    ends = np.quantile(values, [0.0005, 0.9995], weights=weights, method="inverted_cdf")
    low, high = min(ends[0], *marks), max(ends[1], *marks)
    if (values == np.round(values)).all():
        width = max(np.ceil((high - low) / _BINS), 1)
        edges = np.arange(np.floor(low) - 0.5, high + width, width)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    else:
        edges = np.histogram_bin_edges(values, _BINS, (low, high))
    axes.hist(values, edges.tolist(), weights=weights, color=BLUE, alpha=0.55, rwidth=0.9)
