from collections import defaultdict

import numpy as np
import pytest

from priorcast import Panel
from priorcast.data import Calendar


@pytest.fixture(scope="session")
def simulate():
    """A plain period-by-period run of runs × periods of demand, scored after `skip` cycles."""

    def run(demand, level, review, lead_time, lost_sales, skip=20):
        net, due = np.full(len(demand), float(level)), defaultdict(float)
        served, left, short = (np.zeros(demand.shape) for _ in range(3))
        for period, wanted in enumerate(demand.T):
            if period % review == 0:
                due[period + lead_time] = level - net - sum(due.values())
            net = net + due.pop(period, 0)
            served[:, period], short[:, period] = np.clip(net, 0, wanted), wanted > net
            net = net - (served[:, period] if lost_sales else wanted)
            left[:, period] = np.maximum(net, 0)
        first = lead_time + skip * review
        cycles = (demand.shape[1] - first) // review
        wanted, served, left, short = (
            values[:, first : first + cycles * review].reshape(-1, review).mean(axis=1)
            for values in (demand, served, left, short)
        )
        return {
            "fill_rate": served.sum() / wanted.sum(),
            "cycle_fill_rate": (served[wanted > 0] / wanted[wanted > 0]).mean(),
            "service_level": (short == 0).mean(),
            "mean_on_hand": left.mean(),
        }

    return run


@pytest.fixture
def panel():
    """Twenty-four simulated items, from very slow to fast, with terms of their own."""
    random = np.random.default_rng(0)
    rates = np.geomspace(0.05, 300, 24)[:, None]
    attributes = {
        "lead": np.arange(24) % 4,
        "every": 1 + np.arange(24) % 3,
        "price": np.round(random.lognormal(2, 1.5, 24), 2),
        "goal": np.linspace(0.8, 0.99, 24),
    }
    return Panel(
        random.poisson(rates, (24, 30)) * 1.0,
        items=[f"part {number}" for number in range(24)],
        calendar=Calendar.starting("2022-01"),
        attributes=attributes,
    )
