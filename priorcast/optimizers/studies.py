"""One Optuna study for one problem, kept in step with a storage if there is one."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from priorcast.arrays import Floats, ratio
from priorcast.errors import InputError, JobError, some_of

_LOCK_SECONDS = 120


class Study:
    """The sampler works on a copy in memory, and each trial is stored once it is complete.

    So a trial costs one write, not one for each dimension, and an interrupted run leaves no
    trial half done. Trials that other processes store are read back before each new one.
    With `ticks`, the sampler chooses among that many even steps along each axis of numbers.
    An axis with `choices` is offered as categories.
    """

    def __init__(
        self,
        name: str,
        lower: Floats,
        upper: Floats,
        choices: list[int],
        storage: Any,
        ticks: int | None = None,
    ) -> None:
        self._lower, self._upper, self._choices, self._ticks = lower, upper, choices, ticks
        self._box: dict[str, BaseDistribution] = {}
        self._offered: dict[str, BaseDistribution] = {}
        for axis, count in enumerate(choices):
            low, high = float(lower[axis]), float(upper[axis])
            whole = CategoricalDistribution(range(count)) if count else FloatDistribution(low, high)
            self._box[f"x{axis}"] = whole
            if ticks and not count:
                self._offered[f"tick{axis}"] = IntDistribution(0, (ticks - 1) * (low < high))
            else:
                self._offered[f"x{axis}"] = whole
        self._local = optuna.create_study(sampler=optuna.samplers.RandomSampler())
        # A sampler with nothing left to try calls this, which Optuna allows only in optimize().
        self._local.stop = self._exhaust  # type: ignore[method-assign]
        self._stored = storage and optuna.create_study(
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
            raise self._unfit(_cause(error)) from error
        point = self.point(self._asked)
        if not ((self._lower <= point) & (point <= self._upper)).all():
            raise self._unfit(f"it proposed {point}")
        return point

    def tell(self, value: float) -> None:
        self._keep(self._local.tell(self._asked, value))

    def point(self, trial: optuna.Trial | FrozenTrial) -> tuple[float, ...]:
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
        if trial.params.keys() == self._offered.keys():
            self._local.add_trial(trial)

    def _keep(self, trial: FrozenTrial) -> None:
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


@contextmanager
def opened(storage: Any) -> Iterator[Any]:
    """A storage object from a path or URL, with its errors explained and connections closed."""
    if not isinstance(storage, str | Path):
        yield storage
        return
    from sqlalchemy.exc import SQLAlchemyError

    engine: dict[str, Any] = {}
    if isinstance(storage, Path):
        # The file is opened by its own name: versions of SQLAlchemy differ in how they read
        # % and ? in a URL, and Optuna fills in braces.
        place, url = str(storage), f"sqlite:///{quote(bytes(storage))}"
        engine["creator"] = partial(
            sqlite3.connect, storage, timeout=_LOCK_SECONDS, check_same_thread=False
        )
    else:
        url = storage
        place = url.removeprefix("sqlite:///").rpartition("@")[2]  # never print a password
        if url.startswith("sqlite"):
            engine["connect_args"] = {"timeout": _LOCK_SECONDS}
    try:
        database = optuna.storages.RDBStorage(url, engine_kwargs=engine)
    except (SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        raise InputError(
            f"The storage {place} cannot be opened: {_cause(error)}. Give a new file in a folder "
            "that exists, one that an earlier run wrote, or the URL of a database."
        ) from error
    try:
        yield database
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise JobError(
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
