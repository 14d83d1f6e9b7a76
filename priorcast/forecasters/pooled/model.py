"""`Pooled`: learning what items share from a sample, then fitting each item by itself."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.errors import warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.pooled.defaults import prior_coefficients
from priorcast.forecasters.pooled.evidence import gather
from priorcast.forecasters.pooled.filters import pace_of
from priorcast.forecasters.pooled.fitted import FittedPooled
from priorcast.forecasters.pooled.history import History, history_of
from priorcast.forecasters.pooled.learning import Lessons, estimate
from priorcast.forecasters.pooled.peers import Peers
from priorcast.forecasters.pooled.profile_evidence import Series
from priorcast.forecasters.pooled.seasons import Seasons
from priorcast.forecasters.pooled.trials import choose_trials, shock_design
from priorcast.forecasters.pooled.workdays import learn_powers, workday_factors

_SAMPLE_ITEMS = 5_000
_SAMPLE_CELLS = 1_500_000
_TRIALS = 30_000
_ANCHOR, _ANCHOR_MONTHS = 0.2, 7.0  # how firmly a short history is held to the defaults


@dataclass(frozen=True)
class Pooled:
    """Drifting, lumpy, seasonal Gamma-Poisson demand, with priors learnt across the items."""

    uses: ClassVar[tuple[str, ...]] = ("groups",)

    def learn(self, sample: Panel) -> LearntPooled:
        """Estimate all that items share: the calendar, the peers' prior and the coefficients."""
        rhythm, peers, lessons = rehearse(sample, _TRIALS)
        months = max(sample.periods / pace_of(sample.calendar), 1)
        anchor = _ANCHOR / months + (_ANCHOR_MONTHS / months) ** 3
        coefficients, shocks = estimate(lessons, *prior_coefficients(), anchor=anchor)
        # The trials look about four months ahead, and the variance is taken to grow as √months.
        shock_variance = float(shocks @ shocks) / max(len(shocks), 1) / 2
        return LearntPooled(rhythm, peers, coefficients, shock_variance)

    def fit(self, panel: Panel) -> FittedPooled:
        return self.learn(panel).fit(panel)


@dataclass(frozen=True, eq=False)
class Rhythm:
    """How demand follows the calendar, in each of the sample's groups."""

    groups: dict[str, int]
    workday_powers: Floats
    seasons: Seasons | None

    @classmethod
    def learn(cls, sample: Panel) -> Rhythm:
        names = [] if sample.groups is None else np.unique(sample.groups).tolist()
        groups = {name: number for number, name in enumerate(names)}
        plain = history_of(sample, 1.0)
        powers = learn_powers(plain.demand, plain.exposure, sample.calendar)
        days = workday_factors(sample.calendar, sample.periods, powers)
        series = Series(plain.demand, plain.exposure * days, sample.seasons())
        numbers = _numbered(sample, groups)
        seasons = Seasons.learn(series, sample.calendar.season_length, numbers, len(groups))
        return cls(groups, powers, seasons)

    def apply(self, panel: Panel) -> tuple[Floats, History, Floats]:
        """Items' seasonal indices, and their history with the calendar in its exposure.

        Last comes the exposure that past forecasts are scored with, where each period's index
        is the one that it would have had if unseen.
        """
        days = workday_factors(panel.calendar, panel.periods, self.workday_powers)
        plain = history_of(panel, days)
        if self.seasons is None or not panel.periods:
            return np.ones((len(panel), panel.calendar.season_length)), plain, plain.exposure
        series = Series(plain.demand, plain.exposure, panel.seasons())
        indices, unseen = self.seasons.indices(series, _numbered(panel, self.groups))
        fitted = indices[:, series.seasons]
        history = history_of(panel, fitted * days)
        return indices, replace(history, flattery=fitted / unseen), plain.exposure * unseen


@dataclass(frozen=True, eq=False, repr=False)
class LearntPooled(Itemwise):
    """`Pooled` with its priors fixed, so that items no longer depend on each other."""

    rhythm: Rhythm
    peers: Peers
    coefficients: Floats
    shock_variance: float

    def fit(self, panel: Panel) -> FittedPooled:
        indices, history, _ = self.rhythm.apply(panel)
        summary = history.summarise(np.arange(len(panel)), np.full(len(panel), panel.periods))
        if not self.peers.informed and (unknown := summary.seen == 0).any():
            warn(
                "No demand was ever observed, so the forecast is a guess", panel.take(unknown).items
            )
        return FittedPooled(
            panel=panel,
            summary=summary,
            prior=self.peers.prior(_numbered(panel, self.rhythm.groups)),
            indices=indices,
            workday_powers=self.rhythm.workday_powers,
            coefficients=self.coefficients,
            shock_variance=self.shock_variance,
        )


def rehearse(panel: Panel, trials: int) -> tuple[Rhythm, Peers, Lessons]:
    """The priors that come straight from the panel, and past forecasts to learn the rest from."""
    # Ordering by the hash of the name makes the sample random, and the same in any item order.
    most = min(_SAMPLE_ITEMS, max(_SAMPLE_CELLS // max(panel.periods, 1), 200))
    sample = panel.take(np.argsort(panel.seeds())[:most])
    rhythm = Rhythm.learn(sample)
    _, history, exposure = rhythm.apply(sample)
    chosen = choose_trials(history.drawn, exposure, history.pace, trials)
    everyone, count = np.arange(len(sample)), len(chosen.items)
    origins = np.append(chosen.origins, np.full(len(sample), sample.periods))
    summary = history.summarise(np.append(chosen.items, everyone), origins)
    final, groups = summary.take(count + everyone), _numbered(sample, rhythm.groups)
    peers = Peers.learn(final, groups, len(rhythm.groups))
    prior = peers.prior(groups, without=final).take(chosen.items)
    known = gather(summary.take(np.arange(count)), prior, chosen.window, history.pace)
    shocks = shock_design(chosen, sample.periods, history.pace)
    return (
        rhythm,
        peers,
        Lessons(known, chosen.outcome, np.full(count, chosen.worth / max(count, 1)), shocks),
    )


def _numbered(panel: Panel, numbers: dict[str, int]) -> Ints:
    """Each item's group; one that the sample did not have is the whole catalogue."""
    if panel.groups is None:
        return np.full(len(panel), len(numbers))
    return np.array([numbers.get(name, len(numbers)) for name in panel.groups.tolist()], np.int64)
