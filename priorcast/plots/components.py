"""A forecast taken apart: its level, and each factor that multiplies it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.plots import canvas
from priorcast.plots.canvas import BLUE, FAINT, GREEN, literal
from priorcast.plots.choices import which_items

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEAST_REACH = 0.1  # of a factor's axis around 1, so that next to nothing does not look like much


def components(panel: Panel, parts: Mapping[str, Floats], found: pd.DataFrame, of: int) -> Figure:
    """A column for each item: its mean forecast beside its level, then a row for each factor."""
    level, factors = parts["level"], {name: each for name, each in parts.items() if name != "level"}
    count, horizon = level.shape
    figure, panels = canvas.new_figure(
        "What the forecast is made of",
        "The mean is the level times every factor below it." + which_items(count, of),
        count * len(parts),
        columns=count,
        size=(9.0 if count == 1 else 4.6, 1.55),
    )
    labels = panel.calendar.labels(panel.periods + np.arange(horizon))
    edges, mean = np.arange(horizon + 1) - 0.5, np.prod(list(parts.values()), axis=0)
    for item in range(count):
        top, *others = column = panels[item::count]
        top.stairs(mean[item], edges, baseline=None, color=BLUE, lw=2, label="Mean forecast")
        top.axhline(level[item, 0], color=FAINT, lw=1.2, linestyle=(0, (3, 3)), label="Level")
        canvas.label(top, literal(panel.items[item]))
        canvas.demand_axis(top)
        for axes, (name, values) in zip(others, factors.items(), strict=True):
            axes.stairs(values[item], edges, baseline=1, color=GREEN, fill=True, alpha=0.75)
            axes.axhline(1, color=FAINT, lw=0.8)
            reach = _LEAST_REACH + np.ptp(values[item]) / 20
            low, high = values[item].min(initial=1), values[item].max(initial=1)
            axes.set_ylim(max(low - reach, 0), high + reach)
            axes.yaxis.set_major_formatter(lambda value, _: f"×{value:.3g}")
            canvas.label(axes, literal(name) + _estimate(found.iloc[item], name))
        for axes in column:
            canvas.period_axis(axes, labels, 8 if count == 1 else 4)
            axes.tick_params(labelbottom=axes is column[-1])
    return canvas.with_legend(figure)


def _estimate(found: pd.Series, name: str) -> str:
    """A covariate's elasticity or lift, with its interval."""
    for kind, form in (("elasticity", ".2f"), ("lift", "+.1%")):
        if (column := f"{name}_{kind}") in found:
            value, low, high = (format(found[column + end], form) for end in ("", "_low", "_high"))
            return f": {kind} {value} (95%: {low} to {high})"
    return ""
