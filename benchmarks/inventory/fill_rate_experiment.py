"""The reference experiment: every method's order-up-to level over a grid of known demands.

It prints each method's mean error by target. --published compares them with the folder's
published_errors.csv. --plain also runs fill_rate_plain.py, for minutes, and compares levels and
CPU time. --zones writes the table that priorcast/inventory/zone_errors.csv holds.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.inventory.fill_rate_plain import backorder_levels, lost_sales_levels, probabilities
from benchmarks.measuring import timed
from priorcast.inventory import order_up_to, zone

TARGETS = np.array([*np.arange(50, 100, 5) / 100, 0.99])
TIMINGS = np.array(
    list(itertools.product([1, 2, 3, 4, 5, 7, 10, 15, 20], [1, 3, 5, 7, 10, 15, 20]))
)
# fmt: off
FAMILIES = {
    stats.poisson: [
        [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 0.9, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 7,
         10, 15, 20],
    ],
    stats.binom: [
        [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20],
        [0.01, 0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99],
    ],
    stats.nbinom: [
        [0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 0.9, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4],
        [0.1, 0.15, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99],
    ],
}
# fmt: on
BACKORDERS = ["exact", "hadley-whitin", "traditional", "silver-1970", "johnson"]
# The first method of each context is the one that the others are measured against.
CONTEXTS = {
    "backorders": (TIMINGS, BACKORDERS),
    "lost-sales": (
        TIMINGS[TIMINGS[:, 1] < TIMINGS[:, 0]],
        ["exact-lost-sales", "approximate-lost-sales", *BACKORDERS],
    ),
}


def demands():
    """Each family, frozen with its parameters down the first of three axes."""
    for family, values in FAMILIES.items():
        yield family(*(grid.reshape(-1, 1, 1) for grid in np.meshgrid(*values, indexing="ij")))


def levels(context):
    """For each method, demands × timings × targets."""
    timings, methods = CONTEXTS[context]
    timing = {"review": timings[:, :1], "lead_time": timings[:, 1:]}
    found = [order_up_to(demand, TARGETS, method=methods, **timing) for demand in demands()]
    return dict(zip(methods, np.concatenate(found, axis=1), strict=True))


def plain_levels(context):
    timings, methods = CONTEXTS[context]
    solve = backorder_levels if context == "backorders" else lost_sales_levels
    found = []
    for family, values in FAMILIES.items():
        for parameters in itertools.product(*values):
            pmf = probabilities(family(*parameters))
            found.append([solve(pmf, review, lead, TARGETS) for review, lead in timings])
    return {m: np.array([[case[m] for case in row] for row in found]) for m in methods}


def errors(context, found):
    """One row for each case and approximation, with (S_exact − S) / S_exact in percent."""
    timings, (exact, *methods) = CONTEXTS[context]
    mean, variance, some = (
        np.concatenate(parts)
        for parts in zip(*((d.mean(), d.var(), d.sf(0)) for d in demands()), strict=True)
    )
    cv2 = np.maximum(some * (1 + variance / mean**2) - 1, 0)
    span = timings.sum(axis=1, keepdims=True)
    zones = zone(mean * span, cv2, TARGETS, lost_sales=context == "lost-sales")
    cases = {"zone": zones.ravel(), "target": np.broadcast_to(TARGETS, zones.shape).ravel()}
    return pd.concat(
        pd.DataFrame(cases).assign(
            context=context, method=method, error=100 * (1 - found[method] / found[exact]).ravel()
        )
        for method in methods
    )


def zone_table(cases):
    cases = cases.assign(over=100.0 * (cases.error < 0), under=100.0 * (cases.error > 0))
    return (
        cases.groupby(["context", "zone", "method"])
        .agg(
            cases=("error", "size"),
            ec1=("over", "mean"),
            ec2=("under", "mean"),
            mean_error=("error", "mean"),
            sd_error=("error", "std"),
        )
        .round(3)
        .reset_index()
    )


def published_gaps(cases, folder):
    ours = cases.groupby(["context", "method", "target"]).error.mean()
    published = pd.read_csv(folder / "published_errors.csv").set_index(ours.index.names)
    return (ours - published.mean_error).abs()


def main(published: Path | None = None, plain: bool = False, zones: Path | None = None):
    parts = []
    for context in CONTEXTS:
        found, seconds = timed(levels, context)
        print(f"{context}: {found['exact'].size:,} cases in {seconds:.2f} s", flush=True)
        if plain:
            plainly, slow = timed(plain_levels, context)
            differing = sum((plainly[method] != found[method]).sum() for method in found)
            print(f"  plain: {slow:.1f} s, {slow / seconds:.1f} times; {differing} levels differ")
        parts.append(errors(context, found))
    cases = pd.concat(parts)
    print(cases.pivot_table("error", ["context", "method"], "target").round(2).to_string())
    if published:
        gaps = published_gaps(cases, published)
        print(f"Largest of {gaps.count()} gaps from the published errors: {gaps.max():.3f} point")
    if zones:
        zone_table(cases).to_csv(zones, index=False, lineterminator="\n")
