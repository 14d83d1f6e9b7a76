import signal
import subprocess
import sys
from pathlib import Path

import pytest

from priorcast.cli.flags import parse_params

COMMAND = [sys.executable, "-m", "priorcast"]


def test_help_loads_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "priorcast", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "forecast" in run.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "optuna", "matplotlib"}


def test_examples_never_replace_a_users_file(cli):
    Path("catalogue.csv").write_text("mine")
    assert cli("examples").code == 2
    assert Path("catalogue.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--model", "nope"], "The choices are"),
        (["--quantiles", "a"], "--quantiles a"),
        (["--param", "alpha"], "NAME=VALUE"),
        (["--param", "a=1", "--params", "x.json"], "give one"),
        (["-o", "catalogue.csv"], "input"),
        (["-o", "a.csv", "--explain", "a.csv"], "its own file"),
        (["--model", "mean", "--explain", "a.csv"], "no explain"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(cli, flags, message):
    cli("examples")
    run = cli("forecast", "catalogue.csv", *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert len(run.err.splitlines()) == 1


def test_names_cannot_act_on_the_terminal(cli):
    Path("sales.csv").write_text("item,2024-01,2024-02\n[b]\x1b[2Jx,1,2\n")
    run = cli("forecast", "sales.csv", "--model", "mean", "--horizon", 1)
    assert run.out.splitlines()[1].split()[:3] == [r"[b]\x1b[2Jx", "2024-03", "1.500"]


def test_parameters_are_typed():
    pairs = ["a=1", "b=0.5,2", "c=true", "d=none", "e=flat"]
    assert parse_params(pairs) == {"a": 1, "b": (0.5, 2), "c": True, "d": None, "e": "flat"}


def test_a_closed_pipe_ends_quietly(cli):
    cli("examples")
    words = [*COMMAND, "forecast", "catalogue.csv", "--model", "mean", "--horizon", "200"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline().startswith("item")
        run.stdout.close()
        assert "Broken" not in run.stderr.read()
    assert run.returncode == 141


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_quietly_and_writes_nothing(cli, tmp_path, jobs):
    cli("examples")
    Path("slow.py").write_text(
        "import time, priorcast\n"
        "def slow(history): print('started', flush=True); time.sleep(60)\n"
        "priorcast.register_forecaster('slow', slow)\n"
    )
    flags = ["--plugin", "slow.py", "--model", "slow", "--jobs", jobs, "-o", "out.csv"]
    with subprocess.Popen(
        [*COMMAND, "forecast", "catalogue.csv", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits an ignored interrupt.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        assert run.stdout.readline().startswith("started")
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=50)[1]
    assert run.returncode == 130
    assert not list(tmp_path.glob("*out*"))
