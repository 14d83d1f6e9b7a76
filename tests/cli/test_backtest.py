from pathlib import Path

import pandas as pd
import pytest

import priorcast

EXAMPLES = Path(priorcast.__file__).parent / "data" / "examples"
CATALOGUE = EXAMPLES / "catalogue.csv"


def test_a_short_single_series_needs_no_flags(cli):
    Path("sales.csv").write_text("month,demand\n2024-01,3\n2024-02,5\n2024-03,4\n2024-04,6\n")
    run = cli("backtest", "sales.csv")
    assert run.code == 0
    assert len(run.out.splitlines()) == 7 and "Best by mape" in run.err


def test_the_command_writes_what_the_function_gives(cli):
    flags = ["--models", "naive,ses:alpha=0.3", "--horizon", 2, "--windows", 3, "--step", 2]
    files = ["-o", "scores.csv", "--by-item", "items.csv", "--forecasts", "forecasts.csv"]
    assert cli("backtest", CATALOGUE, *flags, "--sliding", 12, *files).code == 0
    result = priorcast.backtest(CATALOGUE, flags[1], horizon=2, windows=3, step=2, sliding=12)
    scores = pd.read_csv("scores.csv")
    wanted = {"model", "mape", "smape", "wape", "mase", "rmsse", "bias", "wql", "coverage"}
    assert wanted | {"seconds"} <= set(scores)
    assert scores["wql"].tolist() == pytest.approx(result.table["wql"].tolist())
    assert len(pd.read_csv("items.csv")) == 120
    assert len(pd.read_csv("forecasts.csv")) == len(result.forecasts)


def test_a_plugin_file_brings_a_model_and_a_metric(cli):
    Path("mine.py").write_text(
        "import priorcast\n"
        "priorcast.register_forecaster('last', lambda history: history[-1])\n"
        "priorcast.register_metric('mae', lambda actual, forecast: abs(actual - forecast))\n"
    )
    flags = ["--plugin", "mine.py", "--models", "last,naive", "--metric", "mae"]
    assert cli("backtest", CATALOGUE, *flags, "-o", "scores.csv").code == 0
    mine, naive = pd.read_csv("scores.csv")["mae"]
    assert mine == naive > 0


def test_a_parameter_file_joins_the_models(cli):
    priorcast.tune(CATALOGUE, "ses", budget=10, shared=True).save("tuned.json")
    listed = cli("backtest", CATALOGUE, "--models", "naive,tuned.json", "-o", "a.csv")
    joined = cli(
        "backtest", CATALOGUE, "--models", "naive", "--params", "tuned.json", "-o", "b.csv"
    )
    assert listed.code == joined.code == 0
    tables = [pd.read_csv(name).drop(columns="seconds") for name in ("a.csv", "b.csv")]
    assert tables[0]["model"].tolist() == ["naive", "tuned.json"]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--windows", 99], "at most 34 windows"),
        (["-o", "a.csv", "--by-item", "a.csv"], "its own file"),
        (["--params", "none.json"], "none.json cannot be read"),
        (["--param", "alfa=1"], "Did you mean 'alpha'"),
        (["--forecasts", "a.doc"], ".csv"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(cli, flags, message):
    run = cli("backtest", CATALOGUE, "--models", "ses", *flags)
    assert run.code == 2 and message in run.err
    assert not list(Path().iterdir())


def test_costs_come_from_flags_or_settings_and_match_python(cli):
    cli("examples")
    Path("priorcast.toml").write_text("holding-cost = 0.5\nlead-time = '45d'\n")
    flags = ["--metric", "cost", "--shortage-cost", 9, "--review", 2]
    run = cli("backtest", "catalogue.csv", "--models", "ses,zero", *flags, "-o", "scores.csv")
    assert run.code == 0 and "Best by cost: ses" in run.err
    terms = {"holding_cost": 0.5, "shortage_cost": 9, "lead_time": 1.5, "review": 2}
    expected = priorcast.backtest("catalogue.csv", "ses,zero", metric="cost", **terms).table
    pd.testing.assert_series_equal(pd.read_csv("scores.csv")["cost"], expected["cost"])
    run = cli("tune", "catalogue.csv", "--model", "ses", "--budget", 3, "--shrink", 0, *flags)
    assert run.code == 0 and "Scores are cost, 1 to 4 months ahead" in run.err
