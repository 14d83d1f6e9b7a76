"""Demand for a unit of exposure: each item's level, its trend and its noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.defaults import prior_coefficients
from priorcast.forecasters.pooled.evidence import Window, gather
from priorcast.forecasters.pooled.filters import SLOPED, Summary, memories
from priorcast.forecasters.pooled.history import History
from priorcast.forecasters.pooled.learning import Lessons, estimate
from priorcast.forecasters.pooled.orders import Orders
from priorcast.forecasters.pooled.peers import Peers, Prior
from priorcast.forecasters.pooled.predictive import SCENARIOS, Predictive, predictive, quantities
from priorcast.forecasters.pooled.training_set import choose_trials, shock_design

_TRIALS = 30_000
_ANCHOR, _ANCHOR_MONTHS = 0.2, 7.0  # how firmly a short history is held to the defaults
_BLOCK = 4096  # cells at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class LevelModel:
    """What the items' levels and noise have in common. Group `group_count` is the catalogue."""

    peers: Peers
    coefficients: Floats
    shock_variance: float

    @classmethod
    def learn(cls, history: History, groups: Ints, group_count: int) -> LevelModel:
        peers, lessons = rehearse(history, groups, group_count, _TRIALS)
        months = max(history.demand.shape[1] / history.pace, 1)
        anchor = _ANCHOR / months + (_ANCHOR_MONTHS / months) ** 3
        coefficients, shocks = estimate(lessons, *prior_coefficients(), anchor=anchor)
        return cls(peers, coefficients, float(shocks @ shocks) / max(len(shocks), 1) / 2)

    def fit(self, history: History, groups: Ints) -> FittedLevel:
        items, periods = history.demand.shape
        summary = history.summarise(np.arange(items), np.full(items, periods))
        return FittedLevel(self, summary, self.peers.prior(groups), history.pace)


@dataclass(frozen=True, eq=False, repr=False)
class FittedLevel:
    model: LevelModel
    summary: Summary
    prior: Prior
    pace: float

    @property
    def guessed(self) -> np.ndarray:
        """Which items have neither a history nor peers with one."""
        return np.asarray((self.summary.seen == 0) & (not self.model.peers.informed))

    def predict(self, exposure: Floats, effect_variance: Floats | float = 0.0) -> Orders:
        """Demand under a future exposure, items × horizon.

        `effect_variance` is the exposure's squared coefficient of variation in each period.
        """
        horizon, flat = exposure.shape[1], exposure.ravel()
        parts = np.empty((5, SCENARIOS, len(flat)))
        for first in range(0, len(flat), _BLOCK):
            cells = np.arange(first, min(first + _BLOCK, len(flat)))
            model = self._at(cells // horizon, cells % horizon, flat[cells])
            block = model.weight, model.mean, model.size, model.dispersion, model.level_variance
            parts[..., first : first + _BLOCK] = block
        weight, mean, size, dispersion, variance = parts.reshape(5, SCENARIOS, -1, horizon)
        variance += self.model.shock_variance * np.sqrt(np.arange(1, horizon + 1) / self.pace)
        variance = np.maximum.accumulate(variance, -1)
        dispersion += effect_variance * mean * (1 + variance)
        return Orders(weight[..., :1], mean, size, dispersion, variance)

    def explain(self, exposure: Floats) -> dict[str, Floats]:
        """Columns of one value an item, given the next period's exposure."""
        items, exposure = np.arange(len(exposure)), np.where(exposure > 0, exposure, 1.0)
        model, later = (self._at(items, np.full(len(items), step), exposure) for step in (0, 1))
        demand, lengths = model.weight * model.mean, memories(self.pace)
        level = demand.sum(axis=0)
        return {
            "level": level / exposure,
            "trend": (later.weight * later.mean).sum(axis=0) / level - 1,
            "memory": 1 / (1 / np.append(lengths, lengths[SLOPED]) @ model.blend),
            "dispersion": (demand * model.dispersion).sum(axis=0) / level,
            "order_size": level / (demand / model.size).sum(axis=0),
            "own_weight": model.own_weight.round(12),
        }

    def _at(self, items: Ints, steps: Ints, exposure: Floats) -> Predictive:
        window = Window(steps.astype(float), np.ones(len(items)), exposure)
        known = gather(self.summary.take(items), self.prior.take(items), window, self.pace)
        return predictive(quantities(self.model.coefficients, known), known)


def rehearse(history: History, groups: Ints, count: int, trials: int) -> tuple[Peers, Lessons]:
    """The peers' prior, and past forecasts to learn the rest from."""
    items, periods = history.demand.shape
    chosen = choose_trials(history.drawn, history.held_out, history.pace, trials)
    everyone, rows = np.arange(items), len(chosen.items)
    origins = np.append(chosen.origins, np.full(items, periods))
    summary = history.summarise(np.append(chosen.items, everyone), origins)
    final = summary.take(rows + everyone)
    peers = Peers.learn(final, groups, count)
    prior = peers.prior(groups, without=final).take(chosen.items)
    known = gather(summary.take(np.arange(rows)), prior, chosen.window, history.pace)
    shocks = shock_design(chosen, periods, history.pace)
    return peers, Lessons(known, chosen.outcome, np.full(rows, chosen.worth / max(rows, 1)), shocks)
