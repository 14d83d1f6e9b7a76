"""Distributions of different items, joined into one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.distributions.base import Distribution


class Stacked(Distribution):
    """Each part with the rows that its items take; together the parts fill every row once."""

    def __init__(self, parts: Sequence[tuple[Ints, Distribution]]) -> None:
        self._parts = parts
        order = np.concatenate([rows for rows, _ in parts]).argsort()
        self._order = order
        self._owner = np.repeat(np.arange(len(parts)), [len(rows) for rows, _ in parts])[order]
        self._place = np.concatenate([np.arange(len(rows)) for rows, _ in parts])[order]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._order), self._parts[0][1].shape[1]

    def mean(self) -> Floats:
        return self._joined(lambda _, part: part.mean())

    def variance(self) -> Floats:
        return self._joined(lambda _, part: part.variance())

    def _quantile(self, levels: Floats) -> Floats:
        return self._joined(lambda _, part: part._quantile(levels))

    def _cdf(self, x: Floats) -> Floats:
        return self._joined(lambda rows, part: part._cdf(x[rows]))

    def _log_probability(self, x: Floats) -> Floats:
        return self._joined(lambda rows, part: part._log_probability(x[rows]))

    def _shortfall(self, x: Floats) -> Floats:
        return self._joined(lambda rows, part: part._shortfall(x[rows]))

    def _crps(self, x: Floats) -> Floats:
        return self._joined(lambda rows, part: part._crps(x[rows]))

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        return self._parts[self._owner[row]][1]._sample_item(self._place[row], draws, generator)

    def _sample_items(self, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        return self._joined(
            lambda rows, part: part._sample_items(draws, [generators[row] for row in rows])
        )

    def _total(self, start: int, stop: int) -> Distribution:
        return Stacked([(rows, part._total(start, stop)) for rows, part in self._parts])

    def _take(self, rows: Any) -> Distribution:
        owners, places = self._owner[rows], self._place[rows]
        kept = {owner: np.flatnonzero(owners == owner) for owner in {*owners.tolist()} or {0}}
        return Stacked([(at, self._parts[k][1]._take(places[at])) for k, at in kept.items()])

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution | None:
        shares = np.broadcast_to(shares, (self.shape[0], len(columns)))
        parts = [(rows, part._subdivided(columns, shares[rows])) for rows, part in self._parts]
        closed = [(rows, part) for rows, part in parts if part is not None]
        return Stacked(closed) if len(closed) == len(parts) else None

    def _joined(self, function: Callable[[Ints, Distribution], Floats]) -> Floats:
        return np.concatenate([function(rows, part) for rows, part in self._parts])[self._order]
