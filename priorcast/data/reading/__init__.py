"""`read`: from a file or a frame to a panel.

Each stage is a folder. `formats` opens the data as tables of raw cells, `finding` finds the table
among titles and totals, `roles` says what each column is for, `values` reads dates and numbers,
`assembly` builds the panel, and `checks` judges the result.
"""

from __future__ import annotations

from typing import Any, Unpack

from priorcast.data.panel import Panel
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.progress import stage

__all__ = ["ReadOptions", "Source", "read"]

Source = Any
"""A path, "-" for standard input, a pandas or Polars frame, a series, an array or a panel."""


@stage("Reading")
def read(source: Source, **options: Unpack[ReadOptions]) -> Panel:
    """Read demand history as a panel, whose `notes` say how it was read.

    The format, the layout, the dates and the number marks are recognised. Where the data leaves
    one open, an `InputError` names the option that settles it.

    Parameters
    ----------
    source
        A path, "-" for standard input, a pandas or Polars frame, a series, an array or a panel.
    **options
        The keys of `ReadOptions`. They name columns, such as `group`, settle how to read, such
        as `day_first`, or bring in other files: `items`, `period_values` and `events`.

    Returns
    -------
    Panel
        Demand as items × periods, with all that the options add.

    Examples
    --------
    >>> sales = {"item": ["00420", "00420"], "month": ["2024-01", "2024-02"], "demand": [3, 5]}
    >>> panel = read(sales, items={"item": [420], "supplier": ["Acme"]})
    >>> panel
    <Panel of 1 item × 2 months, 2024-01 to 2024-02>
    >>> panel.attribute("supplier").tolist()
    ['Acme']
    """
    # Deferred, so that code which only needs a Panel does not load pandas.
    from priorcast.data.companions.files import CompanionFiles
    from priorcast.data.companions.sheets import sales_and_other_sheets
    from priorcast.data.reading.assembly import in_memory
    from priorcast.data.reading.assembly.panel import assemble
    from priorcast.data.reading.finding.sheets import choose_table

    settings = Settings.of(options)
    if isinstance(source, Panel):
        if all(value is None for value in options.values()):
            return source
        files = CompanionFiles.open(options, [*source.attributes, *source.covariates])
        panel = in_memory.from_panel(source, files.for_sales(settings, read_already=True))
    elif in_memory.is_array(source):
        files = CompanionFiles.open(options, [])
        panel = in_memory.from_array(source, files.for_sales(settings))
    else:
        source, settings = in_memory.as_frame(source, settings.with_pins())
        tables, sheets = sales_and_other_sheets(source, settings)
        headers = [column.name for table in tables.values() for column in table.columns]
        files = CompanionFiles.open(options, headers, sheets)
        settings = files.for_sales(settings)
        panel = assemble(*choose_table(tables, settings), settings)
    companions = files.matched(panel)
    panel = companions.join(panel, companions.unsold)
    return panel._changed(notes=(*panel.notes, *companions.notes))
