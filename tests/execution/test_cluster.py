import os

import pandas as pd
import pytest

import priorcast
from priorcast import InputError, PluginError, PriorcastError
from priorcast.execution.catalogue import open_catalogue

JOBS = {
    "pooled": lambda data, **run: priorcast.forecast(data, horizon=3, **run),
    "mcmc": lambda data, **run: priorcast.forecast(data, "gaussian-regression", horizon=2, **run),
    "backtest": lambda data, **run: priorcast.backtest(
        data, ["pooled", "sba"], horizon=2, windows=2, **run
    ),
    "tune": lambda data, **run: priorcast.tune(data, "expected-value", budget=300, **run),
    "stock": lambda data, **run: priorcast.stock(
        data, review=1, lead_time=2, fill_rate=0.95, scope="catalogue", **run
    ),
    "lost sales": lambda data, **run: priorcast.stock(
        data, model="gamma-poisson", review=1, lead_time=2, fill_rate=0.9, lost_sales=True, **run
    ),
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
@pytest.mark.usefixtures("large_folders")
def test_results_are_the_same_serially_on_cores_and_on_a_cluster(job, panel, client, tmp_path):
    for number in range(3):
        part = panel.to_frame().iloc[10 * number : 10 * number + 10].dropna(axis=1, how="all")
        part.reset_index().to_parquet(tmp_path / f"part.{number}.parquet")
    serial, *others = (
        result.table.drop(columns="seconds", errors="ignore")
        for result in [
            job(panel, jobs=1),
            job(panel, jobs=2),
            job(panel, client=client),
            job(tmp_path, client=client),
        ]
    )
    for other in others:
        pd.testing.assert_frame_equal(other, serial, rtol=1e-9)


def test_a_worker_stopped_in_mid_run_loses_nothing(panel, client, tmp_path):
    def work(chunk):
        if "part 13" in chunk.items and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return chunk.items

    parts = open_catalogue(panel, {}, client=client).map(work, items_per_chunk=3, label="Work")
    assert sum(parts, ()) == panel.items
    assert (tmp_path / "died").exists()


def test_a_plugin_file_runs_on_workers_through_the_command(panel, client, cli, tmp_path):
    panel.to_frame().to_csv("sales.csv")
    (tmp_path / "mine.py").write_text(
        "import os, priorcast\n"
        "def process(history): return os.getpid()\n"
        "priorcast.register_forecaster('process', process)\n"
    )
    flags = ["--plugin", "mine.py", "--model", "process", "--scheduler", client.scheduler.address]
    assert cli("forecast", "sales.csv", *flags, "-o", "out.csv").code == 0
    assert set(pd.read_csv("out.csv")["mean"]) <= set(client.run(os.getpid).values())


def test_a_package_missing_on_the_workers_is_named(panel, client, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def model(history): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(PluginError, match="Install only_here on every worker"):
        priorcast.forecast(panel, __import__("only_here").model, client=client)


def test_workers_of_another_version_are_refused(panel, client, monkeypatch):
    monkeypatch.setattr("priorcast.execution.cluster.__version__", "99")
    with pytest.raises(PriorcastError, match="Install priorcast 99"):
        priorcast.forecast(panel, "mean", client=client)


def test_an_address_is_not_a_client(panel):
    with pytest.raises(InputError, match=r"dask\.distributed\.Client"):
        priorcast.forecast(panel, "mean", client="scheduler")
