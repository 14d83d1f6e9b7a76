"""One line on the terminal that says what a long run is doing. A pipe gets nothing."""

from __future__ import annotations

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

_QUIET_SECONDS = 1.0
_BAR_WIDTH = 30


@dataclass
class Stage:
    """A piece of work. One that knows its `total` counts its steps in `done`, and gets a bar."""

    label: str
    total: int = 0
    done: int = 0
    started: float = field(default_factory=time.monotonic)


_open_stages: list[Stage] = []


@contextmanager
def stage(label: str, total: int = 0) -> Iterator[Stage]:
    """Name the work in the block. Stages nest, and show once the outermost has lasted a second."""
    current = Stage(label, total)
    if not _is_watched():
        yield current
        return
    _open_stages.append(current)
    try:
        with _shown_if_slow() if len(_open_stages) == 1 else nullcontext():
            yield current
    finally:
        _open_stages.pop()


def _is_watched() -> bool:
    """Workers share the caller's terminal, and must leave it to the caller."""
    in_caller = multiprocessing.parent_process() is None
    in_caller &= threading.current_thread() is threading.main_thread()
    # While a line shows, standard error is Rich's stand-in, which may not pass for a terminal.
    return in_caller and bool(_open_stages or (sys.stderr and sys.stderr.isatty()))


@contextmanager
def _shown_if_slow() -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live

    live = Live(
        console=Console(stderr=True, soft_wrap=True),
        get_renderable=_line,
        transient=True,
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
    )
    timer = threading.Timer(_QUIET_SECONDS, live.start, [True])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        live.stop()


def _line() -> Any:
    """The outermost stage that counts its steps, or else the innermost; and the time so far."""
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    stages = list(_open_stages)
    counted = next((each for each in stages if each.total > 1), None)
    minutes, seconds = divmod(int(time.monotonic() - stages[0].started), 60)
    line = Table.grid(padding=(0, 1))
    line.add_row(
        (counted or stages[-1]).label,
        ProgressBar(counted.total if counted else None, counted.done if counted else 0, _BAR_WIDTH),
        f"{counted.done / counted.total:.0%}" if counted else "",
        f"{minutes}:{seconds:02}",
    )
    return line
