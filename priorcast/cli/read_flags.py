"""The input file, and the flags that say how to read it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from priorcast.data import ReadOptions

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="Demand history: CSV, a workbook, Parquet, or - for standard input."
    ),
]


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class ReadFlags:
    items: Annotated[
        str | None, _flag("FILE", "An item list, whose columns other flags can name.")
    ] = None
    period_values: Annotated[
        list[str] | None,
        _flag("[NAME=]FILE", "In-stock flags, prices or exposure by item and period. Repeatable."),
    ] = None
    holidays: Annotated[
        str | None, _flag("CODE", "Public holidays of a country or region: US, IT, DE-BY.")
    ] = None
    events: Annotated[
        str | None, _flag("FILE", "Named days, past and coming: event, date, and perhaps end.")
    ] = None
    adjustments: Annotated[
        str | None, _flag("FILE", "Or a sheet: item, from, to, change (+200, -50%, =500, ignore).")
    ] = None
    exposure: Annotated[
        str | None, _flag("COLUMN", "What demand scales with: machines in service, days open.")
    ] = None
    future_exposure: Annotated[
        float | None, _flag("NUMBER", "Exposure after the history.  [default: the last one]")
    ] = None
    stockout: Annotated[
        str | None, _flag("COLUMN", "Yes or 1 where stock ran out and sales understate demand.")
    ] = None
    group: Annotated[str | None, _flag("COLUMN", "Families of similar items.")] = None
    covariates: Annotated[
        list[str] | None, _flag("COLUMNS", "Drivers of demand known ahead, joined by commas.")
    ] = None
    freq: Annotated[str | None, _flag("PERIOD", "Sum to a day, week, month, quarter or year.")] = (
        None
    )
    season_length: Annotated[int | None, _flag("N", "Periods in one season's cycle.")] = None
    until: Annotated[str | None, _flag("PERIOD", "End the history here, such as 2024-12.")] = None
    missing: Annotated[
        str | None, _flag("zero|unobserved", "A period with no row.  [default: zero if long]")
    ] = None
    layout: Annotated[
        str | None, _flag("long|wide|columns", "Periods in rows, in columns; items in columns.")
    ] = None
    item_column: Annotated[
        list[str] | None, _flag("COLUMNS", "What names an item, joined by commas.")
    ] = None
    date_column: Annotated[
        list[str] | None, _flag("COLUMNS", "The date, or a year and its part: year,month.")
    ] = None
    demand_column: Annotated[str | None, _flag("COLUMN", "The quantity to forecast.")] = None
    count_rows: Annotated[
        bool | None, typer.Option("--count-rows", help="Each row is one unit, as on a till roll.")
    ] = None
    where: Annotated[
        list[str] | None, _flag("COLUMN=VALUES", "Read only these rows; != leaves them out.")
    ] = None
    columns: Annotated[
        list[str] | None,
        _flag("FILE:COLUMN=ROLE", "Say what a column is: items:Held=reserved. Repeatable."),
    ] = None
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04/2024.")
    ] = None
    newest_first: Annotated[
        bool | None,
        typer.Option("--newest-first/--oldest-first", help="The order of undated periods."),
    ] = None
    decimal: Annotated[str | None, _flag("point|comma", "The decimal mark.")] = None
    separator: Annotated[str | None, _flag("MARK", "Between cells: a character, or tab.")] = None
    encoding: Annotated[str | None, _flag("NAME", "Of a text file, such as cp1252.")] = None
    sheet: Annotated[str | None, _flag("NAME", "Of a workbook, or its number from 1.")] = None

    def options(self) -> ReadOptions:
        from priorcast.data.pins import only_columns

        options = {name: value for name, value in asdict(self).items() if value is not None}
        if self.columns:  # a file's other settings are flags by now, unless they were dropped
            options["columns"] = only_columns(self.columns)
        return cast("ReadOptions", options)
