"""What the commands print: tables on standard output, notes and warnings on standard error."""

from __future__ import annotations

import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from priorcast.errors import InputError, PriorcastWarning, plural

if TYPE_CHECKING:
    import pandas as pd

    from priorcast.results import Result

_ROWS_ON_A_TERMINAL = 40
_ROWS_BESIDE_A_FILE = 12
# Escape sequences and direction overrides in an item's name would act on the terminal.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def say(message: str) -> None:
    print("\n".join(map(_visible, message.split("\n"))), file=sys.stderr)


class _Stream:
    """Standard output or error that takes any character, and ends the run if its reader leaves."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        with self._ending_on_failure():
            return self._stream.write(
                str.encode(text, encoding, "backslashreplace").decode(encoding)
            )

    def flush(self) -> None:
        with self._ending_on_failure():
            self._stream.flush()

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):  # Python flushes the stream again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if error.errno in (errno.EPIPE, errno.EINVAL):  # a closed pipe is EINVAL on Windows
                sys.exit(141)
            raise InputError(f"Cannot print the result: {error.strerror or error}.") from None


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Whatever prints inside the block survives a narrow code page and a closed pipe."""
    out: Any = _Stream(sys.stdout) if sys.stdout else None
    err: Any = _Stream(sys.stderr) if sys.stderr else None
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            if out:
                out.flush()


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Print each warning once, as a line with no source location."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", PriorcastWarning)
        warnings.showwarning = show
        yield


def check_output(output: Path | None, *inputs: object) -> None:
    """Find a bad `-o` before the work starts."""
    from priorcast.data.writing import TABLE_SUFFIXES, check_target

    if output is not None:
        check_target(output, inputs=inputs, suffixes=TABLE_SUFFIXES)


def check_distinct(targets: Mapping[str, Path | None]) -> None:
    """Refuse two flags that would write to one file."""
    flags: dict[Path, str] = {}
    for flag, path in targets.items():
        if path is not None and (first := flags.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"{first} and {flag} both name {path}; give each its own file.")


def output_folder(output: Path | None, file: str, *inputs: object) -> Path | None:
    """Check `-o`, and return it if it is for the workers to write: Parquet from a folder."""
    if output is not None and output.suffix in ("", ".parquet") and os.path.isdir(file):
        return output
    check_output(output, file, *inputs)
    return None


def deliver(result: Result, output: Path | None, shown: pd.DataFrame | None = None) -> None:
    """Write the result if asked, then print its notes and its table (or `shown` in its place)."""
    if isinstance(result._table, Path):
        say("\n".join([*result.notes, f"Wrote {result._table}."]))
        return
    if output is not None:
        result.write(output)
    for note in result.notes:
        say(note)
    print_table(result.table if shown is None else shown, brief=output is not None)
    if output is not None:
        say(f"Wrote {plural(len(result.table), 'row')} to {output}.")


def print_table(table: pd.DataFrame, *, brief: bool = False) -> None:
    """Aligned columns. A terminal gets the first rows; a pipe gets them all."""
    on_terminal = _ROWS_ON_A_TERMINAL if sys.stdout.isatty() else len(table)
    head = table.head(_ROWS_BESIDE_A_FILE if brief else on_terminal)
    columns = [_aligned(str(name), head[name]) for name in head]
    text = "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    print(text, flush=True)
    if len(head) < len(table) and not brief:
        say(f"... and {plural(len(table) - len(head), 'more row')}; -o FILE writes them all.")


def _aligned(name: str, column: pd.Series[Any]) -> list[str]:
    from rich.cells import cell_len

    if column.dtype.kind in "iuf":
        cells = [_visible(name), *_numbers(column)]
        width = max(map(len, cells))
        return [cell.rjust(width) for cell in cells]
    cells = [_visible(str(cell)) for cell in [name, *column.astype(object).fillna("")]]
    width = max(map(cell_len, cells))
    return [cell + " " * (width - cell_len(cell)) for cell in cells]


def _numbers(column: pd.Series[Any]) -> list[str]:
    """One count of decimals for the column, so that the points line up."""
    import numpy as np

    values = column.to_numpy(dtype=float, na_value=np.nan)
    sizes = np.abs(values[np.isfinite(values)])
    if (sizes == np.round(sizes)).all():
        decimals = 0
    else:
        smallest = np.quantile(sizes[sizes > 0], 0.25)
        decimals = 4 if smallest < 0.1 else 3 if smallest < 10 else 2
    return ["-" if np.isnan(value) else f"{value:.{decimals}f}" for value in values]


def _visible(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], text)
