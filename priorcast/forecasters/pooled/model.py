"""`Pooled`: learning from a sample of items, then fitting and forecasting each by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.pooled.defaults import prior_coefficients
from priorcast.forecasters.pooled.filters import SLOPED, Summary, memories, summarise
from priorcast.forecasters.pooled.history import History, history_of, reined_in
from priorcast.forecasters.pooled.learning import OPT, choose_trials, estimate
from priorcast.forecasters.pooled.orders import Orders
from priorcast.forecasters.pooled.peers import Peers
from priorcast.forecasters.pooled.predictive import (
    Evidence,
    Predictive,
    Window,
    gather,
    predictive,
    quantities,
)
from priorcast.forecasters.pooled.profile_evidence import Series
from priorcast.forecasters.pooled.seasons import Seasons

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE_ITEMS = 5_000
_SAMPLE_CELLS = 1_500_000
_BLOCK = 8_192
_PACES = {"day": 4.0, "week": 2.5}  # how many periods play the part of a month
_REACH = 12


@dataclass(frozen=True)
class Pooled:
    """Drifting, lumpy, seasonal Gamma-Poisson demand, with priors learnt across the items."""

    def learn(self, sample: Panel) -> LearntPooled:
        """Estimate all that items share: seasons, the peers' prior and the coefficients."""
        shared, evidence, outcome, weight = rehearse(sample)
        centre, spread = prior_coefficients()
        return LearntPooled(
            shared, estimate(evidence, outcome, weight, centre, spread, OPT["steps"])
        )

    def fit(self, panel: Panel) -> FittedPooled:
        return self.learn(panel).fit(panel)


@dataclass(frozen=True, eq=False)
class Shared:
    """The priors that come straight from the sample."""

    groups: dict[str, int]
    seasons: Seasons | None
    peers: Peers


@dataclass(frozen=True, eq=False, repr=False)
class LearntPooled(Itemwise):
    """`Pooled` with its priors fixed, so that items no longer depend on each other."""

    shared: Shared
    coefficients: Floats

    def fit(self, panel: Panel) -> FittedPooled:
        groups = _numbered(panel, self.shared.groups)
        indices, _, history = _deseasonalise(panel, self.shared.seasons, groups)
        ends = np.full(len(panel), panel.periods)
        summary = _summarise(history, _pace(panel), np.arange(len(panel)), ends)
        return FittedPooled(
            panel, self.coefficients, summary, self.shared.peers.of(groups), indices
        )


@dataclass(frozen=True, eq=False, repr=False)
class FittedPooled:
    panel: Panel
    coefficients: Floats
    summary: Summary
    peers: tuple[Floats, Floats]
    indices: Floats

    def predict(self, horizon: int) -> Distribution:
        horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
        seasons = self.panel.seasons(horizon)[self.panel.periods :]
        exposure = (self.panel.future_exposure(horizon) * self.indices[:, seasons]).ravel()
        parts = np.empty((5, 2, len(exposure)))
        for first in range(0, len(exposure), _BLOCK):
            cells = np.arange(first, min(first + _BLOCK, len(exposure)))
            model = self._at(cells // horizon, cells % horizon, exposure[cells])
            parts[..., first : first + _BLOCK] = (
                model.weight, model.mean, model.size, model.dispersion, model.level_variance
            )  # fmt: skip
        weight, mean, size, dispersion, variance = parts.reshape(5, 2, len(self.panel), horizon)
        return Orders(weight[..., :1], mean, size, dispersion, np.maximum.accumulate(variance, -1))

    def explain(self) -> pd.DataFrame:
        """One row an item, as of the next period; docs/pooled.md describes the columns."""
        import pandas as pd

        items, pace = np.arange(len(self.panel)), _pace(self.panel)
        exposure = self.panel.future_exposure(1)[:, 0]
        exposure = np.where(exposure > 0, exposure, 1.0)
        model, later = (self._at(items, np.full(len(items), k), exposure) for k in (0, 1))

        def mixed(values: Floats) -> Floats:
            return np.asarray((model.weight * values).sum(axis=0))

        level, lengths = mixed(model.mean), memories(pace)
        strength = np.ptp(self.indices, axis=1)
        return pd.DataFrame(
            {
                "item": list(self.panel.items),
                "level": level / exposure,
                "trend": mixed(later.mean) / level - 1,
                "memory": 1 / (1 / np.append(lengths, lengths[SLOPED]) @ model.blend),
                "dispersion": mixed(model.dispersion * model.mean) / level,
                "order_size": level / mixed(model.mean / model.size),
                "season_peak": np.where(strength > 0.01, self.indices.argmax(axis=1) + 1, np.nan),
                "season_high": self.indices.max(axis=1),
                "season_low": self.indices.min(axis=1),
                "own_weight": model.own_weight.round(12),
            }
        )

    def _at(self, items: Ints, steps: Ints, exposure: Floats) -> Predictive:
        window = Window(steps * 1.0, np.ones(len(items)), exposure)
        peers = self.peers[0][:, items], self.peers[1][:, items]
        evidence = gather(self.summary.take(items), peers, window, _pace(self.panel))
        return predictive(quantities(self.coefficients, evidence), evidence)


def rehearse(panel: Panel, trials: int = 0) -> tuple[Shared, Evidence, Floats, float]:
    """The shared priors; and past forecasts' evidence, outcomes and weight."""
    # Ordering by the hash of the name makes the sample random, and the same in any item order.
    most = min(_SAMPLE_ITEMS, max(_SAMPLE_CELLS // max(panel.periods, 1), 200))
    sample = panel.take(np.argsort(panel.seeds())[:most])
    names = [] if sample.groups is None else np.unique(sample.groups).tolist()
    numbers = {name: number for number, name in enumerate(names)}
    groups, pace = _numbered(sample, numbers), _pace(sample)
    plain = history_of(sample, 1.0, pace)
    series = Series(plain.demand, plain.exposure, sample.seasons())
    seasons = Seasons.learn(series, sample.calendar.season_length, groups, len(names))
    _, unseen, history = _deseasonalise(sample, seasons, groups)
    exposure = plain.exposure * unseen
    chosen = choose_trials(history.drawn, exposure, round(_REACH * pace), trials or OPT["rows"])
    everyone, count = np.arange(len(sample)), len(chosen.items)
    origins = np.append(chosen.origins, np.full(len(sample), sample.periods))
    summary = _summarise(history, pace, np.append(chosen.items, everyone), origins)
    final = summary.take(count + everyone)
    peers = Peers.learn(final, groups, len(names))
    means, variances = peers.of(groups, without=final)
    others = means[:, chosen.items], variances[:, chosen.items]
    evidence = gather(summary.take(np.arange(count)), others, chosen.window, pace)
    return Shared(numbers, seasons, peers), evidence, chosen.outcome, chosen.weight


def _deseasonalise(
    panel: Panel, seasons: Seasons | None, groups: Ints
) -> tuple[Floats, Floats | float, History]:
    """Items' indices, those that left each period out, and the history under the former."""
    history = history_of(panel, 1.0, _pace(panel))
    if seasons is None or not panel.periods:
        return np.ones((len(panel), panel.calendar.season_length)), 1.0, history
    series = Series(history.demand, history.exposure, panel.seasons())
    indices, unseen = seasons.indices(series, groups)
    return indices, unseen, history_of(panel, indices[:, series.seasons], _pace(panel))


def _summarise(history: History, pace: float, items: Ints, origins: Ints) -> Summary:
    demand, drawn = (reined_in(each, history.exposure) for each in (history.demand, history.drawn))
    return summarise(demand, drawn, history.exposure, pace, items, origins)


def _numbered(panel: Panel, numbers: dict[str, int]) -> Ints:
    """Each item's group; one that the sample did not have is the whole catalogue."""
    names = [None] * len(panel) if panel.groups is None else panel.groups.tolist()
    return np.array([numbers.get(name, len(numbers)) for name in names], dtype=np.int64)


def _pace(panel: Panel) -> float:
    return _PACES.get(panel.calendar.freq, 1.0)
