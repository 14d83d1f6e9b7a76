"""Tabú beside SciPy's dual annealing and Optuna, on Product A and on standard test functions."""

import contextlib

import numpy as np
import optuna
from scipy.optimize import dual_annealing

import priorcast
from benchmarks.measuring import print_table, timed
from priorcast.forecasters.expected_value import ExpectedValueAR
from priorcast.optimizers import Optuna, Problems, Record, Tabu

# A textile product, from Ramírez Agudelo (2013). Of its first year only the sum is published.
SECOND_YEAR = np.array([104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174])
PRODUCT_A = priorcast.Panel([[1202 / 12] * 12 + list(SECOND_YEAR)])
NARROW = {"alpha": (0, 500), "beta": (100, 500)}
LOWER, UPPER = np.repeat(list(NARROW.values()), 12, axis=0).T
ROLL = ExpectedValueAR(window_start=13).roll_batch(PRODUCT_A, 12)
GOAL, MOST_TRIALS = 8.8, 1_000

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
SHIFT = 1.3  # the minimum, of 0, is kept off the middle of the box, where searches start
FUNCTIONS = {
    "sphere": lambda x: (x**2).sum(axis=-1),
    "rotated ellipsoid": lambda x: ((x @ ROTATION) ** 2 * np.logspace(0, 3, 10)).sum(axis=-1),
    "Rosenbrock": lambda x: (
        100 * (x[..., 1:] + 1 - (x[..., :-1] + 1) ** 2) ** 2 + x[..., :-1] ** 2
    ).sum(axis=-1),
    "Rastrigin": lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1),
    "Ackley": lambda x: (
        20 * (1 - np.exp(-0.2 * np.sqrt((x**2).mean(axis=-1))))
        + (np.e - np.exp(np.cos(2 * np.pi * x).mean(axis=-1)))
    ),
}


class Annealing:
    """SciPy's dual annealing on one problem, stopped at the budget."""

    def minimize(self, problems, budget):
        record = Record(problems)

        def value(point):
            if record.evaluations == budget:
                raise StopIteration
            return record.evaluate(point[None, None]).item()

        box = list(zip(problems.lower[0], problems.upper[0], strict=True))
        with contextlib.suppress(StopIteration):
            dual_annealing(value, box, maxiter=budget, seed=problems.generators()[0])
        return record.optimum()


def fit(points):
    means = ROLL({"alpha": points[..., :12], "beta": points[..., 12:]})
    return 100 * np.abs(means / SECOND_YEAR - 1).mean(axis=-1)


def tuned_fit(seed, **options):
    result = priorcast.tune(
        PRODUCT_A, "expected-value-ar", holdout=0, shrink=0, seed=seed, jobs=1, **options
    )
    return result.table["tuned_fit"].item()


def product_a():
    """Each optimiser through `tune`, so all get the same box and the same start."""
    runs = [("default bounds", "tabu", None, 10), ("narrow", "tabu", 20_000, 10)]
    runs += [("narrow", Annealing(), 20_000, 3), ("narrow", "tabu", 1_000, 10)]
    runs += [("narrow", name, 1_000, 1) for name in ("tpe", "cmaes", "qmc", "random")]
    for box, optimizer, budget, seeds in runs:
        options = {"optimizer": optimizer, "budget": budget}
        options["bounds"] = NARROW if box == "narrow" else None
        fits, seconds = zip(*(timed(tuned_fit, s, **options) for s in range(seeds)), strict=True)
        name = optimizer if isinstance(optimizer, str) else "dual annealing"
        yield {
            "box": box,
            "optimiser": name,
            "budget": budget or "default",
            "seeds": seeds,
            "median fit": np.median(fits),
            "worst fit": max(fits),
            "seconds": np.median(seconds),
        }


def tpe_to_goal(seed):
    """Optuna used directly, so that nothing of ours slows it. Gives its trials and its fit."""

    def objective(trial):
        box = enumerate(zip(LOWER, UPPER, strict=True))
        value = fit(np.array([[[trial.suggest_float(f"x{k}", *ends) for k, ends in box]]])).item()
        if value <= GOAL:
            trial.study.stop()
        return value

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=MOST_TRIALS)
    return len(study.trials), study.best_value


def tabu_to_goal(seed):
    """A first run finds the budget that reaches the goal, and a second is timed with it."""
    problems = Problems(fit, LOWER, UPPER, seed=seed)
    scout = Tabu().minimize(problems, 5_000)
    budget = int(scout.steps[np.flatnonzero(scout.trace[0] <= GOAL)[0]])
    optimum, seconds = timed(Tabu().minimize, problems, budget)
    return (budget, optimum.value.item()), seconds


def race():
    """CPU time to a fit of 8.8% within the narrow bounds."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    tuned_fit(0, budget=1)  # imports are not part of the race
    whole_job = (timed(tuned_fit, seed, budget=500, bounds=NARROW) for seed in range(10))
    runs = {
        "tpe": [timed(tpe_to_goal, seed) for seed in range(3)],
        "tabu": [tabu_to_goal(seed) for seed in range(10)],
        "tabu, all of tune()": [((500, value), seconds) for value, seconds in whole_job],
    }
    seconds = {name: np.median([each for _, each in run]) for name, run in runs.items()}
    for name, run in runs.items():
        evaluations, fits = zip(*(outcome for outcome, _ in run), strict=True)
        yield {
            "optimiser": name,
            "reached": f"{sum(each <= GOAL for each in fits)} of {len(fits)}",
            "evaluations": np.median(evaluations),
            "seconds": seconds[name],
            "times as fast as tpe": seconds["tpe"] / seconds[name],
        }


def functions():
    """The median of three seeds' lowest values, in ten dimensions on [−5, 5]."""
    runs = {
        "tabu 200": (Tabu(), 200),
        "tpe 200": (Optuna("tpe"), 200),
        "cmaes 200": (Optuna("cmaes"), 200),
        "tabu 10,000": (Tabu(), 10_000),
        "annealing 10,000": (Annealing(), 10_000),
    }
    for name, function in FUNCTIONS.items():
        problems = [
            Problems(lambda x, f=function: f(x - SHIFT), [-5] * 10, 5, seed=s) for s in range(3)
        ]
        yield {"function": name} | {
            label: np.median([optimizer.minimize(each, budget).value for each in problems])
            for label, (optimizer, budget) in runs.items()
        }


PARTS = {"product-a": product_a, "race": race, "functions": functions}


def main(only: str = ",".join(PARTS)):
    for part in only.split(","):
        print_table(PARTS[part](), ".4g")
