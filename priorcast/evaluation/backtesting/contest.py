"""Running each model over the catalogue, so that all are scored on the same cells."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import InputError, PluginError, collected_warnings, plural, warn, warn_again
from priorcast.evaluation.backtesting.scoring import Rules, ScoredForecasts, score_chunk
from priorcast.evaluation.tally import Tally, as_shares
from priorcast.execution.catalogue import Catalogue
from priorcast.execution.sampling import SAMPLE_ITEMS
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.forecasters.prediction import chunk_size, learn
from priorcast.forecasting.rolling import COUNTS
from priorcast.plugins.files import describe_failure

_TASK = "Backtesting"
_CELLS_PER_CHUNK = 500_000
_NUMBERS_KEPT = 200_000_000


@dataclass(frozen=True, eq=False)
class Entrant:
    """One model's outcome, on a chunk or on the catalogue."""

    tally: Tally
    by_horizon: Floats
    """Shares of the scores: horizon × metrics × 2."""
    record: ScoredForecasts | None
    """None where only sums came back. Only then are the `pit_counts` worked out at once."""
    pit_counts: Floats | int
    learnt: Sequence[Forecaster] = ()
    seconds: float = 0.0

    @classmethod
    def of(cls, record: ScoredForecasts, rules: Rules, *, bucketed: bool, kept: bool) -> Entrant:
        units, status = as_shares(rules.metrics, record.sums.sum(axis=1)), record.status
        tally = Tally.of(record.items, units, status, record.undefined.sum(axis=0), bucketed)
        for key in ("scored", "too_short"):
            tally.counts[f"items_{key}"] = int((status == COUNTS.index(key)).any(axis=(1, 2)).sum())
        by_horizon = as_shares(rules.metrics, record.sums).sum(axis=0)
        return cls(tally, by_horizon, record if kept else None, 0 if kept else record.pit_counts())

    def __add__(self, other: Entrant) -> Entrant:
        tally, by_horizon = self.tally + other.tally, self.by_horizon + other.by_horizon
        return Entrant(tally, by_horizon, None, self.pit_counts + other.pit_counts)


@dataclass(frozen=True)
class Contest:
    """Models run one after another, so each has its own chunk size, timing and failures."""

    catalogue: Catalogue
    rules: Rules
    models: Mapping[str, Forecaster]

    @property
    def keeps_records(self) -> bool:
        """Whether every forecast comes back, and not only sums."""
        size, windows, sums = self.catalogue.size, self.rules.windows, 2 * len(self.rules.metrics)
        an_item = len(windows) * windows.horizon * (len(self.rules.levels) + 7)
        an_item += (len(windows) + windows.horizon) * sums
        fits = size * len(self.models) * an_item <= _NUMBERS_KEPT
        return fits and (self.catalogue.panel is not None or size <= SAMPLE_ITEMS)

    def run(self) -> tuple[dict[str, Entrant], dict[str, str]]:
        """The models that ran, and the reasons of those that did not.

        An item on which a model failed is left out for all, and entered in the catalogue's
        `failures`.
        """
        entrants: dict[str, Entrant] = {}
        errors: dict[str, Exception] = {}
        failed: dict[str, dict[str, str]] = {}
        for label, model in self.models.items():
            try:
                with collected_warnings() as heard:
                    entrants[label] = self._enter(label, sharing(model))
            except MemoryError:
                raise
            except Exception as error:
                errors[label] = error
            else:
                failed[label] = self.catalogue.failures
                warn_again(heard, prefix=f"{label}: ")
        reasons = {
            label: describe_failure(error).removeprefix(f"{_TASK} {label} failed: ")
            for label, error in errors.items()
        }
        if not entrants:
            first = next(iter(errors.values()))
            kind = InputError if isinstance(first, InputError) else PluginError
            raise kind(_all_failed(reasons)) from first
        for label, reason in reasons.items():
            warn(f"{label} is left out of the comparison: {reason}")

        failures = {
            k: f"{key}: {why}" for key in reversed(failed) for k, why in failed[key].items()
        }
        for label, entrant in entrants.items():
            if len(failed[label]) < len(failures):
                entrants[label] = self._without(frozenset(failures), label, entrant)
        self.catalogue.failures = failures
        return entrants, reasons

    def _enter(self, label: str, model: Forecaster) -> Entrant:
        started, windows = time.perf_counter(), self.rules.windows
        learnt = [learn(model, windows.past(self.catalogue.sample, at)) for at in windows.origins]
        parts, failures = self._map(label, learnt, frozenset()), self.catalogue.failures
        if parts and self.keeps_records:
            parts = [self._kept(ScoredForecasts.join(parts))]
        scored = sum(part.tally.counts["items_scored"] for part in parts)
        # A model that fails on most items is dropped, or all would be compared on a few.
        if len(failures) > scored and (len(self.models) > 1 or not scored):
            item, reason = next(iter(failures.items()))
            raise PluginError(f"It failed on {plural(len(failures), 'item')}. {item}: {reason}")
        return replace(reduce(add, parts), learnt=learnt, seconds=time.perf_counter() - started)

    def _without(self, left_out: frozenset[str], label: str, entrant: Entrant) -> Entrant:
        """Sums cannot be taken apart, so a model that kept no record runs again."""
        if entrant.record is not None:
            fewer = self._kept(entrant.record.without(left_out))
        else:
            with collected_warnings():  # they were given the first time
                fewer = reduce(add, self._map(label, entrant.learnt, left_out))
        return replace(fewer, learnt=entrant.learnt, seconds=entrant.seconds)

    def _kept(self, record: ScoredForecasts) -> Entrant:
        return Entrant.of(
            record, self.rules, bucketed=self.catalogue.size > SAMPLE_ITEMS, kept=True
        )

    def _map(self, label: str, learnt: Sequence[Forecaster], left_out: frozenset[str]) -> list[Any]:
        """Each chunk's record, or where those are not kept, its sums as an `Entrant`."""
        rules, kept = self.rules, self.keeps_records

        def work(panel: Panel) -> ScoredForecasts | Entrant:
            record = score_chunk(rules, learnt, panel).without(left_out)
            return record if kept else Entrant.of(record, rules, bucketed=True, kept=False)

        cells = len(rules.windows) * rules.windows.horizon
        size = chunk_size(*learnt, most=_CELLS_PER_CHUNK // cells)
        self.catalogue.failures = {}
        return self.catalogue.map(work, items_per_chunk=size, label=f"{_TASK} {label}")


def _all_failed(reasons: Mapping[str, str]) -> str:
    """Each reason once: a broken metric gives every model the same."""
    return " ".join(
        f"{_TASK} {', '.join(key for key in reasons if reasons[key] == reason)} failed: {reason}"
        for reason in dict.fromkeys(reasons.values())
    )
