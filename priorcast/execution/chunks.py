"""Running work on one chunk of items, so that an item that fails costs the others nothing."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from pickle import PickleError
from typing import Any

from priorcast.data.panel import Panel
from priorcast.errors import InputError, JobError, PluginError, PriorcastWarning, collected_warnings
from priorcast.plugins.files import describe_failure

_NO_ITEMS_FAULT = (InputError, JobError, MemoryError)


@dataclass
class Outcome:
    """What comes back from a worker."""

    parts: list[Any] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    warnings: list[PriorcastWarning] = field(default_factory=list)


@dataclass(frozen=True)
class ChunkWork:
    """A function of a chunk, with all that a worker needs to run it.

    `probe` holds a few items from across the catalogue. Work that fails on each of them is
    broken as a whole, and the job stops at once instead of trying every item alone.
    """

    work: Callable[[Panel], Any]
    items_per_chunk: int | None
    probe: Panel
    label: str

    def __call__(self, panel: Panel) -> Outcome:
        outcome = Outcome()
        for chunk in split(panel, self.items_per_chunk):
            try:
                self._run(chunk, outcome)
            except _NO_ITEMS_FAULT:
                raise
            except Exception as error:
                self._salvage(chunk, outcome, error)
        return outcome

    def _run(self, chunk: Panel, outcome: Outcome) -> None:
        try:
            with collected_warnings() as warnings:
                outcome.parts.append(self.work(chunk))
        except (ImportError, PickleError, BrokenExecutor) as error:  # of the installation or a pool
            raise JobError(f"{self.label} failed: {describe_failure(error)}") from error
        outcome.warnings += warnings

    def _salvage(self, chunk: Panel, outcome: Outcome, error: Exception) -> None:
        broken = PluginError(f"{self.label} failed: {describe_failure(error)}")
        if all(self._failures(item) for item in split(self.probe, 1)):
            raise broken from error
        failures = self._failures(chunk)
        outcome.failures |= failures
        if len(failures) < len(chunk):
            try:
                # Together again, in case the model learns across items.
                self._run(chunk.take([name not in failures for name in chunk.items]), outcome)
            except _NO_ITEMS_FAULT:
                raise
            except Exception:
                raise broken from error

    def _failures(self, chunk: Panel) -> dict[str, str]:
        """The items that fail alone, found by halving."""
        try:
            self._run(chunk, Outcome())
        except _NO_ITEMS_FAULT:
            raise
        except Exception as error:
            if len(chunk) == 1:
                return {chunk.items[0]: describe_failure(error)}
            first, second = split(chunk, (len(chunk) + 1) // 2)
            return self._failures(first) | self._failures(second)
        return {}


def split(panel: Panel, size: int | None) -> list[Panel]:
    """The fewest chunks of at most `size` items, as even as can be."""
    if size is None or len(panel) <= size:
        return [panel]
    count = -(-len(panel) // size)
    edges = [len(panel) * index // count for index in range(count + 1)]
    return [panel.take(slice(edges[index], edges[index + 1])) for index in range(count)]
