"""What runs tasks, here or on a cluster; sending it a function, and gathering the results."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from priorcast.errors import PluginError
from priorcast.execution.allocator import reuse_freed_memory
from priorcast.packing import pack
from priorcast.plugins.files import MissingOnWorker
from priorcast.progress import stage

Work = Callable[[Any], Any]
Results = Iterator[tuple[int, Any]]
"""Each task's position and result, as it ends."""


class Runner(Protocol):
    def least_tasks(self) -> int:
        """How many tasks it takes to keep every worker busy."""

    def run(self, function: Work, tasks: Sequence[Any]) -> Results: ...


def run_each(runner: Runner, function: Work, tasks: Sequence[Any], label: str) -> Results:
    """The results one by one, so that none need be kept. `label` names them in the progress bar."""
    with stage(label, len(tasks)) as progress:
        for numbered in runner.run(function, tasks):
            yield numbered
            progress.done += 1


def run_all(runner: Runner, function: Work, tasks: Sequence[Any], label: str) -> list[Any]:
    """`function` of each task, in the tasks' order."""
    results = dict(run_each(runner, function, tasks, label))
    return [results[index] for index in range(len(tasks))]


class Shipped:
    """A function as bytes. It is unpacked inside the task, where a failure can be explained."""

    def __init__(self, function: Work) -> None:
        try:
            self._packed = pack(function)
        except Exception as error:
            raise PluginError(
                f"The model cannot be sent to other processes ({error}). Keep open files, locks "
                "and connections out of its fields and globals, or run with --jobs 1."
            ) from error

    def __call__(self, task: Any) -> Any:
        reuse_freed_memory()
        try:
            return pickle.loads(self._packed)(task)
        except ModuleNotFoundError as error:
            raise MissingOnWorker(error.name or str(error)) from None
