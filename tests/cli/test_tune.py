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


def test_a_functions_whole_number_keyword_is_tuned_saved_and_blended(cli):
    Path("mine.py").write_text(
        "import functools, priorcast\n"
        "@functools.cache\n"
        "def start(window): return -window\n"
        "@priorcast.register_forecaster('recent')\n"
        "def recent(history, *, window: int = 6): return history[start(window):].mean()\n"
    )
    # The mean of four periods is the level, and no other window up to 7 gives that.
    priorcast.Panel([[9, 11, 30, 10] * 9]).to_frame().to_csv("cycle.csv")
    command = ["tune", "cycle.csv", "--plugin", "mine.py", "--model", "recent", "--shrink", 0]
    command += ["--bounds", "window=2,7", "--metric", "rmsse", "--save", "values.json"]
    workers = ["--optimizer", "qmc", "--storage", "runs.db", "--optimizer-param", "workers=2"]
    for flags in ([], [*workers, "--budget", 34]):
        assert cli(*command, *flags).code == 0
        assert '{"window": 4}' in Path("values.json").read_text()
    run = cli("forecast", "cycle.csv", "--plugin", "mine.py", "--model", "blend:values.json+zero")
    assert run.code == 0 and "weights are values.json " in run.err


def test_the_horizon_the_discount_and_borrowing_reach_the_search(cli):
    run = cli(*QUICK, "--horizon", 3, "--bounds", "discount=0.5,1", "--borrow", 0.7, "--shrink", 0)
    assert run.code == 0 and "1 to 3 months ahead" in run.err and "pulled 70%" in run.err


def test_choices_are_tuned_saved_and_used(cli):
    Path("mine.py").write_text(
        "import numpy, priorcast\n"
        "@priorcast.register_forecaster('summary')\n"
        "def summary(history, *, kind='max', doubled=True):\n"
        "    return getattr(numpy, kind)(history) * (1 + doubled)\n"
    )
    priorcast.Panel([[9, 10, 11] * 12]).to_frame().to_csv("cycle.csv")
    common = ["cycle.csv", "--plugin", "mine.py"]
    bounds = ["--bounds", "kind=min,mean", "--bounds", "doubled=true,false"]
    assert cli("tune", *common, "--model", "summary", *bounds, "--save", "values.json").code == 0
    assert '{"kind": "mean", "doubled": false}' in Path("values.json").read_text()
    assert cli("forecast", *common, "--params", "values.json", "-o", "next.csv").code == 0
    assert set(pd.read_csv("next.csv")["mean"]) == {10}
