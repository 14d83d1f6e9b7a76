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
            if (error := self._attempt(chunk, outcome)) is not None:
                self._salvage(chunk, outcome, error)
        return outcome

    def _attempt(self, chunk: Panel, outcome: Outcome) -> Exception | None:
        """Add the chunk's part to `outcome`, or return an error that an item may have caused."""
        try:
            with collected_warnings() as warnings:
                outcome.parts.append(self.work(chunk))
        except (ImportError, PickleError, BrokenExecutor) as error:  # of the installation or a pool
            raise JobError(f"{self.label} failed: {describe_failure(error)}") from error
        except (InputError, JobError, MemoryError):
            raise
        except Exception as error:
            return error
        outcome.warnings += warnings
        return None

    def _salvage(self, chunk: Panel, outcome: Outcome, error: Exception) -> None:
        """Name the items that fail, and run the rest together, in case the model pools them."""
        broken = PluginError(f"{self.label} failed: {describe_failure(error)}")
        if all(self._failures(item) for item in split(self.probe, 1)):
            raise broken from error
        failures = self._failures(chunk)
        outcome.failures |= failures
        rest = chunk.take([name not in failures for name in chunk.items])
        if len(rest) and self._attempt(rest, outcome) is not None:
            raise broken from error

    def _failures(self, chunk: Panel) -> dict[str, str]:
        """The items that fail alone, found by halving."""
        if (error := self._attempt(chunk, Outcome())) is None:
            return {}
        if len(chunk) == 1:
            return {chunk.items[0]: describe_failure(error)}
        first, second = split(chunk, (len(chunk) + 1) // 2)
        return self._failures(first) | self._failures(second)


def split(panel: Panel, size: int | None) -> list[Panel]:
    """The fewest chunks of at most `size` items, as even as can be."""
    if size is None or len(panel) <= size:
        return [panel]
    count = -(-len(panel) // size)
    edges = [len(panel) * index // count for index in range(count + 1)]
    return [panel.take(slice(edges[index], edges[index + 1])) for index in range(count)]
