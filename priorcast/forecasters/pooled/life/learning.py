"""The chances of starting, leaving and returning, learnt from a catalogue by EM (Baum-Welch)."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.life.states import (
    CLASSES,
    ON_SALE,
    ORDER_RATES,
    PAUSED,
    SIZE_EDGES,
    SUSPENDED,
    WAITING,
    Chances,
    Sightings,
    smooth,
)

# The prior, which is all that a single series has. Moves are chances a month.
_LATE, _STARTING = 0.15, 0.03
_CLASSES = np.array([*[1.0] * (CLASSES - 2), 0.5, 2.5])
_DRIFTING = np.array([0.01, 0.01])
_LEAVING = np.array([0.006, 0.001, 0.002])  # a pause, a suspension, the end
_PRONENESS = np.array([*[1.0] * (CLASSES - 2), 6.0, 0.5])  # of each class, to all three
_RETURNING = np.array([0.55, 0.12, 0.0005])
_PRIOR_ITEMS = 4.0  # what the prior of the classes, and of a late launch, is worth
_PRIOR_MOVES = 1.0  # and that of each kind of move
_PRIOR_WAITING = 20.0  # items, by which one period's launches lean on those of all periods
_FEWEST_UNITS, _SIZE_SPREAD = 2.0, 1.5  # of a first sale; the second in the log
_MOST_MOVES = 0.2  # of each kind, so that staying keeps a chance

_ROUNDS = 8


def prior_chances(pace: float, month: float) -> Chances:
    """For a calendar with `month` periods a month. Pauses follow the filters' `pace`."""
    scales = np.array([pace, month, month])
    bands = np.log(np.append(1.0, SIZE_EDGES * 1.7))
    usual = np.log(_FEWEST_UNITS * (1 + ORDER_RATES))
    sizes = 1 / (1 + ((bands - usual[:, None]) / _SIZE_SPREAD) ** 2)
    return Chances(
        late=_LATE,
        starting=_STARTING / month,
        classes=_CLASSES / _CLASSES.sum(),
        first_bands=sizes / sizes.sum(axis=1, keepdims=True),
        drifting=_DRIFTING / month,
        leaving=np.outer(_LEAVING / scales, _PRONENESS),
        returning=1 - (1 - _RETURNING) ** (1 / scales),
    )


def learn_chances(seen: Sightings, prior: Chances) -> tuple[Chances, Floats]:
    """The chances, and that of a launch in each period, since launches come in waves.

    The number of rounds is fixed, so that the result is smooth in the data.
    """
    chances, starting = prior, np.full(len(seen.sold), prior.starting)
    likelihoods = list(seen.likelihoods())
    for _ in range(_ROUNDS if seen.sold.size else 0):
        beliefs, moves = smooth(seen, chances, starting, likelihoods)
        chances = _likeliest(seen, beliefs, moves.sum(axis=0), prior)
        waiting = moves[:, WAITING].sum(axis=1)
        started = waiting - moves[:, WAITING, WAITING]
        starting = (started + _PRIOR_WAITING * chances.starting) / (waiting + _PRIOR_WAITING)
    return chances, starting


def _likeliest(seen: Sightings, beliefs: Floats, moves: Floats, prior: Chances) -> Chances:
    """The expected counts with the prior's added. `moves` is from × to."""
    periods = len(beliefs)
    begun, sold = (np.flatnonzero(each < periods) for each in (seen.first_seen, seen.first_sale))
    first = beliefs[seen.first_seen[begun], :, begun].sum(axis=0)
    in_band = seen.first_band[sold, None] == np.arange(len(SIZE_EDGES) + 1)
    bands = beliefs[seen.first_sale[sold], ON_SALE, sold].T @ in_band
    classes = first[ON_SALE] + moves[WAITING, ON_SALE]

    stays, among = moves.sum(axis=1), moves[ON_SALE, ON_SALE]
    on_sale = stays[ON_SALE]
    drifts = np.array([among.trace(-1), among.trace(1)])
    could_drift = on_sale.sum() - on_sale[[0, -1]]
    left = np.vstack([moves[ON_SALE, PAUSED].diagonal(), moves[ON_SALE, SUSPENDED:].T])
    leaving = _rate(left.sum(axis=1), on_sale @ _PRONENESS, prior.leaving[:, 0])
    returned = np.append(moves[PAUSED, ON_SALE].sum(), moves[SUSPENDED:, ON_SALE].sum(axis=1))
    away = np.append(stays[PAUSED].sum(), stays[SUSPENDED:])
    return Chances(
        late=float((first[WAITING] + _PRIOR_ITEMS * prior.late) / (len(begun) + _PRIOR_ITEMS)),
        starting=float(_rate(moves[WAITING, ON_SALE].sum(), stays[WAITING], prior.starting)),
        classes=_shares(classes, prior.classes),
        first_bands=_shares(bands, prior.first_bands),
        drifting=np.minimum(_rate(drifts, could_drift, prior.drifting), _MOST_MOVES),
        leaving=np.minimum(_rate(left, on_sale, np.outer(leaving, _PRONENESS)), _MOST_MOVES),
        returning=_rate(returned, away, prior.returning),
    )


def _rate(moves: Floats, periods: Floats, prior: Floats | float) -> Floats:
    return np.asarray((moves + _PRIOR_MOVES) / (periods + _PRIOR_MOVES / prior))


def _shares(counts: Floats, prior: Floats) -> Floats:
    counts = counts + _PRIOR_ITEMS * prior
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))
