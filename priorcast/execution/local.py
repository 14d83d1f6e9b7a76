"""Running tasks in this process, or on this machine's cores."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from priorcast.checks import whole_number
from priorcast.errors import InputError, PluginError, PriorcastError
from priorcast.execution.runner import Results, Shipped, Work

_WORTH_A_POOL_SECONDS = 4.0  # starting workers takes about a second
_POOL_ATTEMPTS = 3


def process_count(jobs: int) -> int:
    """`jobs` once checked. As in scikit-learn, -1 is every core that this process may use."""
    if jobs == -1:
        from joblib import cpu_count

        return cpu_count()
    try:
        return whole_number(jobs, "jobs", most=1024)
    except InputError as error:
        raise InputError(f"{str(error).removesuffix('.')}, or -1 for all cores.") from None


@dataclass(frozen=True)
class LocalRunner:
    """Uses `jobs` processes. With None it starts alone, and takes all cores once that pays."""

    jobs: int | None = None

    def least_tasks(self) -> int:
        return self.jobs or 1

    def run(self, function: Work, tasks: Sequence[Any]) -> Results:
        if self.jobs is not None and self.jobs > 1 and len(tasks) > 1:
            yield from _in_pool(Shipped(function), dict(enumerate(tasks)), self.jobs)
            return
        may_spread = self.jobs is None
        for index, task in enumerate(tasks):
            started = time.perf_counter()
            result = function(task)
            left = len(tasks) - index - 1
            seconds_left = (time.perf_counter() - started) * left
            yield index, result
            if may_spread and left > 1 and seconds_left > _WORTH_A_POOL_SECONDS:
                may_spread = False
                if spread := _spread(function, dict(list(enumerate(tasks))[index + 1 :])):
                    yield from spread
                    return


def _spread(function: Work, tasks: dict[int, Any]) -> Results | None:
    """A pool on all cores, or None where there can be none: nobody asked for it."""
    from joblib import cpu_count

    try:
        return _in_pool(Shipped(function), tasks, cpu_count()) if cpu_count() > 1 else None
    except PluginError:
        return None


def _in_pool(function: Shipped, tasks: dict[int, Any], jobs: int) -> Results:
    """The `tasks`, by position, on `jobs` processes. Each is taken out of the dict as it ends."""
    from joblib import Parallel, delayed

    for _ in range(_POOL_ATTEMPTS):
        pool = Parallel(
            min(jobs, max(len(tasks), 2)),
            backend="loky",
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
        )
        calls = [delayed(_numbered)(function, index, task) for index, task in tasks.items()]
        try:
            with _children_ignore_ctrl_c():
                results = pool(calls)
            for index, result in results:
                del tasks[index]
                yield index, result
            return
        except BrokenExecutor:
            continue  # a worker was killed; a new pool takes what is left
    raise PriorcastError(
        f"Worker processes died {_POOL_ATTEMPTS} times, from lack of memory or a crash in the "
        "model. Run with --jobs 1 to use less memory and to see the cause."
    )


@contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """A terminal interrupts every process. The caller stops its workers, with no tracebacks."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _numbered(function: Shipped, index: int, task: Any) -> tuple[int, Any]:
    return index, function(task)
