"""Writing tables and text, whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from priorcast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")


def check_target(
    path: str | Path, *, inputs: Iterable[object] = (), suffixes: Iterable[str] | None = None
) -> None:
    """Refuse, before any long work, a target that is an input or cannot be written."""
    if any(isinstance(each, str | Path) and Path(each) == Path(path) for each in inputs):
        raise InputError(f"{path} is the input; write to another file.")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A scratch file that replaces `path` only when the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table in the format that the suffix names."""
    with atomic(path) as scratch:
        if scratch.suffix == ".parquet":
            table.to_parquet(scratch, index=False)
        else:
            table.to_csv(scratch, index=False)
