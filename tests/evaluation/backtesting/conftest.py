import numpy as np
import pytest

from priorcast import Panel
from priorcast.data import Calendar


@pytest.fixture
def panel():
    """Twelve simulated items over 30 months; the first starts late and the second has a gap."""
    random = np.random.default_rng(0)
    demand = random.poisson(np.geomspace(0.5, 80, 12)[:, None] * random.gamma(6, 1 / 6, (12, 30)))
    demand = demand.astype(float)
    demand[0, :24] = demand[1, 28] = np.nan
    names = [f"part {number:02}" for number in range(12)]
    return Panel(demand, items=names, calendar=Calendar.starting("2022-01"))
