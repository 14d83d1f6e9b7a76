"""Items that were replaced by others, which inherit their history."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.companions.matching import Names
from priorcast.data.panel import Panel
from priorcast.data.reading.assembly.items import JOINER
from priorcast.data.reading.table import PLACEHOLDERS
from priorcast.errors import InputError, warn


def final_successors(replaced_by: pd.Series[Any], names: Names, source: str) -> pd.Series[Any]:
    """For each item, the last of its chain of successors, or ""."""
    direct, lost = {}, []
    for item, code in replaced_by[replaced_by != ""].items():
        if (successor := _named(code, str(item), names)) is None:
            if code.lower() not in (*PLACEHOLDERS, "0", "no"):
                lost.append(f"{item} by {code}")
        elif successor != item:
            direct[str(item)] = successor
    if lost:
        warn(f"{source} names successors that are no known item, so nothing was replaced", lost)
    final = {}
    for item in direct:
        chain = [item]
        while chain[-1] in direct:
            chain.append(direct[chain[-1]])
            if chain[-1] in chain[:-1]:
                circle = " by ".join(chain[chain.index(chain[-1]) :])
                raise InputError(
                    f"{source} replaces items in a circle: {circle}. Clear "
                    f"{replaced_by.name!r} for the one that is still sold."
                )
        final[item] = chain[-1]
    return pd.Series([final.get(item, "") for item in replaced_by.index], replaced_by.index, object)


def _named(code: str, item: str, names: Names) -> str | None:
    """Where items are products in stores, a product's code means that product in the same store."""
    parts = item.split(JOINER)
    in_place = [JOINER.join([*parts[:k], code, *parts[k + 1 :]]) for k in range(len(parts))]
    found = (names.candidates(each) for each in [*in_place, code])
    return next((each[0] for each in found if len(each) == 1), None)


def with_inherited_history(panel: Panel, successors: Iterable[str]) -> Panel:
    """Each replaced item's demand moves to its successor, so that no unit counts twice.

    A period's stock-out flag, exposure and covariates are those of the newest item then on sale.
    """
    rows = {name: row for row, name in enumerate(panel.items)}
    families = defaultdict(list)
    for row, successor in enumerate(successors):
        if successor in rows:
            families[rows[successor]].append(row)
    if not families:
        return panel
    demand = panel.demand.copy()
    exposure, stockout, groups = copy(panel.exposure), copy(panel.stockout), copy(panel.groups)
    covariates = {name: values.copy() for name, values in panel.covariates.items()}
    for heir, replaced in families.items():
        members = np.array([*replaced, heir])
        sales = panel.demand[members]
        launches = np.where((sales > 0).any(axis=1), (sales > 0).argmax(axis=1), panel.periods)
        launches[-1] = launches[-1] if launches[-1] > launches[:-1].min() else 0
        for values in (exposure, stockout, *covariates.values()):
            if values is not None:
                values[heir] = _of_the_newest(values[members], launches, panel.periods)
        observed = ~np.isnan(sales)
        demand[heir] = np.where(observed.any(axis=0), np.nansum(sales, axis=0), np.nan)
        demand[replaced] = np.where(observed[:-1], 0.0, np.nan)
        if exposure is not None:
            past = exposure[:, : panel.periods]
            past[heir] = np.where(past[heir] > 0, past[heir], np.fmax.reduce(past[members]))
        if groups is not None and not groups[heir]:
            groups[heir] = groups[replaced[0]]
    return replace(
        panel,
        demand=demand,
        exposure=exposure,
        stockout=stockout,
        groups=groups,
        covariates=covariates,
    )


def _of_the_newest(values: NDArray[Any], launches: NDArray[Any], periods: int) -> NDArray[Any]:
    """The last row is the successor's, which has the last word from its launch on."""
    order = [k for k in np.argsort(launches[:-1], kind="stable") if launches[k] < periods]
    merged = values[order[0] if order else -1].copy()
    for k in [*order[1:], -1]:
        known = ~pd.isna(values[k]) & (np.arange(len(merged)) >= launches[k])
        merged[known] = values[k][known]
    return merged
