"""Demand classes of Syntetos, Boylan and Croston."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats, observed_mean, observed_variance, ratio

ADI_CUT = 1.32
CV2_CUT = 0.49


def demand_interval(demand: Floats) -> Floats:
    """ADI: observed periods for each period with demand; NaN for an item with none."""
    return ratio((~np.isnan(demand)).sum(axis=1), (demand > 0).sum(axis=1), np.nan)


def size_cv2(demand: Floats) -> Floats:
    """CV² of the non-zero demands (sample variance); 0 for one demand and NaN for none."""
    sizes = np.where(demand > 0, demand, np.nan)
    return ratio(observed_variance(sizes), observed_mean(sizes) ** 2, np.nan)


def demand_class(adi: Floats, cv2: Floats) -> NDArray[np.str_]:
    """smooth, erratic, intermittent or lumpy; "no demand" where there was none."""
    names = np.array(["smooth", "erratic", "intermittent", "lumpy", "no demand"])
    return names[np.where(np.isnan(adi), 4, 2 * (adi > ADI_CUT) + (cv2 > CV2_CUT))]
