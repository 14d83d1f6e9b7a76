"""One regressor for all items and leads, with the spread of its errors on periods it never saw."""

from __future__ import annotations

import copy
from collections import Counter
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import PERIODS_A_YEAR
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution, Samples
from priorcast.errors import InputError, collected_warnings, warn
from priorcast.forecasters.adapted.features import Features
from priorcast.forecasters.adapted.series import quietly
from priorcast.forecasters.baselines.simple import Mean
from priorcast.forecasters.contract import Deferred, Fitted, Forecaster, Itemwise
from priorcast.forecasters.function_answers import MIDDLES, as_counts, as_paths
from priorcast.randomness import generators

_FEWEST_ROWS = 12
_LEADS_AN_ORIGIN = 4
_REACH = 8, 91
_MOST_GROUPS = 30
_HELD_OUT = 0.25
_MOST_SHAPES, _ERRORS_A_SHAPE = 10, 500
_MOST_CORRELATION = 0.95


def learn_regression(regressor: Any, sample: Panel, rows: int, seed: int) -> Forecaster:
    """Train on at most `rows` forecasts: first on the early ones to measure errors, then on all."""
    sample = sample.take(np.argsort(sample.seeds()))  # so that the items' order plays no part
    sizes = Counter(() if sample.groups is None else sample.groups.tolist())
    groups = tuple(name for name, _ in sizes.most_common(_MOST_GROUPS))
    with collected_warnings():
        features = Features(sample, 0, groups)
    item, origin, lead = _training_rows(features, sample, rows, seed)
    # The errors are those of true forecasts: from origins after all that a trial has learnt.
    cut = np.quantile(origin, 1 - _HELD_OUT, method="lower") if len(origin) else 0
    early, late = origin + lead <= cut, origin >= cut
    if min(early.sum(), late.sum()) < _FEWEST_ROWS:
        warn(f"There is too little history to train {type(regressor).__name__}; the mean is used.")
        return Mean()
    table, scale = features.table(item, origin, lead), features.scale(item, origin)
    actual = features.demand[item, origin + lead] / scale
    centres = _Trained.of(regressor, table[early], actual[early]).predict(table[late])
    # What all the errors share was the luck of those periods, and would bias the coming ones.
    luck = np.mean(np.log1p(actual[late]) - np.log1p(centres))
    centres = np.expm1(np.log1p(centres) + luck).clip(0)
    clues = _clues(features, item[late], origin[late], lead[late], centres)
    forecast = item[late] * sample.periods + origin[late]
    spread = _learn_spread(clues, centres, actual[late], forecast)
    trained = _Trained.of(regressor, table, actual)
    return _Regression(trained, spread, groups, tuple(sample.covariates), seed)


def _training_rows(
    features: Features, sample: Panel, rows: int, seed: int
) -> tuple[Ints, Ints, Ints]:
    """Items, origins and leads whose demand is known. Leads reach a year, kept within `_REACH`.

    Short leads are drawn most often, as they are asked for most.
    """
    generator = np.random.default_rng(seed)
    starts = np.flatnonzero(features.begun)
    if len(starts) > (most := rows // _LEADS_AN_ORIGIN):
        starts = generator.choice(starts, most, replace=False)
    year = PERIODS_A_YEAR.get(sample.calendar.freq, sample.calendar.season_length)
    reach = min(np.clip(year, *_REACH), sample.periods / 2)
    leads = 1 + (reach * generator.random((len(starts), _LEADS_AN_ORIGIN)) ** 2).astype(int)
    pairs = np.column_stack([starts.repeat(_LEADS_AN_ORIGIN), leads.ravel()])
    start, lead = np.unique(pairs, axis=0).T
    item, origin = np.divmod(start, sample.periods)
    known = origin + lead < sample.periods
    known[known] = ~np.isnan(features.demand[item[known], (origin + lead)[known]])
    return item[known], origin[known], lead[known]


def _clues(features: Features, item: Ints, origin: Ints, lead: Ints, centres: Floats) -> Floats:
    """What the size of an error may depend on."""
    scale, noise = features.scale(item, origin), features.noise(item, origin)
    lift = np.log(centres + 0.1)
    return np.column_stack([lift, lift.clip(0), np.log(scale), np.log(noise + 0.02), np.log(lead)])


@dataclass(frozen=True, eq=False)
class _Trained:
    """It learns log(1 + demand), in which effects add up and no spike outweighs the rest.

    Its features are standardised, as linear models, neighbours and networks need. They and the
    forecast are held within what it has seen, since a straight line would run away.
    """

    regressor: Any
    varying: Bools
    centre: Floats
    width: Floats
    ends: Floats
    highest: float

    @classmethod
    def of(cls, regressor: Any, table: Floats, actual: Floats) -> _Trained:
        varying = np.ptp(table, axis=0) > 1e-9
        table, logs = table[:, varying], np.log1p(actual)
        centre, width = table.mean(axis=0), table.std(axis=0)
        ends = np.array([table.min(axis=0), table.max(axis=0)])
        regressor = copy.deepcopy(regressor)
        try:
            with quietly():
                regressor.fit((table - centre) / width, logs)
        except (ImportError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"{type(regressor).__name__} cannot be trained ({str(error).strip().rstrip('.')}). "
                "Check its parameters."
            ) from error
        return cls(regressor, varying, centre, width, ends, logs.max())

    def predict(self, table: Floats) -> Floats:
        """A typical demand, which is below the mean."""
        table = table[:, self.varying].clip(*self.ends)
        with quietly():
            logs = self.regressor.predict((table - self.centre) / self.width)
        return np.expm1(np.ravel(logs).clip(0, self.highest))


@dataclass(frozen=True, eq=False)
class _Regression(Itemwise):
    trained: _Trained
    spread: _Spread
    groups: tuple[str, ...]
    covariates: tuple[str, ...]
    seed: int
    items_per_chunk: ClassVar[int] = 200

    def fit(self, panel: Panel) -> Fitted:
        if tuple(panel.covariates) != self.covariates:
            raise InputError(f"The model learnt from the covariates {self.covariates}; give those.")
        return Deferred(self._forecast, panel)

    def _forecast(self, panel: Panel, horizon: int) -> Distribution:
        """The regressor's centres with errors drawn from `spread`, in each item's own units."""
        features, shape = Features(panel, horizon, self.groups), (len(panel), horizon)
        item, step = np.divmod(np.arange(len(panel) * horizon), horizon)
        origin, lead = np.full(len(item), panel.periods - 1), step + 1
        centres = self.trained.predict(features.table(item, origin, lead))
        units = features.scale(item, origin).reshape(shape) * panel.future_exposure(horizon)
        units *= features.begun[:, -1:]
        clues = _clues(features, item, origin, lead, centres).reshape(*shape, -1)
        paths, means = [], np.empty(shape)
        for row, generator in enumerate(generators(panel.seeds(self.seed), len(panel))):
            draws = self.spread.draws(clues[row], centres.reshape(shape)[row]) * units[row]
            means[row] = draws.clip(0).mean(axis=0)
            counts = as_counts(draws, means[row])
            paths.append(as_paths(counts, horizon, self.spread.correlation, generator))
        return Samples(paths, mean=means)


@dataclass(frozen=True, eq=False)
class _Spread:
    """An error is a size, which is log-linear in some clues, times a draw from a shape.

    Demand cannot be negative, so the larger the size is beside the forecast, the more skewed the
    errors are. Each band of that ratio, between `edges`, has its own shape: the past errors there.
    """

    slopes: Floats
    ends: Floats
    """The least and the greatest of each clue that was seen."""
    edges: Floats
    shapes: Floats
    correlation: float

    def draws(self, clues: Floats, centres: Floats) -> Floats:
        """Rising draws × forecasts."""
        sizes = _sizes(self.slopes, clues.clip(*self.ends))
        return centres + sizes * self.shapes[np.searchsorted(self.edges, centres / sizes)].T


def _learn_spread(clues: Floats, centres: Floats, actual: Floats, forecast: Ints) -> _Spread:
    """The sizes by a gamma regression of |error| on the clues; the shapes from errors over sizes.

    `forecast` is equal, in neighbouring rows, for errors of one item and origin. The correlation is
    that of such neighbours' normal scores.
    """
    from scipy.stats import rankdata
    from sklearn.linear_model import GammaRegressor

    errors = actual - centres
    fit = GammaRegressor(alpha=5 / len(errors), solver="newton-cholesky")
    fit.fit(clues, np.abs(errors) + 1e-3)
    slopes = np.append(fit.coef_, fit.intercept_)
    sizes = _sizes(slopes, clues)
    count = int(np.clip(len(errors) // _ERRORS_A_SHAPE, 1, _MOST_SHAPES))
    bands = np.array_split(np.argsort(centres / sizes, kind="stable"), count)
    shapes, scores = [], np.empty(len(errors))
    for rows in bands:
        shapes.append(np.quantile((errors / sizes)[rows], special.ndtr(MIDDLES)))
        scores[rows] = special.ndtri(rankdata((errors / sizes)[rows]) / (len(rows) + 1))
    paired = np.flatnonzero(forecast[1:] == forecast[:-1])
    product = scores[paired] @ scores[paired + 1] / max(len(paired), 1)
    correlation = float(np.clip(product, 0, _MOST_CORRELATION))
    edges = np.array([(centres / sizes)[rows[0]] for rows in bands[1:]])
    ends = np.array([clues.min(axis=0), clues.max(axis=0)])
    return _Spread(slopes, ends, edges, np.array(shapes), correlation)


def _sizes(slopes: Floats, clues: Floats) -> Floats:
    return np.exp(clues @ slopes[:-1] + slopes[-1])
