"""From scored cells to sums that do not grow with the catalogue, for `backtest` and `score`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.forecasting.rolling import COUNTS
from priorcast.metrics.contract import (
    Cells,
    Metric,
    Sums,
    cell_losses,
    cell_sums,
    from_shares,
    from_sums,
    shares,
)
from priorcast.randomness import Seeds, seeds_for

_BUCKETS = 500


@dataclass(frozen=True, eq=False)
class Tally:
    """Shares of the catalogue's scores; the last two axes are metrics × (loss, weight)."""

    units: Floats
    """What the bootstrap resamples: items, or in a large catalogue random buckets of them."""
    keys: Seeds | None
    """What the items are sorted by, so that the input's order changes nothing. None if bucketed."""
    counts: Counter[str]
    undefined: Ints

    @classmethod
    def of(
        cls,
        metrics: Sequence[Metric],
        items: Iterable[str],
        sums: Floats,
        status: np.ndarray,
        undefined: Ints,
        *,
        bucketed: bool,
    ) -> Tally:
        """From each item's sums, and the status of every cell."""
        units, keys = as_shares(metrics, sums), seeds_for(items)
        counts = Counter({key: int((status == code).sum()) for code, key in enumerate(COUNTS)})
        if not bucketed:
            return cls(units[np.argsort(keys)], np.sort(keys), counts, undefined)
        buckets = np.zeros((_BUCKETS, *units.shape[1:]))
        np.add.at(buckets, (keys % _BUCKETS).astype(int), units)
        return cls(buckets, None, counts, undefined)

    def __add__(self, other: Tally) -> Tally:
        counts, undefined = self.counts + other.counts, self.undefined + other.undefined
        if self.keys is None or other.keys is None:
            return Tally(self.units + other.units, None, counts, undefined)
        keys = np.concatenate([self.keys, other.keys])
        units = np.concatenate([self.units, other.units])[np.argsort(keys)]
        return Tally(units, np.sort(keys), counts, undefined)


def tally_cells(metric: Metric, cells: Cells) -> tuple[Sums, Bools]:
    """Each cell's loss and weight, and the scored cells that the metric had to leave out."""
    loss = cell_losses(metric, cells)
    return cell_sums(metric, cells, loss), np.isnan(loss) & ~np.isnan(cells.actual)


def as_shares(metrics: Sequence[Metric], sums: Floats) -> Floats:
    """Items' sums as their shares of the catalogue's score."""
    pairs = [np.stack(shares(metric, pair), axis=-1) for metric, pair in _each(metrics, sums)]
    return np.stack(pairs, axis=-2)


def catalogue_scores(metrics: Sequence[Metric], totals: Floats) -> Floats:
    """Scores from added shares, with the metrics last."""
    return np.stack([from_shares(metric, pair) for metric, pair in _each(metrics, totals)], -1)


def scores_of_sums(metrics: Sequence[Metric], sums: Floats) -> Floats:
    """Items' scores from their own sums, with the metrics last."""
    return np.stack([from_sums(metric, pair) for metric, pair in _each(metrics, sums)], axis=-1)


def _each(metrics: Sequence[Metric], sums: Floats) -> list[tuple[Metric, Sums]]:
    return [(each, Sums(sums[..., at, 0], sums[..., at, 1])) for at, each in enumerate(metrics)]
