"""The fill rate that a 95% target delivers in plain simulation, when deliveries vary.

Demand is weekly and Poisson, and a delivery takes 3 to 9 weeks. `stock` sets one level, which is
kept for many years. `order` is called at each review with the stock and the open orders.
"""

import itertools
import warnings

import numpy as np
import pandas as pd

import priorcast
from benchmarks.measuring import print_table

RATES = np.array([0.7, 5.0, 40.0, 300.0])
FIRST_DAY, WEEKS_SOLD = pd.Timestamp("2020-01-06"), 156
TODAY = FIRST_DAY + pd.Timedelta(weeks=WEEKS_SOLD)


def sales_of(rates):
    """Their means are the rates, so that only the lead time is in doubt."""
    weeks = pd.date_range(FIRST_DAY, periods=WEEKS_SOLD, freq="7D").strftime("%Y-%m-%d")
    units = np.diff(np.round(np.outer(rates, np.arange(WEEKS_SOLD + 1))))
    return pd.DataFrame(units, pd.Index([f"i{k}" for k in range(len(rates))], name="item"), weeks)


def arrival_days(generator, items, orders, review, overtaking):
    """Items × orders. Without overtaking, an order waits for the one before it."""
    days = 7 * review * np.arange(orders) + generator.integers(21, 64, (items, orders))
    return days if overtaking else np.maximum.accumulate(days, axis=1)


def purchases_of(generator, items, review, overtaking):
    """Three years of them. Those that have not come are open."""
    arrivals = arrival_days(generator, len(items), WEEKS_SOLD // review, review, overtaking)
    item, order = np.indices(arrivals.shape).reshape(2, -1)
    received = pd.Series(FIRST_DAY + pd.to_timedelta(arrivals.ravel(), "D"))
    ordered = FIRST_DAY + pd.to_timedelta(7 * review * order, "D")
    columns = {"item": np.array(items)[item], "supplier": "Acme", "ordered": ordered}
    return pd.DataFrame(columns | {"received": received.where(received < TODAY)})


def delivered(generator, rates, stock, decide, review, weeks, *, lost_sales, overtaking):
    """Each item's units served and asked, day by day. `decide` gets the stock and the orders."""
    arrivals = arrival_days(generator, len(rates), weeks // review, review, overtaking)
    orders, served, asked = np.zeros(arrivals.shape), *np.zeros((2, len(rates)))
    for day in range(7 * review * (weeks // review)):
        stock = stock + (orders * (arrivals == day)).sum(axis=1)
        if day % (7 * review) == 0:
            orders[:, day // (7 * review)] = decide(stock, orders * (arrivals > day), day)
        wanted = generator.poisson(rates / 7)
        sold = np.clip(stock, 0, wanted)
        stock = stock - (sold if lost_sales else wanted)
        if day >= 7 * 20:
            served, asked = served + sold, asked + wanted
    return served, asked


def keeping(levels):
    return lambda stock, waiting, day: np.maximum(levels - stock - waiting.sum(axis=1), 0)


def ordering(sales, review, options):
    def decide(stock, waiting, day):
        item, order = np.nonzero(waiting)
        due = TODAY + pd.to_timedelta(7 * review * order + 42 - day, "D")
        lines = {"item": sales.index[item], "due": due, "quantity": waiting[item, order]}
        given = {"on_hand": pd.Series(stock, sales.index), "open_orders": pd.DataFrame(lines)}
        return priorcast.order(sales, "poisson", **given, **options).table["order"].to_numpy()

    return decide


def fill_rates(job, told, review, *, lost_sales, overtaking, copies, weeks):
    """One for each of `RATES`. The lead time is `told` as its mean, a range, or by purchases."""
    generator, rates = np.random.default_rng(0), np.repeat(RATES, copies)
    sales = sales_of(rates)
    options = {"review": review, "lost_sales": lost_sales, "jobs": 1}
    options["lead_time"] = "3-9 weeks" if told == "range" else "6w"
    if told == "purchases":
        options["purchases"] = purchases_of(generator, sales.index, review, overtaking)
    levels = priorcast.stock(sales, "poisson", **options).table["order_up_to"].to_numpy(float)
    decide = keeping(levels) if job == "stock" else ordering(sales, review, options)
    system = {"lost_sales": lost_sales, "overtaking": overtaking}
    served, asked = delivered(generator, rates, levels, decide, review, weeks, **system)
    return served.reshape(-1, copies).sum(axis=1) / asked.reshape(-1, copies).sum(axis=1)


def main(jobs: str = "stock,order", told: str = "mean,range,purchases", copies: int = 25):
    warnings.simplefilter("ignore")
    rows, both = [], (False, True)
    for case in itertools.product(jobs.split(","), told.split(","), (1, 4), both, both):
        job, how, review, lost_sales, overtaking = case
        # Waiting for earlier orders lengthens the times, which only the purchases show.
        if overtaking or how == "purchases":
            system = {"lost_sales": lost_sales, "overtaking": overtaking}
            weeks = 500 if job == "stock" else 20 + 30 * review
            found = fill_rates(job, how, review, **system, copies=copies, weeks=weeks)
            by_rate = {f"{rate:g} a week": each for rate, each in zip(RATES, found, strict=True)}
            rows.append({"job": job, "told": how, "review": review, **system, **by_rate})
    print_table(rows)
