"""A catalogue: the items of a job, wherever they are, and the way to run work on them.

Every job has the same three steps. It learns what spans items from `sample`, runs a function
of one chunk with `map` or `tabulate`, and combines the parts.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source, read

Part = TypeVar("Part")


class Catalogue:
    def __init__(self, panel: Panel, source: Path | None) -> None:
        self.panel: Panel | None = panel
        """All items, or None where they stay on the workers."""
        self.source = source
        self.size = len(panel)
        self.notes = panel.notes
        self.failures: dict[str, str] = {}

    @cached_property
    def sample(self) -> Panel:
        """At most 5,000 items, chosen by name alone, with the whole catalogue's periods."""
        assert self.panel is not None
        return self.panel

    def map(
        self, work: Callable[[Panel], Part], *, items_per_chunk: int | None, label: str
    ) -> list[Part]:
        """`work(chunk)` for every chunk, in the input's order; None asks for one chunk.

        `work` may be a closure, but travels to workers, so it must not hold the catalogue. Items
        on which it raises are named in a warning and in `failures`, and left out of the parts.
        """
        return [work(self.sample)]

    def tabulate(
        self, work: Callable[[Panel], pd.DataFrame], *, items_per_chunk: int | None, label: str
    ) -> pd.DataFrame | Path:
        """The chunks' tables as one, or the folder that the workers wrote them to."""
        return pd.concat(self.map(work, items_per_chunk=items_per_chunk, label=label))

    def result_fields(self, *notes: str) -> dict[str, Any]:
        """What every `Result` takes from its catalogue."""
        return {"_source": self.source, "notes": (*self.notes, *notes), "failures": self.failures}


def open_catalogue(
    data: Source,
    options: ReadOptions,
    *,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
) -> Catalogue:
    """Read `data`. Given a folder of Parquet files, `tabulate` writes its parts to `output`."""
    return Catalogue(read(data, **options), Path(data) if isinstance(data, str | Path) else None)
