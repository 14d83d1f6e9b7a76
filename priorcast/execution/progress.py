"""Gathering results in order, with a progress bar where a person is watching."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Protocol

_QUIET_SECONDS = 0.5


class Runner(Protocol):
    @property
    def least_tasks(self) -> int:
        """How many tasks it takes to keep every worker busy."""
        ...

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]: ...


def run_all(
    runner: Runner, function: Callable[[Any], Any], tasks: Sequence[Any], label: str
) -> list[Any]:
    """`function` of each task, in the tasks' order."""
    results: list[Any] = [None] * len(tasks)
    started, bar = time.perf_counter(), None
    watched = sys.stderr is not None and sys.stderr.isatty()
    with ExitStack() as stack:
        for done, (index, result) in enumerate(runner.run(function, tasks), start=1):
            results[index] = result
            slow = time.perf_counter() - started > _QUIET_SECONDS
            if bar is None and watched and slow and done < len(tasks):
                bar = stack.enter_context(_progress_bar())
                bar.add_task(label, total=len(tasks))
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)
    return results


def _progress_bar() -> Any:
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
