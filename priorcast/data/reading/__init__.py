"""`read`: from a file or a frame to a panel.

Each stage is a folder. `formats` opens the data as tables of raw cells, `finding` finds the table
among titles and totals, `roles` says what each column is for, `values` reads dates and numbers,
`assembly` builds the panel, and `checks` judges the result.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

from priorcast.data.panel import Panel
from priorcast.data.reading.options import ReadOptions, Settings

__all__ = ["ReadOptions", "Source", "read"]

Source = Any
"""A path, "-" for standard input, a pandas or Polars frame, a series, an array or a panel."""


def read(source: Source, **options: Unpack[ReadOptions]) -> Panel:
    """Read demand history as a panel, whose `notes` say how it was read.

    The format, the layout, the dates and the number marks are recognised. Where the data leaves
    one open, an `InputError` names the option of `ReadOptions` that settles it.
    """
    # Deferred, so that code which only needs a Panel does not load pandas.
    from priorcast.data.companions.event_list import with_events

    settings = Settings.of(options)
    panel = _read_sales(source, settings)
    calendar = panel.calendar
    if settings.day_first is not None:
        calendar = replace(calendar, day_first=settings.day_first)
    calendar, notes = with_events(calendar, options.get("holidays"), options.get("events"))
    return panel._changed(calendar=calendar, notes=(*panel.notes, *notes)) if options else panel


def _read_sales(source: Source, settings: Settings) -> Panel:
    from priorcast.data.reading.assembly import in_memory
    from priorcast.data.reading.assembly.panel import assemble
    from priorcast.data.reading.finding.sheets import choose_table
    from priorcast.data.reading.formats.sources import tables_of

    if isinstance(source, Panel):
        return in_memory.from_panel(source, settings)
    if in_memory.is_array(source):
        return in_memory.from_array(source, settings)
    source, settings = in_memory.as_frame(source, settings)
    return assemble(*choose_table(tables_of(source, settings), settings), settings)
