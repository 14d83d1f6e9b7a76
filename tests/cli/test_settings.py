from pathlib import Path

import pandas as pd
import pytest

import priorcast

SALES = "item,2024-01,2024-02,2024-03,2024-04\na,3,5,4,6\nb,1,0,2,1\n"
SHARED = 'sales = "sales.csv"\nmodel = "naive"\n'


@pytest.fixture
def firm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(SALES)
    Path("items.csv").write_text("item,family\na,x\nb,x\n")
    return lambda text, encoding="utf-8": Path("priorcast.toml").write_text(text, encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_is_one_word_and_says_what_it_took(firm, cli, encoding):
    own = '[forecast]\nhorizon = 2\nquantiles = [0.2, 0.8]\noutput = "f.csv"\n'
    firm(f"{SHARED}horizon = 9\nlead_time = 2\n{own}", encoding)
    run = cli("forecast")
    assert "Settings from priorcast.toml: sales.csv --horizon 2 --quantiles 0.2,0.8" in run.err
    assert pd.read_csv("f.csv").filter(["mean", "q0.2"]).shape == (4, 2)


def test_flags_override_and_negations_drop(firm, cli):
    firm(f'{SHARED}[forecast]\nhorizon = 2\ntotal = true\noutput = "f.csv"\n')
    run = cli("forecast", "--horizon", "3", "--no-total", "--no-output")
    assert (len(run.out.splitlines()), Path("f.csv").exists()) == (7, False)
    assert "Settings" not in cli("forecast", "sales.csv", "--settings", "none").err


def test_a_flag_or_a_table_overrides_its_alternative(firm, cli):
    firm(f"{SHARED}fill-rate = 0.8\n")
    by_flag = cli("stock", "--service-level", "0.99")
    assert (by_flag.code, "--fill-rate" in by_flag.err.splitlines()[0]) == (0, False)
    firm(f"{SHARED}fill-rate = 0.8\n[stock]\nservice-level = 0.99\n")
    assert cli("stock").out == by_flag.out


def test_parameters_go_with_their_model(firm, cli):
    firm('sales = "sales.csv"\n[forecast]\nmodel = "ses"\nparam = { alpha = 1 }\nhorizon = 1\n')
    assert "--param alpha=1" in cli("forecast").err
    assert cli("forecast", "--model", "naive").code == 0


def test_paths_are_relative_to_the_file(firm, cli, monkeypatch):
    Path("p.csv").write_text("item,2024-01,2024-02\na,1,1\nb,1,0\n")
    files = 'items = "items.csv"\nperiod-values = "in_stock=p.csv"\n'
    firm(f'{SHARED}{files}[forecast]\noutput = "f.csv"\n')
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert cli("forecast", "--settings", "../priorcast.toml").code == 0
    assert Path("../f.csv").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lead-tme = 2", "lead-tme: there is no such setting. Did you mean lead-time?"),
        ("[stok]\nreview = 1", "no such command. Did you mean stock?"),
        ("[stock]\nwindows = 3", "[stock] windows: stock has no such setting"),
        ('horizon = "soon"', "priorcast.toml, horizon: 'soon' is not"),
        ('lost-sales = "yes"', "neither true nor false"),
        ('output = "x.csv"', "such as [order]"),
        ('[order]\noutput = "orders\\new.csv"', "has a control character"),
        ("review = 7d", "line 1"),
    ],
)
def test_mistakes_are_placed(firm, cli, text, message):
    firm(text)
    run = cli("forecast", "sales.csv")
    assert run.code == 2
    assert message in run.err
    assert cli("forecast", "--help").code == 0


def test_functions_do_not_read_it(firm):
    firm("horizon = 2")
    assert priorcast.forecast("sales.csv", "naive").horizon == 12


@pytest.mark.parametrize(
    "words",
    [
        "forecast sales.csv --items items.csv -o items.csv",
        "forecast sales.csv --events items.csv --explain ./items.csv",
        "backtest sales.csv --period-values price=items.csv --by-item items.csv",
        "tune sales.csv --save priorcast.toml",
    ],
)
def test_no_output_overwrites_an_input(firm, cli, words):
    firm("seed = 1")
    run = cli(*words.split())
    assert (run.code, "is an input of this run" in run.err) == (2, True)
    assert Path("items.csv").read_text().startswith("item,family")


def test_the_report_shows_the_order_of_the_settings(firm, cli):
    terms = 'on-hand = 1\nfill-rate = 0.8\nlead-time = 2\noutput = "o.csv"\n'
    own = 'models = "naive"\nservice-level = 0.9\noutput = "r.html"\n'
    firm(f"{SHARED}[order]\n{terms}[report]\n{own}")
    run = cli("report")
    taken = run.err.splitlines()[0]
    assert (run.code, Path("o.csv").exists()) == (0, False)
    assert all(flag in taken for flag in ("--on-hand 1", "--lead-time 2", "--service-level 0.9"))
    assert "--fill-rate" not in taken
    assert "--lead-time" not in cli("stock").err.splitlines()[0]
