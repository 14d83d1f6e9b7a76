import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast.data.companions.item_roles import dormant

MONTHS = pd.period_range("2025-01", periods=12, freq="M").astype(str)
SALES = pd.DataFrame(
    [[30] * 12, [0] * 9 + [20, 0, 20], [0] * 12], pd.Index(["a", "b", "c"], name="item"), MONTHS
)


def listed(**columns):
    return pd.DataFrame({"item": ["a", "b", "c", "d"], "On hand": 0, **columns})


def test_a_listed_item_with_no_sales_is_named_and_never_ordered():
    with pytest.warns(priorcast.PriorcastWarning, match=r"status New.*2 items: c, d"):
        table = priorcast.order(SALES, items=listed(), lead_time=1).table
    assert table["order"].tolist()[2:] == [0, 0]
    assert table["attention"].tolist()[2:] == ["never sold"] * 2


@pytest.mark.parametrize(
    "mark",
    [
        {"New": ["", "yes", "x", "Y"]},
        {"Is new item": [0, 1, 1, 1]},
        {"Status": ["Active", "New", "Phase in", "Nuevo"]},
        {"Launch date": ["2019-03-01", "2025-10-01", "2025-12-15", "2026-01-01"]},
    ],
)
def test_a_marked_item_has_no_history_before_its_launch(reading, mark):
    panel, said = reading(SALES, items=listed(**mark))
    assert panel.observed.sum(axis=1).tolist() == [12, 3, 0, 0]
    assert not dormant(panel).any()
    assert "Listed but" not in said


def test_a_launch_long_ago_does_not_revive_a_dead_line(reading):
    panel, _ = reading(SALES, items=listed(Launched=["", "", "2019-01-01", "2024-01-01"]))
    assert dormant(panel).tolist() == [False, False, True, True]
    assert (panel.demand[2:] == 0).all()


def test_a_discontinued_line_with_no_sales_needs_no_warning(reading):
    _, said = reading(SALES, items=listed(Status=["", "", "Obsolete", "Obsolete"]))
    assert "Listed but" not in said


def test_nothing_is_expected_before_a_launch_that_is_still_to_come():
    items = listed(**{"Launch date": ["", "", "2026-01-01", "2026-04-16"]})
    table = priorcast.forecast(SALES, horizon=6, items=items).table
    now, later = (table.loc[table["item"] == item, "mean"].to_numpy() for item in "cd")
    np.testing.assert_allclose(later[:3], 0, atol=1e-6)
    assert 0 < later[3] < 0.7 * later[4]
    assert now.min() > 0


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
@pytest.mark.parametrize("items", [None, {"item": ["a", "b"], "On hand": 0}])
def test_until_orders_no_item_whose_first_row_comes_later(items):
    sales = pd.DataFrame({"item": [*"a" * 12, *"bb"], "month": [*MONTHS, *MONTHS[-2:]], "qty": 30})
    table = priorcast.order(sales, "poisson", items=items, until="2025-06").table
    assert table.loc[table["order"] > 0, "item"].tolist() == ["a"]
