import io
import os
import threading
import time

import numpy as np
import pytest

import priorcast
from priorcast import InputError, Panel, PluginError, PriorcastError, PriorcastWarning
from priorcast.errors import warn
from priorcast.execution import local, progress, sampling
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


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_alone(panel, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    run(panel, lambda chunk: time.sleep(0.001))
    assert ("Work" in stream.getvalue()) == terminal


def test_the_sample_ignores_order_and_demand_and_misses_no_group(monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ITEMS", 20)
    panel = Panel(np.ones((500, 2)), groups=["big"] * 497 + ["small"] * 3)
    shuffled = panel.take(np.random.default_rng(0).permutation(500))
    other = Panel(np.zeros((500, 3)), items=shuffled.items, groups=shuffled.groups)
    sample = sampling.sample_of(panel)
    assert sorted(sample.items) == sorted(sampling.sample_of(other).items)
    assert list(sample.groups) == ["big"] * 17 + ["small"] * 3
