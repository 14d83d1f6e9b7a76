"""Optuna's studies, one for each problem, kept in step with a storage if there is one."""

from __future__ import annotations

import pickle
import warnings
from functools import partial
from hashlib import blake2b
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.trial import FrozenTrial, TrialState

from priorcast.arrays import Floats, ratio
from priorcast.errors import InputError, JobError, some_of
from priorcast.optimizers.contract import Optimum, Problems, Record
from priorcast.optimizers.storage import cause_of, opened, quietly
from priorcast.packing import pack

_GOLDEN_RATIO = 1.618034  # its multiples spread evenly over the unit interval


class Search:
    """One run over all the problems. `sampler` is a name, or the pickle of a sampler object."""

    def __init__(self, problems: Problems, budget: int, sampler: str | bytes, storage: Any) -> None:
        self.problems, self.budget, self.sampler, self.storage = problems, budget, sampler, storage
        self.choices: list[int] = problems.choices.tolist()
        if sampler in ("cmaes", "qmc"):  # which would draw categories at random
            self.choices = [0] * problems.dimensions
        self.label, self.ticks = str(sampler), 0
        if isinstance(sampler, bytes):
            own = pickle.loads(sampler)
            self.label = type(own).__name__
            if isinstance(own, optuna.samplers.BruteForceSampler):
                self.ticks = _finest_grid(problems, budget)
                self.label += f"/{self.ticks}"

    def run(self, workers: int) -> Optimum:
        """Start each study with two points, spend the rest of the budget, and gather the best."""
        problems, budget = self.problems, self.budget
        spread: Floats = np.arange(1.0, problems.dimensions + 1) * _GOLDEN_RATIO % 1
        probes = np.concatenate([problems.start[:, None], problems.from_unit(spread[None])], 1)
        values = Record(problems).evaluate(probes[:, :budget])
        names = self._names(values)
        # Packed first, so that what cannot travel leaves no studies behind.
        work = _for_workers(partial(self._work, names)) if workers > 1 else None
        with quietly(), opened(self.storage) as storage:
            studies = [Study(self, row, name, storage) for row, name in enumerate(names)]
            for study, points, known in zip(studies, probes, values, strict=True):
                for index in range(len(study.trials), len(known)):
                    study.add(points[index], float(known[index]))
            if work:
                self._share(work, workers, studies)
            else:
                self._advance(studies, rounds=budget, worker=0)
            count = min(max(len(study.trials) for study in studies), budget)
            histories = [study.history(count) for study in studies]
        points, found = (np.stack(part) for part in zip(*histories, strict=True))
        record = Record(problems)
        for trial in range(count):
            record.add(points[:, trial : trial + 1], found[:, trial : trial + 1])
        return record.optimum()

    def _names(self, values: Floats) -> list[str]:
        """Names that change with the box, the seed and the function's `values` at two points.

        A run on other data then starts its own study, and never takes over stale trials.
        """
        problems, names = self.problems, []
        facts = np.concatenate([problems.lower, problems.upper, values], axis=1)
        for name, seed, numbers in zip(problems.names, problems.seeds, facts, strict=True):
            text = " ".join([name, str(seed), *(f"{number:.10g}" for number in numbers)])
            digest = blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()
            names.append(f"{name[:200]} {self.label} {digest}")
        return names

    def _advance(self, studies: list[Study], rounds: int, worker: int) -> None:
        """Give the studies a trial each in turn, so that the function is called in batches."""
        for study, seed in zip(studies, self.problems.seeds.tolist(), strict=True):
            study.use(self._sampler(seed, len(study.trials), worker))
        points, record = self.problems.start.copy(), Record(self.problems)
        for _ in range(rounds):
            rows = [row for row, study in enumerate(studies) if study.wants_more(self.budget)]
            if not rows:
                break
            points[rows] = [studies[row].ask() for row in rows]
            values = record.evaluate(points[:, None])
            for row in rows:
                studies[row].tell(float(values[row, 0]))

    def _share(self, work: bytes, workers: int, studies: list[Study]) -> None:
        """Run the rest of the budget as `work` in other processes, and read their trials back."""
        from joblib import Parallel, delayed

        left = max(self.budget - min(len(study.trials) for study in studies), 0)
        seen = Parallel(workers, backend="loky")(
            delayed(_unpacked)(work, (left + worker) // workers, worker)
            for worker in range(workers if left else 0)
        )
        for study in studies:
            study.read()
        if sum(len(study.trials) for study in studies) < max(seen, default=0):
            raise InputError("The workers' trials did not reach the storage; give a file or URL.")

    def _work(self, names: list[str], rounds: int, worker: int) -> int:
        """One worker's share of the trials. It returns how many it then finds in the storage."""
        with quietly(), opened(self.storage) as storage:
            studies = [Study(self, row, name, storage) for row, name in enumerate(names)]
            self._advance(studies, rounds, worker)
            return sum(len(study.trials) for study in studies)

    def _sampler(self, seed: int, trials: int, worker: int) -> Any:
        """A sampler that repeats neither an interrupted run's draws nor another worker's."""
        if isinstance(self.sampler, bytes):
            sampler = pickle.loads(self.sampler)
            if trials > 2 or worker:
                sampler.reseed_rng()
            return sampler
        seed = int(np.random.SeedSequence([seed, trials, worker]).generate_state(1)[0])
        if self.sampler != "qmc":
            kind = {"tpe": "TPESampler", "cmaes": "CmaEsSampler", "random": "RandomSampler"}
            return getattr(optuna.samplers, kind[self.sampler])(seed=seed)
        with warnings.catch_warnings(category=ExperimentalWarning, action="ignore"):
            return optuna.samplers.QMCSampler(scramble=True, seed=seed)


def _finest_grid(problems: Problems, budget: int) -> int:
    """Brute force needs a finite space: the most ticks on each axis that the budget covers."""
    numbers = problems.choices == 0
    points = max(budget - 2, 0) / problems.choices[~numbers].prod(dtype=float)
    return max(int(points ** (1 / max(numbers.sum(), 1)) + 1e-9), 2)


def _for_workers(work: Any) -> bytes:
    try:
        return pack(work)
    except Exception as error:
        raise JobError(
            f"The search cannot be sent to Optuna's workers ({error}). Keep open files, locks and "
            "connections out of the model and the metric, or leave workers at 1."
        ) from error


def _unpacked(work: bytes, rounds: int, worker: int) -> Any:
    return pickle.loads(work)(rounds, worker)


class Study:
    """The sampler works on a copy in memory, and each trial is stored once it is complete.

    So a trial costs one write, not one for each dimension, and an interrupted run leaves no
    trial half done. Trials that other processes store are read back before each new one.
    With the search's `ticks`, the sampler chooses among that many even steps along each axis of
    numbers. An axis with `choices` is offered as categories.
    """

    def __init__(self, search: Search, row: int, name: str, storage: Any) -> None:
        self._lower, self._upper = search.problems.lower[row], search.problems.upper[row]
        self._choices, self._ticks = search.choices, search.ticks
        self._box: dict[str, Any] = {}
        self._offered: dict[str, Any] = {}
        """What the sampler sees, which differs from the box only in its ticks."""
        for axis, count in enumerate(self._choices):
            low, high = float(self._lower[axis]), float(self._upper[axis])
            whole = CategoricalDistribution(range(count)) if count else FloatDistribution(low, high)
            self._box[f"x{axis}"] = whole
            if self._ticks and not count:
                self._offered[f"tick{axis}"] = IntDistribution(0, (self._ticks - 1) * (low < high))
            else:
                self._offered[f"x{axis}"] = whole
        self._local = optuna.create_study(sampler=optuna.samplers.RandomSampler())
        # A sampler with nothing left to try calls this, which Optuna allows only in optimize().
        self._local.stop = self._exhaust  # type: ignore[method-assign]
        self._stored = None
        if storage:
            self._stored = optuna.create_study(
                storage=storage, study_name=name, load_if_exists=True
            )
        self.trials: list[FrozenTrial] = []
        self.exhausted = False
        self._own: set[tuple[float, ...]] = set()
        self._numbers_read: set[int] = set()
        self.read()

    def use(self, sampler: Any) -> None:
        self._local.sampler = sampler
        if unknown := set(getattr(sampler, "_fixed_params", ())) - set(self._offered):
            raise self._unfit(f"it fixes {min(unknown)}")

    def wants_more(self, budget: int) -> bool:
        sampler = self._local.sampler
        if hasattr(sampler, "is_exhausted") and sampler.is_exhausted(self._local):
            self._exhaust()  # by another worker, or by an earlier run
        return len(self.trials) < budget and not self.exhausted

    def read(self) -> None:
        """Take in the stored trials that are new to this process."""
        if not self._stored:
            return
        self.trials = self._stored.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        for trial in self.trials:
            if trial.number not in self._numbers_read:
                self._numbers_read.add(trial.number)
                if self.point(trial) not in self._own:
                    self._show(trial)

    def add(self, point: Floats, value: float) -> None:
        """Record a point that the sampler did not propose."""
        shares = ratio(point - self._lower, self._upper - self._lower)
        params = {
            name: min(int(share * count), count - 1) if count else float(x)
            for name, x, share, count in zip(self._box, point, shares, self._choices, strict=True)
        }
        trial = optuna.trial.create_trial(params=params, distributions=self._box, value=value)
        self._show(trial)
        self._keep(trial)

    def ask(self) -> tuple[float, ...]:
        try:
            self._asked = self._local.ask(self._offered)
        except ValueError as error:
            raise self._unfit(cause_of(error)) from error
        point = self.point(self._asked)
        if not ((self._lower <= point) & (point <= self._upper)).all():
            raise self._unfit(f"it proposed {point}")
        return point

    def tell(self, value: float) -> None:
        self._keep(self._local.tell(self._asked, value))

    def point(self, trial: optuna.Trial | FrozenTrial) -> tuple[float, ...]:
        """A trial's place in the box. A choice stands for the middle of its part of the axis."""
        params, point = trial.params, []
        for axis, count in enumerate(self._choices):
            low, high = float(self._lower[axis]), float(self._upper[axis])
            if count:
                point.append(low + (params[f"x{axis}"] + 0.5) / count * (high - low))
            elif self._ticks and f"tick{axis}" in params:
                share = params[f"tick{axis}"] / (self._ticks - 1)
                point.append(min(low + share * (high - low), high))
            else:
                point.append(params[f"x{axis}"])
        return tuple(point)

    def history(self, count: int) -> tuple[Floats, Floats]:
        """The first trials' points and values. The last is repeated if there are too few."""
        trials = (self.trials + self.trials[-1:] * count)[:count]
        return np.array([self.point(t) for t in trials]), np.array([t.value for t in trials])

    def _exhaust(self) -> None:
        self.exhausted = True

    def _show(self, trial: FrozenTrial) -> None:
        """Tell the sampler of a trial, unless it lies off the grid of ticks."""
        if trial.params.keys() == self._offered.keys():
            self._local.add_trial(trial)

    def _keep(self, trial: FrozenTrial) -> None:
        """Count a finished trial, and store it if there is a storage."""
        if self._stored:
            self._own.add(self.point(trial))
            self._stored.add_trial(trial)
            self.read()
        else:
            self.trials.append(trial)

    def _unfit(self, cause: str) -> InputError:
        ends = zip(self._box, self._lower, self._upper, strict=True)
        axes = some_of(f"{name} from {low:g} to {high:g}" for name, low, high in ends)
        return InputError(
            f"The sampler does not fit the search: {cause}. Its parameters are {axes}. In tuning, "
            "they are the searched values in order, as logarithms where the scale is one."
        )
