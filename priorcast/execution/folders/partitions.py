"""A catalogue in a folder of Parquet files: read whole if it is small, or else by the workers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from priorcast.arrays import Bools
from priorcast.data.companions.files import CompanionFiles
from priorcast.data.companions.joining import Companions
from priorcast.data.joining import stacked
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, read
from priorcast.data.reading.formats.parquet import Folder
from priorcast.data.reading.options import Settings
from priorcast.errors import collected_warnings, warn_again
from priorcast.execution.folders.excerpt import decide
from priorcast.execution.runner import Runner, run_all, run_each
from priorcast.execution.sampling import sample_of
from priorcast.progress import stage

Result = TypeVar("Result")

_READ_WHOLE_CELLS = 5_000_000
_UNSOLD_PER_PARTITION = 25_000


@dataclass(frozen=True)
class Partition:
    """The items of one task: those of `sales` that are not `elsewhere`, and `unsold` ones."""

    sales: Callable[[], Panel]
    companions: Companions | None = None
    unsold: list[str] = field(default_factory=list)
    elsewhere: Collection[str] = ()

    def load(self) -> Panel:
        panel = self.sales()
        if self.elsewhere:
            panel = panel.take(~_among(panel, self.elsewhere))
        return self.companions.join(panel, self.unsold) if self.companions else panel


@dataclass(frozen=True)
class Partitions:
    parts: list[Partition]
    sample: Panel
    size: int
    notes: tuple[str, ...]


@stage("Reading")
def open_folder(path: Path, options: ReadOptions, runner: Runner) -> Panel | Partitions:
    """One panel if the folder is small or cannot be divided, and otherwise its partitions."""
    settings = Settings.of(options)
    settings.refuse(["separator", "encoding", "sheet"], "a folder of Parquet files")
    with collected_warnings() as warnings:
        folder, decided = Folder.at(path), None
        if folder.rows * folder.width > _READ_WHOLE_CELLS:
            files = CompanionFiles.open(options, folder.columns)
            decided = decide(folder, files.for_sales(settings.with_pins()), runner)
    if decided is None:
        return read(path, **options)
    reading, division = decided
    parts = [Partition(partial(reading.panel, rows)) for rows in division.parts]
    listed = bool(files.lists or files.measures)
    survey = _Survey(parts, runner, "Reading", with_names=listed or files.adjustments is not None)
    warn_again([*warnings, *survey.warnings])
    notes = reading.notes(sum(survey.sizes))
    companions = files.matched(survey.sample, [name for each in survey.names for name in each])
    if listed:
        parts = _with_listed_items(parts, survey.names, companions, reading.like, runner)
        survey = _Survey(parts, runner, "Sampling", with_names=False)
        sample = survey.sample
    else:
        parts = [replace(part, companions=companions) for part in parts]
        sample = companions.join(survey.sample)
    # All the items of a part may begin after --until.
    parts = [part for part, size in zip(parts, survey.sizes, strict=True) if size]
    return Partitions(parts, sample, sum(survey.sizes), (*notes, *companions.notes))


def on_items(function: Callable[[Panel], Result], items: Panel | Partition) -> Result:
    """`function` of a task's items, which a partition first reads."""
    if isinstance(items, Partition):
        with collected_warnings():  # they were given when the folder was opened
            items = items.load()
    return function(items)


class _Survey:
    """A pass over the partitions, after which the caller holds only the sample."""

    def __init__(
        self, parts: list[Partition], runner: Runner, label: str, with_names: bool
    ) -> None:
        self.sizes = [0] * len(parts)
        self.names: list[Collection[str]] = [()] * len(parts)
        warnings, part_of, held = {}, dict[str, int](), list[Panel]()
        for number, found in run_each(runner, partial(_surveyed, with_names), parts, label):
            sample, self.sizes[number], self.names[number], warnings[number] = found
            # A sample of the parts' samples is the sample of the whole.
            held = [sample_of(stacked([*held, sample]))]
            part_of = {name: part_of.get(name, number) for name in held[0].items}
        self.warnings = [warning for number in sorted(warnings) for warning in warnings[number]]
        order = np.argsort([part_of[name] for name in held[0].items], kind="stable")
        self.sample = held[0].take(order)


def _surveyed(with_names: bool, part: Partition) -> tuple[Any, ...]:
    """The part's sample, its number of items, their names if asked for, and its warnings."""
    with collected_warnings() as warnings:
        panel = part.load()
    return sample_of(panel), len(panel), panel.items if with_names else (), warnings


def _with_listed_items(
    parts: list[Partition],
    names: list[Collection[str]],
    companions: Companions,
    empty: Panel,
    runner: Runner,
) -> list[Partition]:
    """Replaced items and their successors get a partition of their own, as do unsold items."""
    linked = frozenset({*companions.successors, *companions.successors.values()})
    holders = [part for part, own in zip(parts, names, strict=True) if linked.intersection(own)]
    pick = partial(on_items, lambda panel: panel.take(_among(panel, linked)))
    families = stacked(run_all(runner, pick, holders, "Linking replaced items") or [empty])
    joined = [
        Partition(part.sales, companions, elsewhere=linked)
        for part, own in zip(parts, names, strict=True)
        if not linked.issuperset(own)
    ]
    if linked:
        successors = [name for name in companions.unsold if name in linked]
        joined.append(Partition(partial(stacked, [families]), companions, successors))
    unsold = [name for name in companions.unsold if name not in linked]
    for at in range(0, len(unsold), _UNSOLD_PER_PARTITION):
        some = unsold[at : at + _UNSOLD_PER_PARTITION]
        joined.append(Partition(partial(stacked, [empty]), companions, some))
    return joined


def _among(panel: Panel, names: Collection[str]) -> Bools:
    return np.array([name in names for name in panel.items], dtype=bool)
