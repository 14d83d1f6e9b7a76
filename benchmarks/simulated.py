"""Simulated catalogues of many kinds, for checking `pooled`, and of any size, for timing."""

import numpy as np
import pandas as pd

KINDS = {
    "steady": {"drift": 0.0},
    "wandering": {"drift": 0.1, "reverts": 0.15, "level": 20.0},
    "drifting": {"drift": 0.12},
    "opposite-seasons": {"season": 1.2, "patterns": 4, "level": 15.0},
    "sparse-seasons": {"season": 1.0, "patterns": 2, "level": 1.0},
    "own-seasons": {"season": 0.4, "patterns": 0, "level": 40.0},
    "trends": {"slope": 0.025, "level": 60.0},
    "steep-trends": {"slope": 0.07, "level": 1000.0, "noise": 0.04},
    "launches": {"launched": 0.6, "level": 8.0},
    "obsolescence": {"dying": 0.02, "level": 1.5},
    "lumps": {"level": 0.15, "spread": 0.7, "size": 12.0},
    "huge": {"level": 2e5, "spread": 2.0, "noise": 0.08, "drift": 0.02},
    "shifts": {"level": 80.0, "jumps": 0.03, "noise": 0.1},
    "withdrawals": {"dying": 0.015, "fade": 0.05, "level": 30.0},
    "promotions": {"bursts": 0.12, "level": 25.0, "drift": 0.02},
    "steady-lumps": {"level": 0.25, "spread": 0.5, "size": 2.5, "drift": 0.0, "noise": 0.0},
    "shared-growth": {"growth": 0.02, "level": 20.0},
    "shared-decline": {"growth": -0.02, "level": 20.0},
    "shared-dip": {"dip": 0.4, "level": 20.0},
    "standing-orders": {"standing": 0.3, "level": 8.0},
    "unrelated": {"spread": 3.0, "mixed": True},
}


def simulate(generator, items, periods, *, mixed=False, length=12, **settings):
    """Demand, items × periods. With `mixed`, every item draws its own kind."""
    if mixed:
        kinds = [kind for kind in KINDS.values() if "mixed" not in kind]
        own = [kinds[k] | settings for k in generator.integers(len(kinds), size=items)]
        return np.vstack([simulate(generator, 1, periods, length=length, **kind) for kind in own])
    return _catalogue(generator, items, periods, length, **settings)


def _catalogue(
    generator, items, periods, length, *, level=4.0, spread=1.2, drift=0.04, slope=0.0, jumps=0.0,
    noise=0.2, size=1.0, season=0.0, patterns=1, launched=0.0, dying=0.0, reverts=0.0, padded=0.5,
    fade=3.0, bursts=0.0, growth=0.0, dip=0.0, standing=0.0, exposure=1.0,
):  # fmt: skip
    def normal(*shape):
        return generator.standard_normal(shape)

    def varied(value):
        return value * np.exp(0.5 * normal(items, 1))

    time = np.arange(periods)
    steps = varied(drift) * generator.standard_t(5, (items, periods)) * 0.77
    steps += 0.4 * normal(items, periods) * (generator.random((items, periods)) < jumps)
    steps -= steps.var(axis=1, keepdims=True) / 2 * (not reverts)
    slopes = slope * normal(items, 1)
    path = drift * normal(items) / np.sqrt(2 * reverts) if reverts else np.zeros(items)
    for column in steps.T:
        column[:] = path = (1 - reverts) * path + column + slopes[:, 0]
        slopes = 0.98 * slopes + 0.2 * slope * normal(items, 1)
    log_rate = np.log(level) + spread * normal(items, 1) + steps
    log_rate += _seasons(generator, items, length, patterns)[:, time % length] * season
    log_rate += growth * time + np.log1p(-dip) * (np.abs(time - 0.6 * periods) < 0.06 * periods)
    if bursts:
        promoted = generator.random((items, periods)) < varied(bursts)
        log_rate += promoted * (varied(0.9) + 0.3 * normal(items, periods))
    rate = exposure * np.exp(log_rate + varied(noise) * normal(items, periods))
    late = generator.random((items, 1)) < launched
    age = time - generator.integers(periods, size=(items, 1))
    rate *= np.where(late, -np.expm1(-(age.clip(0) + 1) / varied(2.0)), 1.0)
    if dying:
        end = generator.geometric(dying, (items, 1)) - 12 * (generator.random((items, 1)) < 0.2)
        rate *= np.exp(-(time - end).clip(0) / varied(fade))
    orders = generator.poisson(rate.clip(max=1e12))
    extra = (size - 1) * np.exp(normal(items, 1) - 0.5) * np.exp(0.6 * normal(items, periods))
    demand = (orders + generator.poisson(orders * extra)).astype(float)
    if standing:
        fixed = generator.random(items) < standing
        demand[fixed] = np.maximum(demand[fixed, :1], 1)
    before = np.where(generator.random((items, 1)) < padded, 0.0, np.nan)
    return np.where(late & (age < 0), before, demand)


def _seasons(generator, items, length, patterns):
    """Log profiles: `patterns` shared ones in opposite pairs, or with 0 one for each item."""
    count = patterns or items
    angle = 2 * np.pi * np.arange(length) / length
    shapes = sum(
        np.cos(k * angle + generator.uniform(0, 2 * np.pi, (count, 1))) / k**1.5 for k in (1, 2, 3)
    )
    if patterns > 1:
        shapes[1::2] = -shapes[0:-1:2]
    chosen = shapes[generator.integers(count, size=items) if patterns else np.arange(items)]
    return chosen * np.exp(0.2 * generator.standard_normal((items, 1)))


def large_catalogue(items, periods, first_item=0, frequency="M"):
    """One row an item: drifting levels from sparse to busy, a third seasonal, some lumpy."""
    random = np.random.default_rng(first_item)
    level = random.normal(1, 1.8, (items, 1))
    drift = random.normal(0, 0.4 / np.sqrt(periods), (items, periods)).cumsum(axis=1)
    swing = 0.5 * (random.random((items, 1)) < 1 / 3)
    half_years = 2 * np.arange(periods) / {"M": 12, "W": 52.18, "D": 365.25}[frequency]
    season = swing * np.cos(np.pi * (half_years + random.integers(2, size=(items, 1))))
    excess = random.lognormal(0, 1.2, (items, 1))
    demand = random.negative_binomial(np.exp(level + drift + season) / excess, 1 / (1 + excess))
    names = pd.Index([f"P{first_item + row:07}" for row in range(items)], name="item")
    starts = pd.period_range(end="2025-12-28", periods=periods, freq=frequency).start_time
    return pd.DataFrame(demand, names, starts.strftime("%Y-%m" if frequency == "M" else "%Y-%m-%d"))


def large_shop(items, weeks):
    """Weekly sales, an item list with stock, lead times, packs and costs, and open orders."""
    random = np.random.default_rng(1)
    sales = large_catalogue(items, weeks, frequency="W")
    weekly, lead_time = sales.iloc[:, -13:].mean(axis=1), random.integers(1, 5, items)
    holding_cost = random.lognormal(-2, 0.7, items).round(3)
    item_list = pd.DataFrame(
        {
            "on_hand": random.poisson(weekly * random.uniform(0, 4, items)),
            "lead_time": lead_time,
            "pack_size": random.choice([1, 1, 6, 12], items),
            "holding_cost": holding_cost,
            "shortage_cost": (holding_cost * random.uniform(4, 40, items)).round(2),
        },
        sales.index,
    )
    due = pd.Timestamp(sales.columns[-1]) + pd.to_timedelta(
        7 * random.integers(1, lead_time + 1), "D"
    )
    open_orders = pd.DataFrame(
        {"due": due, "quantity": 1 + random.poisson(2 * weekly)}, sales.index
    )
    return sales, item_list, open_orders[random.random(items) < 0.6]
