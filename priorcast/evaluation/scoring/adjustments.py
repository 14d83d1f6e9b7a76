"""Whether a buyer's adjustments brought a forecast nearer to the sales."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.errors import plural

UNADJUSTED = "unadjusted"


def errors_by_item(
    forecasts: Mapping[str, pd.DataFrame], items: Sequence[str], actual: Floats
) -> pd.DataFrame:
    """Each forecast has a row for each of `actual`. Only the cells that were changed count."""
    parts = []
    for label, rows in forecasts.items():
        point = rows["point"].to_numpy(float)
        plain = rows.get(UNADJUSTED, rows["point"]).to_numpy(float)
        changed = ~np.isclose(point, plain) & ~np.isnan(plain)
        columns = {
            "item": np.array(items, dtype=object)[rows["item"].to_numpy(int)[changed]],
            "periods": 1,
            "missed_by": np.abs(point - actual)[changed],
            "unadjusted_missed_by": np.abs(plain - actual)[changed],
        }
        parts.append(pd.DataFrame({"model": label, **columns}))
    return pd.concat(parts).groupby(["model", "item"], as_index=False, sort=False).sum()


def adjustments_verdict(errors: pd.DataFrame) -> Iterator[str]:
    for label, own in errors.groupby("model", sort=False):
        gains, missed = own["unadjusted_missed_by"] - own["missed_by"], own["missed_by"].sum()
        effect = {1: "helped", -1: "hurt", 0: "made no difference"}[int(np.sign(gains.sum()))]
        worst = f", {own['item'][gains.idxmin()]} the most" if (gains < 0).any() else ""
        yield (
            f"The adjustments in {label} {effect}: where they applied, it missed by "
            f"{missed:,.1f} units, against {missed + gains.sum():,.1f} "
            f"without them. They improved {plural(int((gains > 0).sum()), 'item')} and worsened "
            f"{(gains < 0).sum():,}{worst}."
        )
