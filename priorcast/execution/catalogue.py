"""A catalogue: the items of a job, wherever they are, and the way to run work on them.

Every job has the same three steps. It learns what spans items from `sample`, runs a function
of one chunk with `map` or `tabulate`, and combines the parts.
"""

from __future__ import annotations

import copy
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from priorcast.checks import check_cells
from priorcast.data.companions.files import companion_paths, paths_among
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source, read
from priorcast.data.writing import check_deliverable
from priorcast.errors import InputError, warn, warn_again
from priorcast.execution.allocator import reuse_freed_memory
from priorcast.execution.chunks import ChunkWork, Outcome, split
from priorcast.execution.cluster import ClusterRunner
from priorcast.execution.folders.output import check_folder, staged_folder, write_part
from priorcast.execution.folders.partitions import Partition, Partitions, on_items, open_folder
from priorcast.execution.local import LocalRunner, process_count
from priorcast.execution.runner import Runner, run_all
from priorcast.execution.sampling import sample_of

Part = TypeVar("Part")

_PROBE_ITEMS = 64
_CELLS_PER_CHUNK = 1_000_000
_REASONS_SHOWN = 3
_NO_HINDSIGHT = (
    "A forecast from a past date heeds only `ignore`, and the adjustments that a column 'made' "
    "dates before it."
)


@dataclass(eq=False, repr=False)
class Catalogue:
    """`_output` is the folder that the workers write to, and `_companions` the other files read."""

    _items: Panel | Partitions
    _runner: Runner
    source: Path | None
    _output: Path | None
    _companions: Sequence[object]

    def __post_init__(self) -> None:
        items = self._items
        self.panel = items if isinstance(items, Panel) else None
        """All items, or None where they stay on the workers."""
        self.sample = sample_of(items) if isinstance(items, Panel) else items.sample
        """At most 5,000 items, chosen by name alone, with the whole catalogue's periods."""
        self.size = len(items) if isinstance(items, Panel) else items.size
        self.notes = items.notes
        self.failures: dict[str, str] = {}
        self._whole_periods = False

    def finished(self) -> Catalogue:
        """The catalogue without an unfinished last period, for jobs that score the past."""
        shorter = copy.copy(self)
        if self.sample._adjustments:
            shorter.notes = (*self.notes, _NO_HINDSIGHT)
        if self.sample.last_share == 1:
            return shorter
        shorter.sample, shorter._whole_periods = self.sample.finished(), True
        shorter.panel = None if self.panel is None else self.panel.finished()
        shorter.notes = (*shorter.notes, shorter.sample.notes[-1])
        return shorter

    def map(
        self, work: Callable[[Panel], Part], *, items_per_chunk: int | None, label: str
    ) -> list[Part]:
        """`work(chunk)` for every chunk, in the input's order; None asks for one chunk.

        `work` may be a closure, but travels to workers, so it must not hold the catalogue. An
        `InputError` stops the job. Items on which it raises anything else are named in a warning
        and in `failures`, and left out of the parts.
        """
        chunked = self._chunked(work, items_per_chunk, label)
        function = partial(on_items, chunked)
        return self._combine(run_all(self._runner, function, self._tasks(chunked), label), label)

    def run(self, work: Callable[[Any], Part], tasks: Sequence[Any], *, label: str) -> list[Part]:
        """`work(task)` on the same workers, for tasks that are not chunks of the items."""
        return run_all(self._runner, work, tasks, label)

    def tabulate(
        self, work: Callable[[Panel], pd.DataFrame], *, items_per_chunk: int | None, label: str
    ) -> pd.DataFrame | Path:
        """The chunks' tables as one, or the folder that the workers wrote them to."""
        check_deliverable(self.size)
        if self._output is None:
            parts = self.map(work, items_per_chunk=items_per_chunk, label=label)
            return pd.concat(parts, ignore_index=True)
        with staged_folder(self._output) as folder:
            chunked = self._chunked(work, items_per_chunk, label)
            function = partial(write_part, chunked, folder)
            tasks = list(enumerate(self._tasks(chunked)))
            self._combine(run_all(self._runner, function, tasks, label), label)
        return self._output

    def check_result(self, rows: int, columns: int) -> None:
        """Refuse, before the work, a table that the memory or the command's file cannot hold."""
        check_deliverable(rows, columns)
        if self._output is None:
            remedy = "shorten the horizon, ask for fewer quantiles, or read a folder of Parquet"
            check_cells(rows * columns, "The result", f"{remedy} files and write to a folder")

    def result_fields(self, *notes: str, inputs: Sequence[object] = ()) -> dict[str, Any]:
        """What every `Result` takes from its catalogue. `inputs` are the job's other sources."""
        return {
            "_source": self.source,
            "_companions": (*self._companions, *paths_among(inputs)),
            "notes": (*self.notes, *notes),
            "failures": self.failures,
        }

    def _tasks(self, chunked: ChunkWork) -> Sequence[Panel | Partition]:
        """The folder's partitions, or chunks that are small enough to keep every worker busy."""
        if not isinstance(self._items, Panel):
            return self._items.parts
        size, share = chunked.items_per_chunk, -(-self.size // self._runner.least_tasks())
        return split(self._items, min(size, share) if size else None)

    def _chunked(self, work: Callable[[Panel], Any], size: int | None, label: str) -> ChunkWork:
        """`work` for chunks of at most `size` items, and fewer if their history is long."""
        if size is None and isinstance(self._items, Partitions) and len(self._items.parts) > 1:
            warn(
                "The model is neither Itemwise nor Pooling, so it sees a part of the folder at a "
                "time. If it learns across items, give it a learn() method."
            )
        work = partial(_on_whole_periods, work) if self._whole_periods else work
        rows = np.unique(np.linspace(0, len(self.sample) - 1, _PROBE_ITEMS).astype(int))
        fitting = max(_CELLS_PER_CHUNK // max(self.sample.periods, 1), 1)
        size = min(size, fitting) if size else None
        return ChunkWork(work, size, self.sample.take(rows), label)

    def _combine(self, outcomes: list[Outcome], label: str) -> list[Any]:
        """The parts in order. The outcomes' warnings and failures are merged and passed on."""
        warn_again(warning for outcome in outcomes for warning in outcome.warnings)
        by_reason: dict[str, list[str]] = defaultdict(list)
        for outcome in outcomes:
            for item, reason in outcome.failures.items():
                if item not in self.failures:
                    self.failures[item] = reason
                    shown = reason in by_reason or len(by_reason) < _REASONS_SHOWN
                    by_reason[reason if shown else "other reasons"].append(item)
        for reason, items in by_reason.items():
            warn(f"{label} failed for some items, which are left out: {reason}", items)
        return [part for outcome in outcomes for part in outcome.parts]


def open_catalogue(
    data: Source,
    options: ReadOptions,
    *,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
) -> Catalogue:
    """Read `data`. Given a folder of Parquet files, `tabulate` writes its parts to `output`."""
    reuse_freed_memory()
    runner = _runner(jobs, client)
    source = Path(data).resolve() if isinstance(data, str | Path) and str(data) else None
    folder = None if output is None else Path(output).resolve()
    if source is not None and os.path.isdir(source):
        if folder is not None:
            check_folder(folder, source)
        items = open_folder(source, options, runner)
    elif folder is None:
        items = read(data, **options)
    else:
        raise InputError(
            "output= is where workers write the results for a folder of Parquet files; "
            "for other data, call write(path) on the result."
        )
    companions = [*paths_among([data]), *companion_paths(options)]
    return Catalogue(items, runner, source, folder, companions)


def _on_whole_periods(work: Callable[[Panel], Part], panel: Panel) -> Part:
    return work(panel.finished())


def _runner(jobs: int | None, client: Any) -> Runner:
    if client is None:
        return LocalRunner(None if jobs is None else process_count(jobs))
    if jobs is not None:
        raise InputError("--jobs is for this machine, and a Dask cluster has its own; give one.")
    return ClusterRunner(client)
