"""Optuna's samplers behind the optimiser contract."""

from __future__ import annotations

import io
import pickle
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from priorcast.checks import one_of, whole_number
from priorcast.errors import InputError, JobError
from priorcast.optimizers.contract import Optimum, Problems
from priorcast.packing import Pickler

SAMPLERS = ("tpe", "cmaes", "random", "qmc")
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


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
        return {**vars(self), "sampler": _packed(self.sampler)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, pickle.loads(value) if name == "sampler" else value)

    def prepare(self) -> None:
        """Create the storage now, so that several processes do not race to do it."""
        from priorcast.optimizers.storage import opened

        with opened(self.storage):
            pass

    def minimize(self, problems: Problems, budget: int) -> Optimum:
        """Run at most `budget` trials for each of the `problems`, and return the best."""
        from priorcast.optimizers.studies import Search

        sampler = self.sampler if isinstance(self.sampler, str) else _packed(self.sampler)
        search = Search(problems, whole_number(budget, "The budget"), sampler, self.storage)
        return search.run(self.workers)


def is_sampler(candidate: object) -> bool:
    """Whether it is one of Optuna's samplers, found without importing Optuna."""
    return hasattr(candidate, "sample_independent") and not isinstance(candidate, type)


class _WithNewLocks(Pickler):
    def reducer_override(self, value: Any) -> Any:
        make = _LOCKS.get(type(value))
        return (make, ()) if make else super().reducer_override(value)


def _packed(sampler: Any) -> bytes:
    """Each copy gets locks of its own: they guard only the sampler's caches."""
    stream = io.BytesIO()
    try:
        _WithNewLocks(stream).dump(sampler)
    except Exception as error:
        raise JobError(
            f"The sampler cannot be copied for each study ({error}). Keep open files and "
            "connections out of it."
        ) from error
    return stream.getvalue()
