"""A cluster of its own for each test, since each one breaks it."""

import threading
import time

import pytest
from distributed import Client, LocalCluster

from priorcast import PriorcastError, PriorcastWarning
from priorcast.execution import cluster as running
from priorcast.execution.catalogue import open_catalogue


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    for name, seconds in {"WORKER_WAIT": 1, "RESTART": 0.2, "POLL": 0.1, "ANSWER": 3}.items():
        monkeypatch.setattr(running, f"_{name}_SECONDS", seconds)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    ) as started:
        yield started


def run_while(accident, cluster, panel):
    with Client(cluster.scheduler_address, set_as_default=False, timeout=2) as client:
        catalogue = open_catalogue(panel, {}, client=client)
        threading.Timer(0.3, accident).start()
        catalogue.map(lambda chunk: time.sleep(0.5), items_per_chunk=1, label="Work")


def test_losing_the_last_worker_is_said_and_the_wait_ends(cluster, panel):
    with (
        pytest.warns(PriorcastWarning, match="no workers; waiting"),
        pytest.raises(PriorcastError, match="has had no workers for 1 s"),
    ):
        run_while(lambda: cluster.scale(0), cluster, panel)


def test_losing_the_scheduler_is_one_error(cluster, panel):
    with pytest.raises(PriorcastError, match="connection to the Dask scheduler was lost"):
        run_while(lambda: cluster.sync(cluster.scheduler.close), cluster, panel)
