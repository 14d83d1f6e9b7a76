import pandas as pd
import pytest

import priorcast
from benchmarks.simulated import large_shop

COSTS = {"holding_cost": "holding_cost", "shortage_cost": "shortage_cost"}


@pytest.mark.parametrize(
    "terms", [COSTS | {"lost_sales": True}, {"fill_rate": 0.9, "scope": "catalogue"}]
)
@pytest.mark.usefixtures("large_folders")
def test_an_order_from_a_folder_on_a_cluster_is_the_one_in_memory(terms, client, tmp_path):
    sales, items, open_orders = (table.reset_index() for table in large_shop(30, 40))
    (tmp_path / "sales").mkdir()
    for number in range(3):
        sales[number::3].to_parquet(tmp_path / "sales" / f"part.{number}.parquet")
    items[::-1].to_csv(tmp_path / "items.csv", index=False)
    terms = terms | {name: name for name in ("on_hand", "lead_time", "pack_size")}
    terms |= {"items": tmp_path / "items.csv", "open_orders": open_orders}

    whole = priorcast.order(sales, jobs=1, **terms)
    spread = priorcast.order(tmp_path / "sales", client=client, **terms)
    priorcast.order(tmp_path / "sales", client=client, output=tmp_path / "order", **terms)

    expected = whole.table.set_index("item").sort_index()
    assert expected["on_order"].sum() == open_orders["quantity"].sum()
    assert expected["order"].any() and not (expected["order"] % expected["pack_size"]).any()
    # What ranks a line among all the others is not known to the worker that writes it.
    unranked = expected.drop(columns="priority")
    unranked["attention"] = unranked["attention"].str.replace("(; )?large order", "", regex=True)
    for table, wanted in (
        (spread.table, expected),
        (pd.read_parquet(tmp_path / "order"), unranked),
    ):
        found = table.set_index("item").sort_index().astype(wanted.dtypes)
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9)


@pytest.mark.usefixtures("large_folders")
def test_a_folder_takes_its_lots_and_its_choice_of_items_from_the_list(tmp_path):
    months = pd.period_range("2025-01", periods=12, freq="M").astype(str)
    for item in "ab":
        sales = pd.DataFrame({"item": item, "month": months, "demand": 30})
        sales.to_parquet(tmp_path / f"{item}.parquet")
    items = {"item": [*"aab"], "Lot": [1, 2, 3], "Stock": 20, "Reserved": 5, "Vendor": [*"AAB"]}
    result = priorcast.order(tmp_path, "poisson", items=items, where="Vendor=A", lead_time=1)
    assert result.table[["item", "position"]].to_numpy().tolist() == [["a", 30]]
