"""What the commands that score forecasts share."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from priorcast.cli.stock_flags import number_or_column, per_item_flag
from priorcast.cli.terminal import check_distinct, check_output, say
from priorcast.errors import plural


@dataclass(frozen=True)
class CostFlags:
    holding_cost: Annotated[
        str | None, per_item_flag("For --metric cost: that of a unit left at a period's end,")
    ] = None
    shortage_cost: Annotated[str | None, per_item_flag("that of a unit not served,")] = None
    lead_time: Annotated[
        str | None, typer.Option(metavar="TIME|COLUMN", help="the time until an order arrives,")
    ] = None
    review: Annotated[
        str | None, typer.Option(metavar="TIME|COLUMN", help="and from one order to the next.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        return {name: number_or_column(text) for name, text in vars(self).items()}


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
