from functools import partial
from pathlib import Path

import pytest

import priorcast
from examples import demo
from priorcast.cli import main
from priorcast.plugins import registry


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["examples"])
    yield
    registry._shared_registry.cache_clear()


def test_each_job_fits_a_screen(shop, monkeypatch, capsys):
    monkeypatch.setattr(priorcast, "tune", partial(priorcast.tune, budget=50))
    demo.main()
    jobs = capsys.readouterr().out.split("\n== ")[1:]
    assert len(jobs) == 4
    assert all(len(job.splitlines()) <= 24 for job in jobs)
    assert Path("order.xlsx").exists()
    assert Path("report.html").exists()


def test_a_loss_is_called_a_loss():
    assert demo.against(5.5, 5) == "10% above"
    assert demo.against(4.5, 5) == "10% below"
