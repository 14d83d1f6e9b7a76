"""Optuna's samplers behind the optimiser contract."""

from __future__ import annotations

import pickle
import warnings
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import one_of, whole_number
from priorcast.errors import InputError
from priorcast.optimizers.contract import Optimum, Problems, Record
from priorcast.optimizers.pickling import packed_for_workers, packed_sampler

if TYPE_CHECKING:
    from priorcast.optimizers.studies import Study

SAMPLERS = ("tpe", "cmaes", "random", "qmc")
_GOLDEN_RATIO = 1.618034  # its multiples spread evenly over the unit interval


@dataclass(frozen=True)
class Optuna:
    """One Optuna study for each problem.

    Each study begins with the problem's starting point and one other. It ends early if its sampler
    has nothing left to try.

    Parameters
    ----------
    sampler
        "tpe", "cmaes", "random", "qmc", or a sampler object, which is copied for each study. It
        sees the axes as `x0`, `x1` and so on, and a choice as categories numbered from 0.
        `BruteForceSampler` gets the finest even grid that the budget covers.
    storage
        An SQLite file, a database URL or an Optuna storage object. A run goes on from the trials
        that it finds there, which count towards its budget.
    workers
        Processes that share each study through the storage. With more than one, the result
        depends on their timing.

    Examples
    --------
    >>> from optuna.samplers import GridSampler
    >>> problems = Problems(lambda x: abs(x[..., 0] - 2), lower=[0], upper=[10])
    >>> Optuna(GridSampler({"x0": [1, 2, 3]})).minimize(problems, budget=50).point
    array([[2.]])
    """

    sampler: Any = "tpe"
    storage: Any = None
    workers: int = 1

    def __post_init__(self) -> None:
        if isinstance(self.sampler, str):
            one_of(self.sampler, "sampler", SAMPLERS)
        elif not is_sampler(self.sampler):
            raise InputError(f"{self.sampler!r} is no sampler; give one such as TPESampler().")
        object.__setattr__(self, "workers", whole_number(self.workers, "workers", most=1024))
        if self.workers > 1 and self.storage is None:
            raise InputError("Workers share a study through its storage; give one, like runs.db.")
        if isinstance(self.storage, str | Path) and "://" not in str(self.storage):
            # Absolute, as a worker may be in another folder.
            object.__setattr__(self, "storage", Path(self.storage).resolve())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "sampler": packed_sampler(self.sampler)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, pickle.loads(value) if name == "sampler" else value)

    def prepare(self) -> None:
        """Create the storage now, so that several processes do not race to do it."""
        from priorcast.optimizers.studies import opened

        with opened(self.storage):
            pass

    def minimize(self, problems: Problems, budget: int) -> Optimum:
        """Run at most `budget` trials for each of the `problems`, and return the best."""
        from priorcast.optimizers.studies import opened, quietly

        budget = whole_number(budget, "The budget")
        spread: Floats = np.arange(1.0, problems.dimensions + 1) * _GOLDEN_RATIO % 1
        probes = np.concatenate([problems.start[:, None], problems.from_unit(spread[None])], 1)
        values = Record(problems).evaluate(probes[:, :budget])
        names = self._study_names(problems, values, budget)
        # Packed first, so that what cannot travel leaves no studies behind.
        work = self.workers > 1 and packed_for_workers(partial(self._work, problems, names, budget))
        with quietly(), opened(self.storage) as storage:
            studies = self._studies(problems, names, storage, budget)
            for study, points, known in zip(studies, probes, values, strict=True):
                for index in range(len(study.trials), len(known)):
                    study.add(points[index], float(known[index]))
            if work:
                self._share(work, studies, budget)
            else:
                self._advance(problems, studies, budget, rounds=budget, worker=0)
            count = min(max(len(study.trials) for study in studies), budget)
            histories = [study.history(count) for study in studies]
        points, found = (np.stack(part) for part in zip(*histories, strict=True))
        record = Record(problems)
        for trial in range(count):
            record.add(points[:, trial : trial + 1], found[:, trial : trial + 1])
        return record.optimum()

    def _study_names(self, problems: Problems, values: Floats, budget: int) -> list[str]:
        """Names that change with the box, the seed and the function's values at two points.

        A run on other data then starts its own study, and never takes over stale trials.
        """
        sampler = self.sampler if isinstance(self.sampler, str) else type(self.sampler).__name__
        if ticks := self._ticks(problems, budget):
            sampler += f"/{ticks}"
        facts = np.concatenate([problems.lower, problems.upper, values], axis=1)
        names = []
        for name, seed, numbers in zip(problems.names, problems.seeds, facts, strict=True):
            text = " ".join([name, str(seed), *(f"{number:.10g}" for number in numbers)])
            digest = blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()
            names.append(f"{name[:200]} {sampler} {digest}")
        return names

    def _advance(
        self, problems: Problems, studies: list[Study], budget: int, rounds: int, worker: int
    ) -> None:
        """Give the studies a trial each in turn, so that the function is called in batches."""
        for study, seed in zip(studies, problems.seeds.tolist(), strict=True):
            study.use(self._sampler(seed, len(study.trials), worker))
        points, record = problems.start.copy(), Record(problems)
        for _ in range(rounds):
            rows = [row for row, study in enumerate(studies) if study.wants_more(budget)]
            if not rows:
                break
            points[rows] = [studies[row].ask() for row in rows]
            values = record.evaluate(points[:, None])
            for row in rows:
                studies[row].tell(float(values[row, 0]))

    def _share(self, work: bytes, studies: list[Study], budget: int) -> None:
        from joblib import Parallel, delayed

        left = max(budget - min(len(study.trials) for study in studies), 0)
        seen = Parallel(self.workers, backend="loky")(
            delayed(_unpacked)(work, (left + worker) // self.workers, worker)
            for worker in range(self.workers if left else 0)
        )
        for study in studies:
            study.read()
        if sum(len(study.trials) for study in studies) < max(seen, default=0):
            raise InputError("The workers' trials did not reach the storage; give a file or URL.")

    def _work(
        self, problems: Problems, names: list[str], budget: int, rounds: int, worker: int
    ) -> int:
        """One worker's share of the trials. It returns how many it then finds in the storage."""
        from priorcast.optimizers.studies import opened, quietly

        with quietly(), opened(self.storage) as storage:
            studies = self._studies(problems, names, storage, budget)
            self._advance(problems, studies, budget, rounds, worker)
            return sum(len(study.trials) for study in studies)

    def _studies(
        self, problems: Problems, names: list[str], storage: Any, budget: int
    ) -> list[Study]:
        from priorcast.optimizers.studies import Study

        ticks, choices = self._ticks(problems, budget), problems.choices.tolist()
        if self.sampler in ("cmaes", "qmc"):  # which would draw categories at random
            choices = [0] * problems.dimensions
        boxes = zip(names, problems.lower, problems.upper, strict=True)
        return [Study(name, low, high, choices, storage, ticks) for name, low, high in boxes]

    def _ticks(self, problems: Problems, budget: int) -> int | None:
        """Brute force needs a finite space: the finest even grid that the budget covers."""
        import optuna

        if not isinstance(self.sampler, optuna.samplers.BruteForceSampler):
            return None
        numbers = problems.choices == 0
        points = max(budget - 2, 0) / problems.choices[~numbers].prod(dtype=float)
        return max(int(points ** (1 / max(numbers.sum(), 1)) + 1e-9), 2)

    def _sampler(self, seed: int, trials: int, worker: int) -> Any:
        """A sampler that repeats neither an interrupted run's draws nor another worker's."""
        import optuna

        if not isinstance(self.sampler, str):
            sampler = pickle.loads(packed_sampler(self.sampler))
            if trials > 2 or worker:
                sampler.reseed_rng()
            return sampler
        seed = int(np.random.SeedSequence([seed, trials, worker]).generate_state(1)[0])
        if self.sampler != "qmc":
            kind = {"tpe": "TPESampler", "cmaes": "CmaEsSampler", "random": "RandomSampler"}
            return getattr(optuna.samplers, kind[self.sampler])(seed=seed)
        with warnings.catch_warnings(
            category=optuna.exceptions.ExperimentalWarning, action="ignore"
        ):
            return optuna.samplers.QMCSampler(scramble=True, seed=seed)


def is_sampler(candidate: object) -> bool:
    """Whether it is one of Optuna's samplers, found without importing Optuna."""
    return hasattr(candidate, "sample_independent") and not isinstance(candidate, type)


def _unpacked(work: bytes, rounds: int, worker: int) -> Any:
    return pickle.loads(work)(rounds, worker)
