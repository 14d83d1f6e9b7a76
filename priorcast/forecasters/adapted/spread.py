"""How far demand falls from a regressor's forecast, learnt from its errors out of sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.function_answers import MIDDLES

_MOST_SHAPES, _ERRORS_A_SHAPE = 10, 500
_MOST_CORRELATION = 0.95


@dataclass(frozen=True, eq=False)
class Spread:
    """An error is a size, which is log-linear in some clues, times a draw from a shape.

    Demand cannot be negative, so the larger the size is beside the forecast, the more skewed the
    errors are. Each band of that ratio, between `edges`, has its own shape: the past errors there.
    """

    slopes: Floats
    least: Floats
    most: Floats
    edges: Floats
    shapes: Floats
    correlation: float

    def draws(self, clues: Floats, centres: Floats) -> Floats:
        """Rising draws × forecasts."""
        sizes = _sizes(self.slopes, clues.clip(self.least, self.most))
        return centres + sizes * self.shapes[np.searchsorted(self.edges, centres / sizes)].T


def learn_spread(clues: Floats, centres: Floats, actual: Floats, forecast: Ints) -> Spread:
    """`forecast` is equal, in neighbouring rows, for errors of one item and origin."""
    from scipy.stats import rankdata
    from sklearn.linear_model import GammaRegressor

    errors = actual - centres
    fit = GammaRegressor(alpha=5 / len(errors), solver="newton-cholesky")
    fit.fit(clues, np.abs(errors) + 1e-3)
    slopes = np.append(fit.coef_, fit.intercept_)
    sizes = _sizes(slopes, clues)
    count = int(np.clip(len(errors) // _ERRORS_A_SHAPE, 1, _MOST_SHAPES))
    bands = np.array_split(np.argsort(centres / sizes, kind="stable"), count)
    shapes, scores = [], np.empty(len(errors))
    for rows in bands:
        shapes.append(np.quantile((errors / sizes)[rows], special.ndtr(MIDDLES)))
        scores[rows] = special.ndtri(rankdata((errors / sizes)[rows]) / (len(rows) + 1))
    paired = np.flatnonzero(forecast[1:] == forecast[:-1])
    together = scores[paired] @ scores[paired + 1] / max(len(paired), 1)
    return Spread(
        slopes,
        clues.min(axis=0),
        clues.max(axis=0),
        np.array([(centres / sizes)[rows[0]] for rows in bands[1:]]),
        np.array(shapes),
        float(np.clip(together, 0, _MOST_CORRELATION)),
    )


def _sizes(slopes: Floats, clues: Floats) -> Floats:
    return np.exp(clues @ slopes[:-1] + slopes[-1])
