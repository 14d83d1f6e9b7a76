import os
import threading

import numpy as np
import pytest

import priorcast
from priorcast import InputError, Panel, PluginError, PriorcastError, PriorcastWarning
from priorcast.errors import warn
from priorcast.execution import local, sampling
from priorcast.execution.catalogue import open_catalogue


def run(panel, work, size=4, **options):
    return open_catalogue(panel, {}, **options).map(work, items_per_chunk=size, label="Work")


def test_chunks_are_bounded_and_in_order(panel):
    parts = run(panel, lambda chunk: chunk.items)
    assert max(map(len, parts)) == 4
    assert sum(parts, ()) == panel.items


def test_a_model_that_promises_nothing_sees_every_item(panel):
    assert run(panel, len, size=None, jobs=2) == [30]


def test_a_small_job_stays_in_this_process_and_a_long_one_spreads(panel, monkeypatch):
    assert set(run(panel, lambda chunk: os.getpid())) == {os.getpid()}
    monkeypatch.setattr(local, "_WORTH_A_POOL_SECONDS", 0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    first, *rest = run(panel, lambda chunk: os.getpid())
    assert first == os.getpid()
    assert first not in rest


@pytest.mark.parametrize("jobs", [1, 2])
def test_failing_items_are_named_and_the_rest_kept(panel, jobs):
    def model(history):
        return 1 / (len(history) - 31)

    short = [name for name, row in zip(panel.items, panel.observed, strict=True) if sum(row) == 31]
    with pytest.warns(PriorcastWarning, match="ZeroDivisionError.*5 items: part 00, part 07"):
        result = priorcast.forecast(panel, model, horizon=1, jobs=jobs)
    assert list(result.failures) == short
    assert list(result.table["item"]) == [name for name in panel.items if name not in short]
    assert result.distribution.shape == (25, 1)


def test_work_that_always_fails_stops_without_trying_every_item():
    calls = []
    with pytest.raises(PluginError, match="Work failed: ZeroDivisionError"):
        run(Panel(np.ones((4000, 2))), lambda chunk: calls.append(1) or 1 / 0, size=2000)
    assert len(calls) < 100


def test_a_mistake_in_the_input_stops_the_job(panel):
    with pytest.raises(InputError, match="item column 'cost'"):
        run(panel, lambda chunk: chunk.attribute("cost"), jobs=2)


def test_warnings_from_chunks_are_merged(panel):
    with pytest.warns(PriorcastWarning) as caught:
        run(panel, lambda chunk: warn("Odd", chunk.items[:1]), size=10, jobs=2)
    assert [str(each.message) for each in caught] == ["Odd (3 items: part 00, part 10, part 20)"]


def test_a_killed_process_loses_nothing(panel, tmp_path):
    def work(chunk):
        if "part 13" in chunk.items and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return chunk.items

    assert sum(run(panel, work, jobs=2), ()) == panel.items
    assert (tmp_path / "died").exists()


def test_what_cannot_travel_says_so(panel):
    lock = threading.Lock()
    with pytest.raises(PriorcastError, match=r"cannot be sent.*--jobs 1"):
        run(panel, lambda chunk: lock.locked(), jobs=2)


def test_the_sample_ignores_order_and_demand_and_misses_no_group(monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ITEMS", 20)
    panel = Panel(np.ones((500, 2)), groups=["big"] * 497 + ["small"] * 3)
    shuffled = panel.take(np.random.default_rng(0).permutation(500))
    other = Panel(np.zeros((500, 3)), items=shuffled.items, groups=shuffled.groups)
    sample = sampling.sample_of(panel)
    assert sorted(sample.items) == sorted(sampling.sample_of(other).items)
    assert list(sample.groups) == ["big"] * 17 + ["small"] * 3


def test_minus_one_job_is_a_process_for_each_core(panel, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    catalogue = open_catalogue(panel, {}, jobs=-1)
    processes = catalogue.map(lambda chunk: os.getpid(), items_per_chunk=100, label="Work")
    assert len(processes) == 2
    assert os.getpid() not in processes
    with pytest.raises(InputError, match="-1 for all cores"):
        open_catalogue(panel, {}, jobs=-2)


def test_a_result_too_long_for_a_sheet_is_refused_before_any_work(cli, monkeypatch):
    monkeypatch.setattr("priorcast.forecasting.job.learn", None)
    priorcast.Panel(np.ones((300, 4))).to_frame().to_csv("sales.csv")
    run = cli("forecast", "sales.csv", "--horizon", 5000, "-o", "out.xlsx")
    assert (run.code, "1,500,000 rows do not fit a sheet" in run.err) == (2, True)
