import re
from pathlib import Path

import pytest


@pytest.fixture
def plugin(cli):
    Path("mine.py").write_text(
        "import priorcast\n"
        "@priorcast.register_forecaster('last-year')\n"
        "def last_year(history):\n"
        "    'A year ago.'\n"
        "    return history[-12]\n"
    )
    Path("bad.py").write_text("import no_such_module")
    return ["--plugin", "bad.py", "--plugin", "mine.py"]


def test_the_list_shows_origins_and_parameters_and_reports_a_broken_plugin(cli, plugin):
    run = cli("plugins", *plugin)
    assert run.code == 0
    assert re.search(r"last-year +mine\.py +A year ago\.", run.out)
    assert re.search(r"gamma-poisson +built-in .*\n(.*\n)? +alpha=0\.5", run.out)
    assert re.search(r"bad\.py did not load.*no_such_module", run.err)


def test_check_passes_and_fails(cli, plugin):
    assert "passed" in cli("plugins", "check", "tabu").out
    for words in (["check", "last-year", *plugin], [*plugin, "check", "last-year"]):
        run = cli("plugins", *words)
        assert run.code == 2
        assert re.search(r"one period of history.*IndexError.*mine\.py, line 5", run.err)
