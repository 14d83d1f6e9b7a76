"""Running each model over the catalogue, so that all are scored on the same cells."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import (
    InputError,
    PluginError,
    PriorcastWarning,
    collected_warnings,
    plural,
    warn,
    warn_again,
)
from priorcast.evaluation.backtesting.calibration import histogram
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
class Totals:
    """A record reduced to its tally, its shares by horizon and, if it is not kept, its PIT."""

    tally: Tally
    by_horizon: Floats
    pit_counts: Floats | int

    @classmethod
    def of(cls, record: ScoredForecasts, rules: Rules, *, bucketed: bool, kept: bool) -> Totals:
        metrics, status = list(rules.metrics.values()), record.status
        sums, undefined = record.sums.sum(axis=1), record.undefined.sum(axis=0)
        tally = Tally.of(metrics, record.items, sums, status, undefined, bucketed=bucketed)
        for key in ("scored", "too_short"):
            tally.counts[f"items_{key}"] = int((status == COUNTS.index(key)).any(axis=(1, 2)).sum())
        by_horizon = as_shares(metrics, record.sums).sum(axis=0)
        return cls(tally, by_horizon, 0 if kept else histogram(record.pit()))

    def __add__(self, other: Totals) -> Totals:
        return Totals(*map(add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class Entrant:
    """One model's outcome. `record` is None where only sums came back."""

    totals: Totals
    record: ScoredForecasts | None
    seconds: float
    learnt: Sequence[Forecaster]
    failures: Mapping[str, str]

    @property
    def tally(self) -> Tally:
        return self.totals.tally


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
        for label, model in self.models.items():
            heard: list[PriorcastWarning] = []
            try:
                with collected_warnings() as heard:
                    entrants[label] = self._enter(label, sharing(model))
            except MemoryError:
                raise
            except Exception as error:
                errors[label] = error
            else:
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
            item: f"{label}: {reason}"
            for label, entrant in reversed(entrants.items())
            for item, reason in entrant.failures.items()
        }
        entrants = {key: self._without(failures, key, each) for key, each in entrants.items()}
        self.catalogue.failures = failures
        return entrants, reasons

    def _enter(self, label: str, model: Forecaster) -> Entrant:
        started, windows = time.perf_counter(), self.rules.windows
        learnt = [learn(model, windows.past(self.catalogue.sample, at)) for at in windows.origins]
        parts = self._map(label, learnt, frozenset())
        failures = self.catalogue.failures
        record = ScoredForecasts.join(parts) if parts and self.keeps_records else None
        totals = self._totals(record) if record else reduce(add, parts) if parts else None
        # Else one bad model would shrink everyone's comparison to a few items.
        scored = totals.tally.counts["items_scored"] if totals else 0
        if totals is None or (len(self.models) > 1 and len(failures) > scored):
            item, reason = next(iter(failures.items()))
            raise PluginError(f"It failed on {plural(len(failures), 'item')}. {item}: {reason}")
        return Entrant(totals, record, time.perf_counter() - started, learnt, failures)

    def _without(self, failures: Mapping[str, str], label: str, entrant: Entrant) -> Entrant:
        if len(failures) == len(entrant.failures):
            return entrant
        if entrant.record is not None:
            record = entrant.record.without(failures)
            return replace(entrant, record=record, totals=self._totals(record))
        with collected_warnings():  # they were given the first time
            parts = self._map(label, entrant.learnt, frozenset(failures))
        return replace(entrant, totals=reduce(add, parts))

    def _totals(self, record: ScoredForecasts) -> Totals:
        return Totals.of(record, self.rules, bucketed=self.catalogue.size > SAMPLE_ITEMS, kept=True)

    def _map(self, label: str, learnt: Sequence[Forecaster], left_out: frozenset[str]) -> list[Any]:
        work: Any = partial(score_chunk, self.rules, learnt)
        if not self.keeps_records:
            work = partial(_tally_chunk, self.rules, learnt, left_out)
        windows, size = self.rules.windows, chunk_size(*learnt)
        fitting = max(_CELLS_PER_CHUNK // (len(windows) * windows.horizon), 1)
        self.catalogue.failures = {}
        return self.catalogue.map(
            work, items_per_chunk=size and min(size, fitting), label=f"{_TASK} {label}"
        )


def _all_failed(reasons: Mapping[str, str]) -> str:
    """Each reason once: a broken metric gives every model the same."""
    return " ".join(
        f"{_TASK} {', '.join(key for key in reasons if reasons[key] == reason)} failed: {reason}"
        for reason in dict.fromkeys(reasons.values())
    )


def _tally_chunk(
    rules: Rules, learnt: Sequence[Forecaster], left_out: frozenset[str], panel: Panel
) -> Totals:
    record = score_chunk(rules, learnt, panel).without(left_out)
    return Totals.of(record, rules, bucketed=True, kept=False)
