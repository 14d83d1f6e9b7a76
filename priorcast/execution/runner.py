"""What runs tasks, here or on a cluster, and the gathering of their results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from priorcast.progress import stage


class Runner(Protocol):
    @property
    def least_tasks(self) -> int:
        """How many tasks it takes to keep every worker busy."""
        ...

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]: ...


def run_each(
    runner: Runner,
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    label: str,
    receive: Callable[[int, Any], None],
) -> None:
    """Hand `receive` each task's position and result as it ends, so that none need be kept."""
    with stage(label, len(tasks)) as progress:
        for index, result in runner.run(function, tasks):
            receive(index, result)
            progress.done += 1


def run_all(
    runner: Runner, function: Callable[[Any], Any], tasks: Sequence[Any], label: str
) -> list[Any]:
    """`function` of each task, in the tasks' order."""
    results: list[Any] = [None] * len(tasks)
    run_each(runner, function, tasks, label, results.__setitem__)
    return results
