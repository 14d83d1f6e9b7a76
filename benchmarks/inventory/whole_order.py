"""A simulated distributor's order: what it flags, and what a budget and minimums cost in time."""

import time
import warnings
from functools import partial
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd

import priorcast
from priorcast.inventory.ordering import selection


def distributor(size=1_500, suppliers=25, seed=0):
    """Three years of sales and an item list. One item in 50 has a recent one-off sale."""
    random = np.random.default_rng(seed)
    rates = random.lognormal(2, 1.5, size)
    sold = random.poisson(rates[:, None] * random.gamma(6, 1 / 6, (size, 36))).astype(float)
    sold[::50, -2] += np.ceil(12 * rates[::50] + 10)
    sold[7::60, -6:], sold[11::40, :-2] = 0, 0
    names = pd.Index([f"P{number:04}" for number in range(size)], name="item")
    months = pd.period_range("2023-01", periods=36, freq="M").astype(str)
    shares = 1 / np.arange(1, suppliers + 1) ** 1.3
    supplier = random.choice(suppliers, size, p=shares / shares.sum())
    days = random.choice([14, 30, 45, 60], suppliers)[supplier]
    items = {
        "Description": [f"Product {number}" for number in range(size)],
        "Supplier": [f"Supplier {number + 1}" for number in supplier],
        "Supplier part no": [f"S-{7 * number:05}" for number in range(size)],
        "On hand": np.round(rates * (days / 30 + 1.5) * random.lognormal(0, 0.6, size)),
        "Lead time (days)": days,
        "Pack size": random.choice([1, 1, 6, 12, 24], size),
        "Unit cost": (random.lognormal(3, 1, size) / rates**0.3).round(2),
        "Currency": "EUR",
    }
    return pd.DataFrame(sold, names, months), pd.DataFrame(items, names).reset_index()


def ranking_gap(size, share):
    """The share of the best gain in fill rate that the ranking alone misses."""
    sales, items = distributor(size, suppliers=4, seed=size)
    run = partial(priorcast.order, sales, "gamma-poisson", items=items)
    value = run().summary["value"]
    run = partial(run, min_value=value / 20)
    none, rates = run(max_value=0).summary["fill_rate"], []
    for exact_up_to in (0, 10**6):
        with mock.patch.object(selection, "_EXACT_UP_TO", exact_up_to):
            rates.append(run(max_value=share * value).summary["fill_rate"] - none)
    return 1 - rates[0] / rates[1]


def main():
    warnings.simplefilter("ignore")
    gaps = [ranking_gap(size, share) for size in (300, 500) for share in (0.2, 0.5, 0.8)]
    print("The ranking misses this of the solver's gain:", *(f"{gap:.2%}" for gap in gaps))
    sales, items = distributor()
    table = priorcast.order(sales, items=items).table
    lines, called = table["order"] > 0, table["priority"].notna()
    print(table["attention"].str.split("; ").explode().value_counts().to_string())
    print(f"Called: {called.mean():.1%} of the items, {called[lines].mean():.1%} of the lines")
    sales, items = distributor(5_000)
    with TemporaryDirectory() as folder:
        budget = 0.7 * priorcast.order(sales, items=items).summary["value"]
        limits = {"min_value": 8_000, "max_value": budget}
        for options in ({}, limits, limits | {"documents": folder}):
            start = time.process_time()
            priorcast.order(sales, items=items, jobs=1, **options)
            print(f"{', '.join(options) or 'plain'}: {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    main()
