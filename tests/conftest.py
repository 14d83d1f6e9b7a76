import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from priorcast.cli import main

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

# Other people's data is not shipped. Tests that need it skip unless this folder holds it.
OUTSIDE = Path(os.environ.get("PRIORCAST_TEST_DATA", Path(__file__).parents[2] / "shared"))


def pytest_addoption(parser):
    parser.addoption("--require-libraries", action="store_true", help="Never skip for a library.")


def pytest_runtest_setup(item):
    needed = [name for mark in item.iter_markers("libraries") for name in mark.args]
    if missing := ", ".join(name for name in needed if not find_spec(name)):
        stop = pytest.fail if item.config.getoption("--require-libraries") else pytest.skip
        stop(f"{missing} is not installed")


def _outside(name):
    if not (OUTSIDE / name).is_dir():
        pytest.skip(f"PRIORCAST_TEST_DATA has no {name} folder")
    return OUTSIDE / name


@pytest.fixture(scope="session")
def real_data():
    """The folder of hospital.csv, carparts.csv, auto.csv and raf.csv."""
    return _outside("data")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of order_up_to.csv and published_errors.csv."""
    return _outside("reference")


@pytest.fixture
def large_folders(monkeypatch):
    """Leave every folder of Parquet files to the workers, as if it were too large to read whole."""
    monkeypatch.setattr("priorcast.execution.folders.partitions._READ_WHOLE_CELLS", 0)
    monkeypatch.setattr("priorcast.execution.folders.item_rows._USUAL_CELLS", 1)


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in a scratch folder: cli("forecast", path, ...)."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        return Run(ended.value.code or 0, *capsys.readouterr())

    return run
