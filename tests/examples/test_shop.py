from importlib.resources import files
from pathlib import Path

import pandas as pd

from examples.simulate_shop import simulate

SHIPPED = files("priorcast.data") / "examples"


def test_the_shipped_files_are_the_simulation():
    for name, table in simulate().items():
        assert (SHIPPED / name).read_text() == table.to_csv(index=False, lineterminator="\n")


def test_the_later_export_only_adds_a_month():
    now, later = (
        pd.read_csv(SHIPPED / name).dropna() for name in ("sales.csv", "sales_next_month.csv")
    )
    assert later[: len(now)].equals(now)
    assert set(later["Month"][len(now) :]) == {"2026-01"}


def test_the_shop_is_never_mixed_with_a_users_files(cli):
    Path("items.csv").write_text("mine")
    run = cli("examples")
    assert (run.code, "items.csv exists" in run.err) == (0, True)
    assert Path("items.csv").read_text() == "mine"
    assert {path.name for path in Path().iterdir()} == {
        "items.csv",
        "catalogue.csv",
        "clutches.csv",
    }
