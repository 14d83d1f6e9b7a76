"""A record reduced to sums whose size does not grow with the catalogue."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.evaluation.backtesting.calibration import histogram
from priorcast.evaluation.backtesting.scoring import COUNTS, ScoredForecasts
from priorcast.metrics.contract import Metric, Sums, from_shares, from_sums, shares
from priorcast.randomness import seeds_for

_BUCKETS = 500


@dataclass(frozen=True, eq=False)
class Tally:
    """Shares of the catalogue's scores; the last two axes are metrics × (loss, weight)."""

    units: Floats
    """What the bootstrap resamples: items, or in a large catalogue random buckets of them."""
    by_horizon: Floats
    counts: Counter[str]
    undefined: Ints
    pit_counts: Floats | None = None

    @classmethod
    def of(
        cls,
        record: ScoredForecasts,
        metrics: Sequence[Metric],
        *,
        bucketed: bool,
        with_pit: bool = False,
    ) -> Tally:
        units = as_shares(metrics, record.sums.sum(axis=1))
        units = in_buckets(units, record.items) if bucketed else units
        status = record.status
        counts = Counter({key: int((status == code).sum()) for code, key in enumerate(COUNTS)})
        for key in ("scored", "too_short"):
            counts[f"items_{key}"] = int((status == COUNTS.index(key)).any(axis=(1, 2)).sum())
        return cls(
            units,
            as_shares(metrics, record.sums).sum(axis=0),
            counts,
            record.undefined.sum(axis=0),
            histogram(record.pit()) if with_pit else None,
        )

    def __add__(self, other: Tally) -> Tally:
        """Only for bucketed tallies with their PIT, which is what workers send."""
        assert self.pit_counts is not None and other.pit_counts is not None
        return Tally(
            self.units + other.units,
            self.by_horizon + other.by_horizon,
            self.counts + other.counts,
            self.undefined + other.undefined,
            self.pit_counts + other.pit_counts,
        )


def as_shares(metrics: Sequence[Metric], sums: Floats) -> Floats:
    """Items' sums as their shares of the catalogue's score."""
    pairs = [np.stack(shares(metric, pair), axis=-1) for metric, pair in _each(metrics, sums)]
    return np.stack(pairs, axis=-2)


def in_buckets(shares: Floats, items: Iterable[str]) -> Floats:
    """Items' shares added up in random groups, which depend on their names alone."""
    buckets = np.zeros((_BUCKETS, *shares.shape[1:]))
    np.add.at(buckets, (seeds_for(items) % _BUCKETS).astype(int), shares)
    return buckets


def catalogue_scores(metrics: Sequence[Metric], totals: Floats) -> Floats:
    """Scores from added shares, with the metrics last."""
    return np.stack([from_shares(metric, pair) for metric, pair in _each(metrics, totals)], -1)


def scores_of_sums(metrics: Sequence[Metric], sums: Floats) -> Floats:
    """Items' scores from their own sums, with the metrics last."""
    return np.stack([from_sums(metric, pair) for metric, pair in _each(metrics, sums)], axis=-1)


def _each(metrics: Sequence[Metric], sums: Floats) -> list[tuple[Metric, Sums]]:
    return [(each, Sums(sums[..., at, 0], sums[..., at, 1])) for at, each in enumerate(metrics)]
