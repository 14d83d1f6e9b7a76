"""The look that all plots share. It is set on each figure, so the user's own style is untouched."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MUTED, FAINT, GRID = "#1f2937", "#5b6675", "#a3acb9", "#e6e9ee"
BLUE, ORANGE, GREEN, PURPLE = "#1f66c1", "#d9730d", "#138a72", "#8b55c7"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#c23b5a", "#5db7de")

_LONGEST_NAME = 36
_LEAST_WIDTH, _HEADING_HEIGHT, _MARGIN = 7.6, 0.68, 0.12  # inches
_TICK_STEPS = (1, 2, 3, 4, 6, 12)


def new_figure(
    title: str, subtitle: str, panels: int = 1, *, columns: int = 3, size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """A heading above `panels` axes, each `size` inches, in even rows of at most `columns`."""
    from matplotlib import pyplot

    from priorcast.plots.figure import Figure

    rows = -(-panels // columns)
    columns = -(-panels // rows)
    width = max(size[0] * columns, _LEAST_WIDTH)
    height = size[1] * rows + _HEADING_HEIGHT + 0.3
    figure = pyplot.figure(FigureClass=Figure, figsize=(width, height), facecolor="white")
    figure.set_layout_engine(
        "constrained", rect=(0, 0, 1, 1 - _HEADING_HEIGHT / height), w_pad=_MARGIN, h_pad=0.09
    )
    heading: dict[str, Any] = {"x": _MARGIN / width, "va": "top", "in_layout": True}
    figure.text(y=1 - 0.12 / height, s=title, size=13, weight="bold", color=INK, **heading)
    figure.text(y=1 - 0.40 / height, s=subtitle, size=9, color=MUTED, **heading)
    return figure, [_styled(figure.add_subplot(rows, columns, at + 1)) for at in range(panels)]


def literal(name: object) -> str:
    """A user's name for something, cut to fit, and with no `$` left to start a formula."""
    text = "".join(each if each.isprintable() else " " for each in str(name))
    if len(text) > _LONGEST_NAME:
        # Part numbers often differ only at the end.
        text = f"{text[: _LONGEST_NAME - 13]}…{text[-12:]}"
    # A legend would drop a name that starts with an underscore.
    if text.startswith("_"):
        text = "\u200b" + text
    return text.replace("$", r"\$")


def label(axes: Axes, title: str = "", *, x: str = "", y: str = "") -> None:
    axes.set_title(title, loc="left", size=10, weight="bold", color=INK)
    axes.set_xlabel(x, size=9, color=MUTED)
    axes.set_ylabel(y, size=9, color=MUTED)


def with_legend(figure: Figure, markerscale: float = 1.0) -> Figure:
    """One legend under the panels, with each label once, in as many columns as seem to fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    inches = sorted((0.6 + 0.068 * len(text) for text in entries), reverse=True)
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=max(int((np.cumsum(inches) <= figure.get_figwidth()).sum()), 1),
        frameon=False,
        fontsize=9,
        labelcolor=MUTED,
        columnspacing=1.6,
        markerscale=markerscale,
    )
    return figure


def say_empty(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", size=9, color=MUTED)
    axes.set(xticks=[], yticks=[])


def period_axis(axes: Axes, labels: Sequence[str], most: int, offset: int = 0) -> None:
    """Name at most `most` of the periods 0, 1, …; with `offset`, steps fall on a year's start."""
    needed = -(-len(labels) // most)
    step = next((step for step in _TICK_STEPS if step >= needed), -(-needed // 12) * 12)
    ticks = range(-offset % step, len(labels), step)
    axes.set_xticks(ticks, [labels[tick] for tick in ticks])
    axes.set_xlim(-0.7, len(labels) - 0.3)


def demand_axis(axes: Axes) -> None:
    """From zero, in whole units, with room for a line that runs along the bottom."""
    top = max(axes.get_ylim()[1], 1.05)
    axes.set_ylim(-0.02 * top, top)
    axes.locator_params(axis="y", integer=True, nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(number)


def number(value: float, _: object = None) -> str:
    """Three figures or the whole part, with thousands marked."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def percent(value: float, _: object = None) -> str:
    return f"{round(100 * value, 2):g}%"


def _styled(axes: Axes) -> Axes:
    axes.set_facecolor("white")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(FAINT)
    axes.tick_params(which="both", color=FAINT, labelcolor=MUTED, labelsize=8.5, left=False)
    axes.grid(axis="y", color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    return axes
