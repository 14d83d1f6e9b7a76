"""From scored cells to sums that do not grow with the catalogue, for `backtest` and `score`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.errors import plural
from priorcast.forecasting.rolling import COUNTS
from priorcast.metrics.contract import MANY_UNDEFINED, Metric, Sums, from_shares, from_sums, shares
from priorcast.randomness import Seeds, seeds_for

_BUCKETS = 500
_NOT_SCORED = {
    "unobserved": "that were not observed",
    "stockout": "out of stock, where sales are not the demand",
    "no_exposure": "with no exposure",
}


@dataclass(frozen=True, eq=False)
class Tally:
    """Shares of the catalogue's scores, and counts of what became of the cells."""

    keys: Seeds
    """One for each of `units`, rising, so that the input's order changes nothing."""
    units: Floats
    """What the bootstrap resamples: items, or in a large catalogue random buckets of them.

    The last two axes are metrics × (loss, weight).
    """
    counts: Counter[str]
    undefined: Ints
    """For each metric, the scored cells that it had to leave out."""

    @classmethod
    def of(
        cls,
        items: Iterable[str],
        units: Floats,
        status: np.ndarray,
        undefined: Ints,
        bucketed: bool,
    ) -> Tally:
        """From each item's shares and the `status` of every cell."""
        keys = seeds_for(items) % _BUCKETS if bucketed else seeds_for(items)
        counts = Counter({key: int((status == code).sum()) for code, key in enumerate(COUNTS)})
        return cls(*_added_by_key(keys, units), counts, undefined)

    def __add__(self, other: Tally) -> Tally:
        keys, units = _added_by_key(np.r_[self.keys, other.keys], np.r_[self.units, other.units])
        return Tally(keys, units, self.counts + other.counts, self.undefined + other.undefined)


def as_shares(metrics: Mapping[str, Metric], sums: Floats) -> Floats:
    """Items' sums as their shares of the catalogue's score."""
    return np.stack([np.stack(shares(*each), axis=-1) for each in _each(metrics, sums)], axis=-2)


def catalogue_scores(metrics: Mapping[str, Metric], totals: Floats) -> Floats:
    """Scores from added shares, with the metrics last."""
    return np.stack([from_shares(*each) for each in _each(metrics, totals)], axis=-1)


def item_scores(metrics: Mapping[str, Metric], sums: Floats) -> dict[str, Floats]:
    """For each metric, the items' scores from their own sums."""
    return dict(zip(metrics, (from_sums(*each) for each in _each(metrics, sums)), strict=True))


def unscored_notes(counts: Mapping[str, int]) -> Iterator[str]:
    for key, which in _NOT_SCORED.items():
        if counts[key]:
            yield f"Left out {plural(counts[key], 'forecast')} of periods {which}."


def undefined_notes(
    metrics: Mapping[str, Metric], undefined: Ints, scored: int, instead: str | None = None
) -> Iterator[str]:
    """`instead` replaces a metric's own advice, where what it points to cannot be had."""
    alike: dict[tuple[str, str, int], list[str]] = {}
    for (name, metric), count in zip(metrics.items(), undefined, strict=True):
        if count:
            other = instead if instead and metric.instead else metric.instead
            alike.setdefault((metric.undefined, other, int(count)), []).append(name)
    for (where, other, count), names in alike.items():
        share = count / scored
        many = other and share >= MANY_UNDEFINED
        advice = f" That is many: trust {other} instead." if many else ""
        yield (
            f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} undefined where {where}, "
            f"which leaves out {plural(count, 'forecast')} ({share:.1%}).{advice}"
        )


def _each(metrics: Mapping[str, Metric], sums: Floats) -> Iterator[tuple[Metric, Sums]]:
    for at, metric in enumerate(metrics.values()):
        yield metric, Sums(sums[..., at, 0], sums[..., at, 1])


def _added_by_key(keys: Seeds, units: Floats) -> tuple[Seeds, Floats]:
    distinct, places = np.unique(keys, return_inverse=True)
    sums = np.zeros((len(distinct), *units.shape[1:]))
    np.add.at(sums, places, units)
    return distinct, sums
