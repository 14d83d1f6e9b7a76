"""Empirical Bayes for the coefficients: their posterior mode, given the training set."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources

import numpy as np
from scipy import special

from priorcast.arrays import Floats
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.gradient import Traced, Values
from priorcast.forecasters.pooled.predictive import BLEND, PLACES, TERMS, predictive, quantities
from priorcast.forecasters.pooled.training_set import TrainingSet

_BLOCK = 6000  # examples at a time, so that the intermediate arrays stay in the cache
_MOST_STEPS, _SCORING_STEPS = 60, 4
_ANCHOR_EXAMPLES = 2000
_TOLERANCE = 5e-5  # the log likelihood, for each observation, that may be left to gain
_LEAST_GAIN = 0.01  # and in all
_LONGEST_STEP = 1.0  # in any one coefficient
_FIRST_DAMPING, _DAMPING_KEPT = 0.003, 0.4  # Levenberg's, for each observation; after a good step


@dataclass(frozen=True)
class CoefficientPrior:
    """Independent normals, which more items make firmer: they all show the same few months.

    Each precision gains `ridge` times its feature's sum of squares, and `anchor` times the
    information about its coefficient.
    """

    centre: Floats
    spread: Floats
    ridge: Floats | float = 0.0
    anchor: Floats | float = 0.0

    @classmethod
    def given(cls, months: float) -> CoefficientPrior:
        """For a history of this length, in the order of `TERMS`.

        `python -m benchmarks pooled-defaults` writes the means, from simulated catalogues alone.
        """
        table = json.loads((resources.files(__package__) / "defaults.json").read_text())
        (quantity, feature), months = np.transpose(TERMS), max(months, 1.0)
        anchor = priors.ANCHOR / months + (priors.SHORT_HISTORY / months) ** 3
        return cls(
            centre=np.array([table[name][term] for name, term in TERMS]),
            spread=np.array([priors.WIDER_SPREADS.get(name, priors.SPREAD) for name in feature]),
            ridge=np.where(np.isin(quantity, [*BLEND]), priors.BLEND_RIDGE, priors.RIDGE),
            anchor=np.where(np.isin(feature, priors.ACROSS_ITEMS), 0.0, anchor),
        )


def estimate(
    training: TrainingSet,
    prior: CoefficientPrior,
    start: Floats | None = None,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, bool]:
    """The posterior mode, and whether the search for it converged.

    The first steps are Fisher scoring, with the outer product of the examples' scores as the
    information, and the later ones BFGS. It sets out from `start`, and from the prior's centre if
    there is none or that fails.
    """
    blocks, worth = _blocks(training), training.weight.sum()
    # With a start, the centre is needed only for the anchor, which a part of the examples gives.
    stride = 1 if start is None else max(len(training.weight) // _ANCHOR_EXAMPLES, 1)
    some = blocks if stride == 1 else _blocks(training, stride)
    value, slope, information = _assess(prior.centre, some)
    squares = (training.known.features**2 @ training.weight)[PLACES[1]]
    precision = (
        prior.spread**-2.0 + prior.ridge * squares + prior.anchor * stride * information.diagonal()
    )

    def posterior(at: Floats) -> tuple[float, Floats, Floats]:
        """The log density, its gradient and its curvature."""
        value, slope, information = _assess(at, blocks)
        away = at - prior.centre
        curvature = information + np.diag(precision)
        return value - precision @ away**2 / 2, slope - precision * away, curvature

    if start is None:
        best, curvature = prior.centre, information + np.diag(precision)
    else:
        best, (value, slope, curvature) = start, posterior(start)
    damping = _FIRST_DAMPING * worth
    for done in range(_MOST_STEPS):
        step = np.linalg.solve(curvature + damping * np.eye(len(slope)), slope)
        if step @ slope / 2 < tolerance * worth + _LEAST_GAIN:
            return best + step, True
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        reached, new_slope, new_curvature = posterior(best + step)
        turn, expected = slope - new_slope, curvature @ step
        if done < _SCORING_STEPS and reached > value:
            curvature = new_curvature
        elif turn @ step > 0:
            curvature += np.outer(turn, turn) / (turn @ step)
            curvature -= np.outer(expected, expected) / (expected @ step)
        if reached > value:
            best, value, slope, damping = best + step, reached, new_slope, damping * _DAMPING_KEPT
        else:
            damping = 4 * damping + (step @ slope) / (step @ step)
    return (best, False) if start is None else estimate(training, prior, None, tolerance)


def correction_of_means(training: TrainingSet, coefficients: Floats) -> float:
    """What sold over what was forecast, in all the examples together, as far as that is sure.

    A likelihood cares little for the mean of a skewed forecast, but a sum of many shows its bias.
    """
    known = training.known
    weight, mean, *_ = predictive(quantities(coefficients, known), known).scenarios
    expected = (weight * mean).sum(axis=0) * training.on_sale * training.share[0] / known.periods
    outcome = training.outcome / known.periods
    if not (outcome.any() and expected.any()):
        return 1.0
    bias = np.log(outcome.sum() / expected.sum())
    error = np.sqrt((outcome - expected) ** 2 @ (1 / training.weight)) / expected.sum()
    sure = priors.BIAS_SIZE**2 / (priors.BIAS_SIZE**2 + error**2)
    notable = bias**2 / (bias**2 + priors.LEAST_BIAS**2)
    return float(np.exp(bias * sure * notable))


def log_likelihood(linear: Mapping[str, Values], examples: TrainingSet) -> Values:
    """Of outcomes that are all zero or all positive, given the `quantities`.

    A trace of a scale-free law is mixed in, so that no single outlier can move the estimates.
    """
    known, outcome = examples.known, examples.outcome
    model, persistence, *_ = predictive(linear, known)
    if (known.periods > 1).any():
        model = model.switching(persistence, known.periods, 1 / known.periods)
        model = model.interrupted(*examples.share)
    outlier = priors.CONTAMINATION / (outcome + 2) / np.log(outcome + 2) ** 2
    away = np.maximum(1 - examples.on_sale, 0.0) * (outcome == 0)
    on_sale = examples.on_sale * (model.weight * _mass(model, outcome)).sum(axis=0)
    return np.log(outlier + away + on_sale)


def _mass(model: Scenarios, outcome: Floats) -> Values:
    """P(D = outcome) in each scenario."""
    if not outcome.any():
        return np.exp(model.log_chance_of_zero())
    log_zero, rest_mean, excess = model.hurdle()
    size, count = rest_mean / excess, outcome - 1
    log_mass = special.gammaln(size + count) - special.gammaln(size) - special.gammaln(outcome)
    log_mass = log_mass - count * np.log1p(1 / excess) - size * np.log1p(excess)
    return -np.expm1(log_zero) * np.exp(np.minimum(log_mass, 0.0))


def _blocks(training: TrainingSet, stride: int = 1) -> list[TrainingSet]:
    """Every `stride`th example, in blocks whose examples share a formula."""
    kinds = 2 * (training.outcome > 0) + (training.known.periods > 1)
    return [
        training.take(rows)
        for kind in (np.flatnonzero(kinds == each)[::stride] for each in np.unique(kinds))
        for rows in np.array_split(kind, len(kind) // _BLOCK + 1)
        if len(rows)
    ]


def _assess(coefficients: Floats, blocks: list[TrainingSet]) -> tuple[float, Floats, Floats]:
    """The weighted log likelihood, its gradient and the information."""
    count = len(coefficients)
    value, slope, information = 0.0, np.zeros(count), np.zeros((count, count))
    for block in blocks:
        tape = list[object]()
        linear = {k: Traced(v, tape) for k, v in quantities(coefficients, block.known).items()}
        result = log_likelihood(linear, block)
        gradients = np.array(result.gradients([*linear.values()]))
        value += float(result.value @ block.weight)
        slope += ((gradients * block.weight) @ block.known.features.T)[PLACES]
        # The information only steers the search, so single precision will do.
        scores = (gradients * np.sqrt(block.weight)).astype(np.float32)[PLACES[0]]
        scores *= block.known.features.astype(np.float32)[PLACES[1]]
        information += scores @ scores.T
    return value, slope, information
