import numpy as np
import pytest
from distributed import Client, LocalCluster

from priorcast import Panel
from priorcast.data import Calendar


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    """Two worker processes on loopback, which their nannies restart."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as connection,
    ):
        yield connection


@pytest.fixture
def panel():
    """Thirty simulated items, some starting late."""
    random = np.random.default_rng(0)
    demand = random.poisson(random.gamma(1, 8, (30, 1)) * random.gamma(5, 0.2, (30, 40))) * 1.0
    demand[::7, :9] = demand[20:, :2] = np.nan
    names = [f"part {number:02}" for number in range(30)]
    return Panel(demand, items=names, calendar=Calendar.starting("2022-01"))
