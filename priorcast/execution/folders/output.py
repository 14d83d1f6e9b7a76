"""A result that the workers write: a folder of Parquet files that appears whole or not at all."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.data.writing import write_table
from priorcast.errors import InputError
from priorcast.execution.chunks import ChunkWork, Outcome
from priorcast.execution.folders.partitions import Partition, on_items


def check_folder(output: Path, source: Path) -> None:
    """Refuse, before the work, an output folder that could not be made or would lose files."""
    if output.is_relative_to(source):
        raise InputError(f"{output} is inside the input folder; write somewhere else.")
    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output} exists already; remove it, or name a new folder.")
    _scratch_beside(output).rmdir()


@contextmanager
def staged_folder(output: Path) -> Iterator[Path]:
    """A hidden folder to write to, which becomes `output` if the block succeeds."""
    scratch = _scratch_beside(output)
    try:
        yield scratch
        for leftover in scratch.glob(".*"):  # from a worker that was stopped as it wrote
            leftover.unlink()
        if output.is_dir():
            output.rmdir()
        scratch.rename(output)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_part(work: ChunkWork, folder: Path, task: tuple[int, Panel | Partition]) -> Outcome:
    """Run a numbered task and write its table, so that only failures and warnings come back."""
    number, items = task
    outcome = on_items(work, items)
    if outcome.parts:
        write_table(pd.concat(outcome.parts), folder / f"part-{number:06}.parquet")
    return Outcome([], outcome.failures, outcome.warnings)


def _scratch_beside(output: Path) -> Path:
    scratch = output.with_name(f".{output.name}.{uuid.uuid4().hex[:8]}")
    try:
        scratch.mkdir()
    except OSError as error:
        raise InputError(
            f"{output} cannot be written ({error.strerror}); choose a folder that you can write to."
        ) from None
    return scratch
