from pathlib import Path

import pytest

import priorcast
from priorcast.cli import main

PLUGIN = """
import dataclasses, sys
import numpy as np
import priorcast

@priorcast.register_forecaster("mine")
@dataclasses.dataclass(frozen=True)
class Mine:
    weight: float = 0.5
    def fit(self, panel):
        return self
    def predict(self, horizon):
        return np.ones((60, horizon))
    def {method}(self, *arguments):
        {bug}
"""


@pytest.mark.parametrize(
    ("method", "bug", "command"),
    [
        ("learn", "1 / 0", ["forecast"]),
        ("learn", "1 / 0", ["stock"]),
        ("search_space", "{}['x']", ["tune"]),
        ("explain", "1 / 0", ["forecast", "--explain", "why.csv"]),
        ("__post_init__", "1 / 0", ["forecast"]),
        ("fit", "sys.exit(0)", ["forecast"]),
    ],
)
def test_a_bug_in_a_plugin_gives_one_message_with_its_line(cli, method, bug, command):
    cli("examples")
    Path("mine.py").write_text(PLUGIN.format(method=method, bug=bug))
    run = cli(*command, "catalogue.csv", "--plugin", "mine.py", "--model", "mine")
    assert (run.code, len(run.err.splitlines())) == (2, 1)
    assert "mine.py, line 15" in run.err


def test_a_bug_of_our_own_is_not_blamed_on_a_plugin(monkeypatch):
    monkeypatch.setattr(priorcast, "forecast", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        main(["forecast", "catalogue.csv"])


def test_a_missing_plugin_file_is_an_error(cli):
    cli("examples")
    run = cli("forecast", "catalogue.csv", "--plugin", "none.py")
    assert (run.code, run.out) == (2, "")
    assert "--plugin none.py" in run.err
