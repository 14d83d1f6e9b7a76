"""One Optuna study for one problem, kept in step with a storage if there is one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from priorcast.arrays import Floats
from priorcast.errors import InputError, PriorcastError

_LOCK_SECONDS = 120


class Study:
    """The sampler works on a copy in memory, and each trial is stored once it is complete.

    So a trial costs one write, not one for each dimension, and an interrupted run leaves no
    trial half done. Trials that other processes store are read back before each new one.
    """

    def __init__(self, name: str, lower: Floats, upper: Floats, storage: Any) -> None:
        self.box: dict[str, BaseDistribution] = {
            f"x{axis}": FloatDistribution(low, high)
            for axis, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
        }
        self.local = optuna.create_study(sampler=optuna.samplers.RandomSampler())
        self._stored = storage and optuna.create_study(
            storage=storage, study_name=name, load_if_exists=True
        )
        self.trials: list[FrozenTrial] = []
        self._own: set[tuple[float, ...]] = set()
        self._numbers_read: set[int] = set()
        self.read()

    def read(self) -> None:
        """Take in the stored trials that are new to this process."""
        if not self._stored:
            return
        self.trials = self._stored.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        for trial in self.trials:
            if trial.number not in self._numbers_read:
                self._numbers_read.add(trial.number)
                if self.point(trial) not in self._own:
                    self.local.add_trial(trial)

    def add(self, point: Floats, value: float) -> None:
        """Record a point that the sampler did not propose."""
        params = dict(zip(self.box, point.tolist(), strict=True))
        trial = optuna.trial.create_trial(params=params, distributions=self.box, value=value)
        self.local.add_trial(trial)
        self._keep(trial)

    def ask(self) -> tuple[float, ...]:
        self._asked = self.local.ask(self.box)
        return self.point(self._asked)

    def tell(self, value: float) -> None:
        self._keep(self.local.tell(self._asked, value))

    def point(self, trial: optuna.Trial | FrozenTrial) -> tuple[float, ...]:
        params = trial.params
        return tuple(params[name] for name in self.box)

    def history(self, count: int) -> tuple[Floats, Floats]:
        """The first trials' points and values."""
        trials = self.trials[:count]
        return np.array([self.point(t) for t in trials]), np.array([t.value for t in trials])

    def _keep(self, trial: FrozenTrial) -> None:
        if self._stored:
            self._own.add(self.point(trial))
            self._stored.add_trial(trial)
            self.read()
        else:
            self.trials.append(trial)


@contextmanager
def opened(storage: Any) -> Iterator[Any]:
    """A storage object from a URL, with its errors explained and its connections closed."""
    if not isinstance(storage, str):
        yield storage
        return
    from sqlalchemy.exc import SQLAlchemyError

    place = storage.removeprefix("sqlite:///").rpartition("@")[2]  # never print a password
    patient = {"connect_args": {"timeout": _LOCK_SECONDS}} if storage.startswith("sqlite") else {}
    try:
        database = optuna.storages.RDBStorage(storage, engine_kwargs=patient)
    except (SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        raise InputError(
            f"The storage {place} cannot be opened: {_cause(error)}. Give a new file in a folder "
            "that exists, one that an earlier run wrote, or the URL of a database."
        ) from error
    try:
        yield database
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise PriorcastError(
            f"The storage {place} failed: {_cause(error)}. Mend that and run again to resume."
        ) from error
    finally:
        database.remove_session()
        database.engine.dispose()


@contextmanager
def quietly() -> Iterator[None]:
    """Without Optuna's line for every study."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _cause(error: BaseException) -> str:
    return str(error.__cause__ or error).partition("\n")[0].rstrip(".")
