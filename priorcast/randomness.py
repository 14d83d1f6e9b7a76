"""One random stream an item, so that no result depends on chunks, order or workers."""

from __future__ import annotations

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

DEFAULT_SEED = 0

Seeds = NDArray[np.uint64]
Seed = int | Seeds
"""One number for a whole batch, or one for each of its rows (see `Panel.seeds`)."""


def seeds_for(names: Iterable[str], seed: int = DEFAULT_SEED) -> Seeds:
    """A seed for each name, the same on every machine and in every process."""
    digests = (
        blake2b(f"{seed}:{name}".encode(errors="replace"), digest_size=8).digest() for name in names
    )
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def generators(seed: Seed, rows: int, stream: int = 0) -> list[np.random.Generator]:
    """A generator for each row. Draw in blocks: making or calling one costs microseconds.

    `stream` gives unrelated generators from the same seeds.
    """
    per_row = seed if isinstance(seed, np.ndarray) else seeds_for(map(str, range(rows)), seed)
    if len(per_row) != rows:
        raise ValueError(f"{len(per_row)} seeds were given for {rows} rows")
    return [np.random.default_rng([each, stream]) for each in per_row.tolist()]


def scrambled(seeds: Seeds, counters: Seeds) -> Seeds:
    """64 random bits for each seed and counter, by SplitMix64 without its last shift.

    It serves where a generator for each item would be too slow. The arguments broadcast.
    """
    bits = np.asarray(seeds + counters * np.uint64(0x9E3779B97F4A7C15), dtype=np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits
