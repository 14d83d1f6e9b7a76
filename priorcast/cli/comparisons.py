"""What `backtest` and `score` both print and write."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import typer

from priorcast.cli.terminal import check_distinct, check_output, say
from priorcast.errors import plural


def part_flag(what: str) -> Any:
    """A flag that writes the part of the result after which it is named."""
    return typer.Option(metavar="FILE", help=f"Write {what}.")


def check_outputs(output: Path | None, parts: object, *inputs: object) -> None:
    targets = {f"--{name.replace('_', '-')}": path for name, path in vars(parts).items()}
    targets["-o"] = output
    for path in targets.values():
        check_output(path, *inputs)
    check_distinct(targets)


def say_ranking(result: Any) -> None:
    """The verdict, and how far each of the others is behind the best."""
    say(result.verdict)
    table = result.table
    fit = set(table.loc[table["scored_as"] == "fit", "model"]) if "scored_as" in table else set()
    for row in result.differences.dropna().itertuples():
        if row.metric == result.metric and row.model not in {row.best, *fit}:
            gap = f"{row.difference:.3g} ({row.low:.3g} to {row.high:.3g})"
            say(f"  {row.model} is worse than {row.best} in {row.metric} by {gap}")


def write_parts(result: Any, parts: object) -> None:
    from priorcast.data.writing import write_table

    for name, path in vars(parts).items():
        if path is not None:
            table = getattr(result, name)
            write_table(table, path)
            say(f"Wrote {plural(len(table), 'row')} to {path}.")
