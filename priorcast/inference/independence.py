"""The independence sampler: Metropolis-Hastings with a proposal that ignores the chain's state."""

from __future__ import annotations

import math

import numpy as np

from priorcast.arrays import Bools, Floats


def accepted_proposals(
    log_weights: Floats, exponentials: Floats, current: float = -math.inf
) -> Bools:
    """Whether each proposal is taken, with steps on the first axis and chains on any others.

    A weight is the posterior's density over the proposal's. A chain whose state has the weight w,
    at first exp(`current`), moves if w′/w > u, where −log u is one of the standard `exponentials`.
    """
    bids, taken = log_weights + exponentials, np.zeros(log_weights.shape, dtype=bool)
    if bids.ndim == 1:  # one long chain is ten times as fast in plain floats
        for step, (bid, own) in enumerate(zip(bids.tolist(), log_weights.tolist(), strict=True)):
            if bid > current:
                taken[step], current = True, own
        return taken
    held = np.full(bids.shape[1:], current)
    for bid, own, accepted in zip(bids, log_weights, taken, strict=True):
        np.copyto(held, own, where=np.greater(bid, held, out=accepted))
    return taken
