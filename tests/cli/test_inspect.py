from importlib.resources import files

import pandas as pd

CATALOGUE = files("priorcast.data") / "examples" / "catalogue.csv"


def test_prints_the_main_columns_and_writes_them_all(cli):
    run = cli("inspect", CATALOGUE, "--lags", 3, "-o", "items.csv")
    written = pd.read_csv("items.csv")
    assert run.code == 0
    assert (len(written), written["lags"].max()) == (60, 3)
    assert "poisson_chi2" in written
    assert "poisson_chi2" not in run.out
    assert "Demand classes:" in run.err
    assert cli("inspect", CATALOGUE, "--all-columns").out.split("\n")[0].split() == list(written)


def test_a_bad_number_of_lags_is_refused(cli):
    run = cli("inspect", CATALOGUE, "--lags", 0)
    assert run.code == 2
    assert "lags is 0" in run.err
