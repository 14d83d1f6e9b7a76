"""Sample autocorrelations and the Box-Pierce test, over the last axis of any array."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from priorcast.arrays import Floats, observed_mean, ratio
from priorcast.checks import whole_number


class BoxPierce(NamedTuple):
    """A small p-value says that the series is not white noise."""

    statistic: Floats
    p_value: Floats


def autocorrelation(values: ArrayLike, lags: int) -> Floats:
    """rₖ = Σ(xₜ − x̄)(xₜ₊ₖ − x̄) / Σ(xₜ − x̄)² for k = 1…lags, in place of the last axis.

    NaN marks a missing value, and the sums leave it out. rₖ is NaN for a constant series and
    where no two observed values lie k apart.
    """
    return _correlations_and_pairs(np.asarray(values, dtype=float), lags)[0]


def box_pierce(values: ArrayLike, lags: int, *, ljung_box: bool = False) -> BoxPierce:
    """Q = n·Σrₖ² over k = 1…lags, against a chi-square with one degree of freedom a lag.

    Box and Pierce's test rejects too seldom on short series; `ljung_box` weighs each lag by
    (n + 2)/(n − k), which mends that. Missing values shrink rₖ, so a lag is scaled up by the share
    of its pairs that gaps inside the series took. Lags without a pair are left out, and both
    results are NaN where none is left.
    """
    series = np.asarray(values, dtype=float)
    correlations, pairs = _correlations_and_pairs(series, lags)
    observed = ~np.isnan(series)
    count = observed.sum(axis=-1, keepdims=True)
    # Under white noise Var rₖ ≈ pairs / (n·(n + 2)), and pairs = n − k without gaps.
    scale = count + 2 if ljung_box else np.maximum(count - np.arange(1, lags + 1), pairs)
    terms = count * ratio(scale, pairs) * correlations**2
    freedom = (~np.isnan(terms)).sum(axis=-1)
    statistic = np.where(freedom > 0, np.nansum(terms, axis=-1), np.nan)
    return BoxPierce(statistic, chdtrc(np.maximum(freedom, 1), statistic))


def _correlations_and_pairs(series: Floats, lags: int) -> tuple[Floats, Floats]:
    """Each lag's rₖ, and how many pairs of observed values it comes from."""
    lags = whole_number(lags, "lags")
    observed = ~np.isnan(series)
    # Measured from one of its own values, a constant series is exactly zero despite rounding.
    shifted = series - np.fmax.reduce(series, axis=-1, keepdims=True, initial=-np.inf)
    centred = np.where(observed, shifted - observed_mean(shifted)[..., None], 0.0)
    products = np.zeros((*series.shape[:-1], lags))
    pairs = np.zeros_like(products)
    for lag in range(1, min(lags, series.shape[-1] - 1) + 1):
        products[..., lag - 1] = np.vecdot(centred[..., lag:], centred[..., :-lag])
        pairs[..., lag - 1] = (observed[..., lag:] & observed[..., :-lag]).sum(axis=-1)
    correlations = ratio(products, np.vecdot(centred, centred)[..., None], np.nan)
    return np.where(pairs > 0, correlations, np.nan), pairs
