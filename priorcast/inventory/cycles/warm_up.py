"""Lost sales under a forecast: the reviews that bring a level to its steady state first."""

from __future__ import annotations

import math

import numpy as np

from priorcast.arrays import Floats, ratio, running_sums
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.lost_sales import SimulatedLostSales
from priorcast.inventory.cycles.timeline import DIGITS, Timeline

_SPANS, _LAPS = 2, 2
"""The warm-up runs twice through two lead times and reviews. After one lap, the fill rate of fast,
steady items is up to a point too high."""


def end(review: float, lead_time: float) -> float:
    """How far the forecast must reach."""
    return float(_steps(review, lead_time)[1][-1])


def lost_sales(
    backorders: Cycle, timeline: Timeline, review: float, lead_time: float, draws: int
) -> Cycle:
    """A path's later periods serve as its warm-up, since they share its uncertain level.

    They are scaled to the coming periods' mean, so that another season cannot empty the shelf.
    """
    coming, later = _steps(review, lead_time)
    times = np.concatenate([coming, later[1:]])
    timeline = timeline.cut_at(times)
    edges, span = [timeline.index(time) for time in times], len(coming) - 1
    paths = timeline.paths(backorders.rows, draws, times[-1]).transpose(2, 0, 1)
    if len(paths) > len(times) - 1:
        paths = np.add.reduceat(paths, edges[:-1], axis=0)
    means = np.diff(timeline.expected[:, edges])
    usual = means[:, :span].sum(axis=1, keepdims=True) / coming[-1] * np.diff(later)
    lap = running_sums(paths[span:] * ratio(usual, means[:, span:]).T[..., None])
    np.rint(lap, out=lap)
    length = len(later) - 1
    cumulative = np.empty((_LAPS * length + span + 1, *lap.shape[1:]))
    for done in range(_LAPS):
        np.add(lap[:-1], done * lap[-1], out=cumulative[done * length : (done + 1) * length])
    np.add(running_sums(paths[:span]), _LAPS * lap[-1], out=cumulative[_LAPS * length :])
    steps = len(_within_review(review, lead_time))
    return SimulatedLostSales(backorders, cumulative, steps, span - steps, _LAPS * length // steps)


def _within_review(review: float, lead_time: float) -> Floats:
    """When each step of a review period starts: a period after the last, or at the delivery."""
    delivery = round(lead_time % review, DIGITS)
    starts = np.unique([*np.arange(0, review), delivery])
    return starts[starts < review - 10.0**-DIGITS]


def _steps(review: float, lead_time: float) -> tuple[Floats, Floats]:
    """The edges of the steps up to the cycle's end, and of the warm-up's steps after it."""
    span, starts = review + lead_time, _within_review(review, lead_time)
    reviews = math.ceil(round(_SPANS * span / review, DIGITS))
    edges = np.append((review * np.arange(reviews)[:, None] + starts).ravel(), review * reviews)
    return edges[edges < span + 10.0**-DIGITS], span + edges
