import io
import sys
import time

import pytest

from priorcast import progress
from priorcast.execution.local import LocalRunner
from priorcast.execution.runner import run_all
from priorcast.progress import stage


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(text, screen):
    deadline = time.monotonic() + 20
    while text not in screen.getvalue():
        assert time.monotonic() < deadline, screen.getvalue()[-500:]
        time.sleep(0.02)


def test_a_slow_stage_shows_its_name_and_its_count(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with stage("Working"):
        with stage("Learning"):
            wait_for("Learning", screen)
        run_all(LocalRunner(1), lambda text: wait_for(text, screen), ["Chunks", "50%"], "Chunks")
    assert sys.stderr is screen


@pytest.mark.parametrize(("stream", "quiet"), [(Terminal, 60), (io.StringIO, 0)])
def test_quick_work_and_pipes_show_nothing(monkeypatch, stream, quiet):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet)
    monkeypatch.setattr(sys, "stderr", screen := stream())
    with stage("Reading"):
        time.sleep(0.05)
    assert screen.getvalue() == ""
