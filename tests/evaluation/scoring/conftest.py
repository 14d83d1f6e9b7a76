import numpy as np
import pytest

from priorcast import Panel
from priorcast.data import Calendar


@pytest.fixture
def sales():
    """Twelve simulated items that sell every month, from 2024-01 to 2025-06."""
    demand = 1 + np.random.default_rng(0).poisson(np.geomspace(3, 200, 12)[:, None], (12, 18))
    names = [f"{number:05}" for number in range(101, 113)]
    return Panel(demand, items=names, calendar=Calendar.starting("2024-01"))


@pytest.fixture
def plan(sales):
    """A wide forecast of the last three months: each item's earlier mean."""
    level = sales.demand[:, :15].mean(axis=1).round(1)
    return sales.to_frame().iloc[:, 15:].apply(lambda _: level).reset_index()
