"""Optuna's samplers behind the optimiser contract."""

from __future__ import annotations

import copy
import warnings
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import one_of, whole_number
from priorcast.errors import InputError
from priorcast.optimizers.contract import Optimum, Problems, Record

if TYPE_CHECKING:
    from priorcast.optimizers.studies import Study

SAMPLERS = ("tpe", "cmaes", "random", "qmc")
_GOLDEN_RATIO = 1.618034  # its multiples spread evenly over the unit interval


@dataclass(frozen=True)
class Optuna:
    """One Optuna study for each problem, with the named sampler or any sampler object.

    `storage` is an SQLite file, a database URL or an Optuna storage object. A run goes on from
    the trials that it finds there, which count towards its budget. With a storage, `workers`
    processes share each study; the result then depends on their timing.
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
            object.__setattr__(self, "storage", f"sqlite:///{Path(self.storage).resolve()}")

    def prepare(self) -> None:
        """Create the storage now, so that several processes do not race to do it."""
        from priorcast.optimizers.studies import opened

        with opened(self.storage):
            pass

    def minimize(self, problems: Problems, budget: int) -> Optimum:
        from priorcast.optimizers.studies import opened, quietly

        budget = whole_number(budget, "The budget")
        spread: Floats = np.arange(1.0, problems.dimensions + 1) * _GOLDEN_RATIO % 1
        probes = np.concatenate([problems.start[:, None], problems.from_unit(spread[None])], 1)
        values = Record(problems).evaluate(probes[:, :budget])
        names = self._study_names(problems, values)
        with quietly(), opened(self.storage) as storage:
            studies = _studies(problems, names, storage)
            for study, points, known in zip(studies, probes, values, strict=True):
                for index in range(len(study.trials), len(known)):
                    study.add(points[index], float(known[index]))
            if self.workers > 1:
                self._share(problems, names, studies, budget)
            else:
                self._advance(problems, studies, budget, rounds=budget, worker=0)
            histories = [study.history(budget) for study in studies]
        points, found = (np.stack(part) for part in zip(*histories, strict=True))
        record = Record(problems)
        for trial in range(budget):
            record.add(points[:, trial : trial + 1], found[:, trial : trial + 1])
        return record.optimum()

    def _study_names(self, problems: Problems, values: Floats) -> list[str]:
        """Names that change with the box, the seed and the function's values at two points.

        A run on other data then starts its own study, and never takes over stale trials.
        """
        sampler = self.sampler if isinstance(self.sampler, str) else type(self.sampler).__name__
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
            study.local.sampler = self._sampler(seed, len(study.trials), worker)
        points, record = problems.start.copy(), Record(problems)
        for _ in range(rounds):
            rows = [row for row, study in enumerate(studies) if len(study.trials) < budget]
            if not rows:
                break
            points[rows] = [studies[row].ask() for row in rows]
            values = record.evaluate(points[:, None])
            for row in rows:
                studies[row].tell(float(values[row, 0]))

    def _share(
        self, problems: Problems, names: list[str], studies: list[Study], budget: int
    ) -> None:
        from joblib import Parallel, delayed

        left = max(budget - min(len(study.trials) for study in studies), 0)
        Parallel(self.workers, backend="loky")(
            delayed(self._work)(problems, names, budget, (left + worker) // self.workers, worker)
            for worker in range(self.workers if left else 0)
        )
        for study in studies:
            study.read()
        if min(len(study.trials) for study in studies) < budget:
            raise InputError("The workers' trials did not reach the storage; give a file or URL.")

    def _work(
        self, problems: Problems, names: list[str], budget: int, rounds: int, worker: int
    ) -> None:
        from priorcast.optimizers.studies import opened, quietly

        with quietly(), opened(self.storage) as storage:
            self._advance(problems, _studies(problems, names, storage), budget, rounds, worker)

    def _sampler(self, seed: int, trials: int, worker: int) -> Any:
        """A sampler that repeats neither an interrupted run's draws nor another worker's."""
        import optuna

        if not isinstance(self.sampler, str):
            sampler = copy.deepcopy(self.sampler)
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


def _studies(problems: Problems, names: list[str], storage: Any) -> list[Study]:
    from priorcast.optimizers.studies import Study

    boxes = zip(names, problems.lower, problems.upper, strict=True)
    return [Study(name, lower, upper, storage) for name, lower, upper in boxes]
