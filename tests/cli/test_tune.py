from pathlib import Path

import pandas as pd
import pytest

import priorcast

QUICK = ("tune", "catalogue.csv", "--budget", 60)


@pytest.fixture(autouse=True)
def examples(cli):
    cli("examples")


def test_tune_then_forecast_matches_python(cli):
    flags = ["--model", "tsb", "--metric", "rmsse", "--window", 9, "--holdout", 6, "--seed", 4]
    flags += ["--shrink", 0.25, "--bounds", "alpha-size=0.05,0.3", "--optimizer-param", "memory=4"]
    run = cli(*QUICK, *flags, "--save", "values.json", "-o", "scores.csv")
    assert run.code == 0 and "Holdout, 2025-07 to 2025-12" in run.err
    assert cli("forecast", "catalogue.csv", "--params", "values.json", "-o", "next.csv").code == 0

    result = priorcast.tune(
        "catalogue.csv",
        "tsb",
        metric="rmsse",
        window=9,
        holdout=6,
        seed=4,
        shrink=0.25,
        bounds={"alpha_size": (0.05, 0.3)},
        optimizer_params={"memory": 4},
        budget=60,
    )
    pd.testing.assert_frame_equal(pd.read_csv("scores.csv"), result.table)
    expected = priorcast.forecast("catalogue.csv", result.forecaster).table["mean"]
    pd.testing.assert_series_equal(pd.read_csv("next.csv")["mean"], expected)


def test_with_no_holdout_only_the_fit_is_printed(cli):
    run = cli(*QUICK, "--holdout", 0, "-o", "scores.csv")
    assert "tuned_fit" in run.out and "holdout" not in run.out and "every score is fit" in run.err
    assert pd.read_csv("scores.csv")["tuned_holdout"].isna().all()


def test_ctrl_c_keeps_the_trials_and_the_same_command_resumes(cli):
    Path("counted.py").write_text(
        "import pathlib, priorcast\n"
        "from priorcast.metrics import WAPE\n"
        "@priorcast.register_metric('counted')\n"
        "class Counted(WAPE):\n"
        "    def loss(self, cells):\n"
        "        with open('calls', 'a') as calls:\n"
        "            calls.write('.')\n"
        "        if pathlib.Path('calls').stat().st_size == 25:\n"
        "            raise KeyboardInterrupt\n"
        "        return super().loss(cells)\n"
    )
    command = ["tune", "catalogue.csv", "--model", "ses", "--shared", "--shrink", 0, "--budget", 30]
    command += ["--plugin", "counted.py", "--metric", "counted", "--save", "values.json"]
    command += ["--optimizer", "random", "--storage", "runs.db"]
    stopped = cli(*command)
    assert stopped.code == 130 and "resumes" in stopped.err and not Path("values.json").exists()
    resumed = cli(*command)
    assert resumed.code == 0 and "30 evaluations" in resumed.err
    assert Path("calls").stat().st_size < 25 + 20


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--save", "catalogue.csv"], "catalogue.csv"),
        (["--save", "same.csv", "-o", "same.csv"], "each its own file"),
        (["--storage", "runs.db"], "--optimizer tpe"),
        (["--optimizer", "tpe", "--storage", "catalogue.csv"], "cannot be opened"),
        (["--shrink", "lots"], "shrink is 'lots'"),
        (["--bounds", "alpha=0:5"], "two numbers"),
        (["--holdout", 30, "--window", 12], "too short"),
    ],
)
def test_mistakes_exit_with_2_and_leave_the_input_alone(cli, flags, message):
    before = Path("catalogue.csv").read_bytes()
    run = cli(*QUICK, *flags)
    assert run.code == 2 and message in run.err
    assert Path("catalogue.csv").read_bytes() == before
