"""What each of `pooled`'s features earns on held-out months of real and simulated panels.

A feature is held at its mean and the coefficients are learnt again. Shown is the log likelihood
that this loses, in hundredths, for a forecast of one of the six months before each panel's last
year. Seasons are left out. The last row does the same for learning any coefficient at all.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from priorcast.forecasters.pooled.defaults import coefficient_prior
from priorcast.forecasters.pooled.level import EXAMPLES, LevelModel, prepare

from benchmarks.panels import MONTHLY, complete_items
from benchmarks.simulated import KINDS, simulate
from priorcast import Panel
from priorcast.forecasters.pooled.features import FEATURES, Window, gather
from priorcast.forecasters.pooled.history import history_of
from priorcast.forecasters.pooled.learning import TrainingSet, estimate, log_likelihood
from priorcast.forecasters.pooled.life.prospects import Presence
from priorcast.forecasters.pooled.predictive import quantities

HORIZON, SPARED = 6, 12
SIMULATED, ITEMS, MONTHS = ["steep-trends", "withdrawals"], 500, 48


def held_out(fitted, actual):
    items, steps = np.indices(actual.shape).reshape(2, -1)
    index = fitted.model.trend.at(fitted.future, np.arange(HORIZON), fitted.groups)[0]
    window = Window(steps.astype(float), np.ones(len(items)), index.ravel())
    known = gather(fitted.traits(np.arange(len(actual))), items, window)
    on_sale = fitted.prospects.on_sale(np.arange(HORIZON)).ravel()
    presence = Presence(on_sale, 0 * on_sale, *np.ones((2, actual.size)))
    return TrainingSet(known, actual.ravel(), np.full(actual.size, 100 / actual.size), presence)


def score(coefficients, examples):
    kinds = [examples.take(np.flatnonzero((examples.outcome > 0) == sold)) for sold in (0, 1)]
    return sum(
        log_likelihood(quantities(coefficients, each.known), each) @ each.weight for each in kinds
    )


def held_at(examples, row, value):
    features = examples.known.features.copy()
    features[row] = value
    return replace(examples, known=replace(examples.known, features=features))


def losses(panel):
    origin = max(panel.periods - SPARED - HORIZON, SPARED)
    history, groups = history_of(panel.window(0, origin)), np.zeros(len(panel), int)
    life, trend, errors, peers, training, _ = prepare(history, groups, 0, EXAMPLES)
    prior = coefficient_prior(history.months)
    learnt = estimate(training, prior)[0]
    fitted = LevelModel(life, trend, errors, peers, learnt, 1.0).fit(history, groups)
    test = held_out(fitted, panel.demand[:, origin : origin + HORIZON])
    scores = {}
    for row, name in enumerate(FEATURES[1:], start=1):
        mean = training.known.features[row].mean()
        without = estimate(held_at(training, row, mean), prior)[0]
        scores[name] = score(without, held_at(test, row, mean))
    return score(learnt, test) - pd.Series(scores | {"(learning)": score(prior.centre, test)})


def main(data: Path):
    panels = {name: complete_items(data, name) for name in MONTHLY.split(",")}
    for name in SIMULATED:
        panels[name] = Panel(simulate(np.random.default_rng(2024), ITEMS, MONTHS, **KINDS[name]))
    table = pd.DataFrame({name: losses(panel) for name, panel in panels.items()})
    print(table.round(2).to_string())
