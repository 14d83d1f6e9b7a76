"""The chances of starting, leaving and returning, learnt from a catalogue by EM (Baum-Welch)."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.life.states import (
    ON_SALE,
    PAUSED,
    SUSPENDED,
    WAITING,
    Chances,
    SalesRecord,
    smooth,
)

_ROUNDS = 8
_MOST_MOVES = 0.2  # of each kind, so that staying keeps a chance


def prior_chances(pace: float, month: float) -> Chances:
    """For a calendar with `month` periods a month. Pauses follow the filters' `pace`."""
    scales = np.array([pace, month, month])
    bands = np.log(np.append(1.0, priors.SIZE_EDGES * 1.7))  # about their middles
    usual = np.log(priors.UNITS_AN_ORDER * (1 + priors.ORDER_RATES))
    sizes = 1 / (1 + ((bands - usual[:, None]) / priors.FIRST_SALE_SPREAD) ** 2)
    return Chances(
        late=priors.LATE_LAUNCH,
        starting=priors.LAUNCHING / month,
        classes=priors.CLASS_ODDS / priors.CLASS_ODDS.sum(),
        first_bands=sizes / sizes.sum(axis=1, keepdims=True),
        drifting=priors.CLASS_DRIFT / month,
        leaving=np.outer(priors.LEAVING / scales, priors.PRONENESS),
        returning=1 - (1 - priors.RETURNING) ** (1 / scales),
    )


def learn_chances(seen: SalesRecord, prior: Chances) -> tuple[Chances, Floats]:
    """The chances, and that of a launch in each period, since launches come in waves.

    The number of rounds is fixed, so that the result is smooth in the data.
    """
    chances, starting = prior, np.full(len(seen.sold), prior.starting)
    if not seen.sold.size:
        return chances, starting
    for _ in range(_ROUNDS):
        beliefs, moves = smooth(seen, chances, starting)
        chances = _likeliest(seen, beliefs, moves.sum(axis=0), prior)
        waiting = moves[:, WAITING].sum(axis=1)
        started = waiting - moves[:, WAITING, WAITING]
        weight = priors.LAUNCH_WEIGHT
        starting = (started + weight * chances.starting) / (waiting + weight)
    return chances, starting


def _likeliest(seen: SalesRecord, beliefs: Floats, moves: Floats, prior: Chances) -> Chances:
    """The expected counts with the prior's added. `moves` is from × to."""
    begun, weight = np.flatnonzero(seen.first_seen < len(beliefs)), priors.CLASS_WEIGHT
    first = beliefs[seen.first_seen[begun], :, begun].sum(axis=0)
    classes = first[ON_SALE] + moves[WAITING, ON_SALE] + weight * prior.classes
    sold = np.flatnonzero(seen.first_sale < len(beliefs))
    in_band = seen.first_band[sold, None] == np.arange(len(priors.SIZE_EDGES) + 1)
    bands = beliefs[seen.first_sale[sold], ON_SALE, sold].T @ in_band + weight * prior.first_bands

    stays, among = moves.sum(axis=1), moves[ON_SALE, ON_SALE]
    on_sale = stays[ON_SALE]
    drifts = np.array([among.trace(-1), among.trace(1)])
    could_drift = on_sale.sum() - on_sale[[0, -1]]
    left = np.vstack([moves[ON_SALE, PAUSED].diagonal(), moves[ON_SALE, SUSPENDED:].T])
    leaving = _rate(left.sum(axis=1), on_sale @ priors.PRONENESS, prior.leaving[:, 0])
    by_class = np.outer(leaving, priors.PRONENESS)
    returned = np.append(moves[PAUSED, ON_SALE].sum(), moves[SUSPENDED:, ON_SALE].sum(axis=1))
    away = np.append(stays[PAUSED].sum(), stays[SUSPENDED:])
    return Chances(
        late=float((first[WAITING] + weight * prior.late) / (len(begun) + weight)),
        starting=float(_rate(moves[WAITING, ON_SALE].sum(), stays[WAITING], prior.starting)),
        classes=classes / classes.sum(),
        first_bands=bands / bands.sum(axis=1, keepdims=True),
        drifting=np.minimum(_rate(drifts, could_drift, prior.drifting), _MOST_MOVES),
        leaving=np.minimum(_rate(left, on_sale, by_class), _MOST_MOVES),
        returning=_rate(returned, away, prior.returning),
    )


def _rate(moves: Floats, periods: Floats, prior: Floats | float) -> Floats:
    """The chance of a move in a period, with a prior that is worth one move."""
    return np.asarray((moves + 1) / (periods + 1 / prior))
