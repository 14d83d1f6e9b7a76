import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import InputError
from priorcast.data.companions.item_roles import numbers_in, successors, unlisted

SALES = "item,2024-01,2024-02,2024-03\n00420,1,2,3\n1,4,5,6\nab-7,7,8,9\n"
STORES = "sku,store,2024-01,2024-02\n7,1,1,2\n7,2,3,4\n8,1,5,6\n"


def column(panel, name):
    cells = panel.attribute(name).tolist()
    return {
        item: None if cell != cell else cell for item, cell in zip(panel.items, cells, strict=True)
    }


def test_codes_that_a_spreadsheet_changed_match(reading):
    panel, said = reading(SALES, items="SKU,On hand\nAB-7 ,30\n1.0,20\n420,10\n")
    assert column(panel, "on hand") == {"00420": 10, "1": 20, "ab-7": 30}
    assert "Matched 3 respelt codes" in said


def test_codes_with_thousands_marks_or_in_another_encoding(reading, tmp_path):
    (tmp_path / "s.csv").write_text("item,2024-01,2024-02\n1001,1,2\nГайка,3,4\n", "cp1251")
    (tmp_path / "i.csv").write_text('item,vendor\n"1,001",Acme\nГайка,ACME\n', "cp1251")
    panel, _ = reading(tmp_path / "s.csv", items=tmp_path / "i.csv", encoding="cp1251")
    assert column(panel, "vendor") == {"1001": "Acme", "Гайка": "Acme"}


def test_a_shortened_barcode_matches_only_if_it_is_the_only_one(reading):
    sales = "item,2024-01,2024-02\n8412345678905,1,2\n5012345678900,1,2\n5012345678917,3,4\n"
    panel, said = reading(sales, items="item,pack\n8.41235E+12,6\n5.01235E+12,12\n")
    assert list(column(panel, "pack").values()) == [6, None, None]
    assert "could each mean several items" in said


def test_an_exact_code_is_never_taken_by_a_similar_one(reading):
    panel, _ = reading(SALES, items="item,pack\n420,1\n00420,2\n")
    assert column(panel, "pack") == {"00420": 2, "1": None, "ab-7": None, "420": 1}


def test_what_does_not_match_is_named_and_kept(reading):
    items = "item,family,supplier\n00420,x,\n1,y,Acme\nnew,y,Bolt\n"
    panel, said = reading(SALES, items=items, group="Family")
    assert panel.groups.tolist() == ["x", "y", "", "y"]
    assert column(panel, "supplier") == {"00420": "", "1": "Acme", "ab-7": "", "new": "Bolt"}
    assert panel.demand[3].tolist() == [0, 0, 0]
    assert unlisted(panel).tolist() == [False, False, True, False]
    assert "sales (1 item: ab-7)" in said
    assert "'Launch date' (1 item: new)" in said


def test_a_list_as_a_planner_saves_it(reading):
    items = (
        "Listado de artículos\n\nNº;Descripción;Código;Coste;Caja;Familia\n"
        "1;Tuerca;ab-7;1.204,50;caja de 12;A\n2;Perno;420;0,5;-;B\n\n3;Clavo;1;;6 uds;B\n"
        "Total;;;1.205;;\n"
    )
    panel, said = reading(SALES, items=items)
    assert column(panel, "coste") == {"00420": 0.5, "1": None, "ab-7": 1204.5}
    assert column(panel, "caja") == {"00420": None, "1": 6, "ab-7": 12}
    assert '--group "Familia"' in said


def test_a_bad_cell_is_refused_only_where_it_is_used(reading):
    panel, _ = reading(SALES, items="item,on_hand\n420,3\n1,lots\nab-7,\n")
    with pytest.raises(InputError, match="item '1': 'lots' is not a number"):
        numbers_in(panel, "on_hand", "--on-hand")


def test_an_open_decimal_mark_is_a_question(reading):
    items = "item\ton_hand\n420\t1.204\n1\t\n"
    with pytest.raises(InputError, match="--decimal"):
        numbers_in(reading(SALES, items=items)[0], "on_hand", "--on-hand")
    assert reading(SALES, items=items, decimal="comma")[0].attribute("on_hand")[0] == 1204


def test_a_key_of_two_columns_in_any_order(reading):
    items = "pack,Store,SKU,on_hand\n1,01,8,30\n2,02,7,20\n1,01,7,10\n1,02,8,40\n"
    panel, _ = reading(STORES, items=items)
    assert column(panel, "on_hand") == {"7 / 1": 10, "7 / 2": 20, "8 / 1": 30, "8 / 02": 40}


def test_a_list_by_product_serves_every_store_but_not_with_its_stock(reading):
    panel, said = reading(STORES, items="sku,supplier,on_hand\n7,Acme,5\n8,Bolt,6\n")
    assert panel.attribute("supplier").tolist() == ["Acme", "Acme", "Bolt"]
    assert "on_hand" not in panel.attributes
    assert "Left out 'on_hand'" in said


def test_repeated_rows(reading):
    items = "item,warehouse,on hand,supplier\n1,N,3,Acme\n1,S,4,\n420,N,,\n"
    panel, said = reading(SALES, items=items)
    assert column(panel, "on hand") == {"00420": None, "1": 7, "ab-7": None}
    assert column(panel, "supplier") == {"00420": "", "1": "Acme", "ab-7": ""}
    assert "Summed 'on hand' over 'warehouse'" in said
    with pytest.raises(InputError, match=r"rows 2, 3: item '1' is listed more than once"):
        reading(SALES, items="item,on hand\n1,3\n1,4\n")


def test_the_list_is_the_later_word_and_the_sales_fill_its_blanks(reading):
    sales = "item,Price,2024-01,2024-02\na,1,1,2\nb,2,3,4\n"
    assert column(reading(sales, items="item,price\na,9\nb,\n")[0], "price") == {"a": 9, "b": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"items": "item,pack\nx,1\ny,2\n"}, "No column of .* holds the items of the sales"),
        ({"items": "item,pack\n"}, "has no rows"),
        ({"items": "absent.csv"}, "--items: There is no file absent.csv"),
        ({"items": "item,family\n1,x\n", "group": "famly"}, "family"),
        (
            {"items": "item,successor\n1,420\n420,ab-7\nab-7,420\n"},
            "circle: 00420 by ab-7 by 00420",
        ),
    ],
)
def test_refusals(reading, options, message):
    with pytest.raises(InputError, match=message):
        reading(SALES, **options)


def test_the_last_successor_inherits_a_chain_and_no_unit_counts_twice(reading):
    items = "item,Replaced by,family\n420,1,x\n1,new,x\nnew,,\nab-7,gone,y\n"
    panel, said = reading(SALES, items=items, group="family")
    assert panel.demand.tolist() == [[0, 0, 0], [0, 0, 0], [7, 8, 9], [5, 7, 9]]
    assert successors(panel).tolist() == ["new", "new", "", ""]
    assert panel.groups[3] == "x"
    assert "ab-7 by gone" in said


def test_a_successor_has_the_flags_and_prices_of_whichever_was_on_sale(reading):
    sales = pd.DataFrame(
        {
            "item": ["old"] * 4 + ["new"] * 4,
            "month": ["2024-01", "2024-02", "2024-03", "2024-04"] * 2,
            "demand": [5, 2, 1, 0, 0, 0, 4, 6],
            "oos": [0, 1, 1, 1, 1, 1, 0, 0],
            "price": [1, 1, 1, 1, 2, 2, 2, 2],
        }
    )
    items = pd.DataFrame({"replaced_by": ["new", None]}, index=["old", "new"])
    panel, _ = reading(sales, items=items, stockout="oos", covariates="price")
    assert panel.demand[1].tolist() == [5, 2, 5, 6]
    assert panel.stockout[1].tolist() == [False, True, False, False]
    assert panel.covariates["price"][1].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("title", ["Items", "Hoja2"])
@pytest.mark.parametrize("options", [{}, {"sheet": "Sales"}, {"items": "same"}, {"items": "title"}])
def test_a_second_sheet(reading, tmp_path, title, options):
    path = tmp_path / "firm.xlsx"
    sales = {"SKU": ["a", "b"] * 2, "Date": ["2024-01"] * 2 + ["2024-02"] * 2, "Qty": [1, 2, 3, 4]}
    items = {"SKU": ["b", "a"], "Family": ["x", "y"], "Stock": [5, 6], "Min order qty": [10, 20]}
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(items).to_excel(book, sheet_name=title, index=False)
        pd.DataFrame(sales).to_excel(book, sheet_name="Sales", index=False)
    options = {k: {"same": path, "title": title}.get(v, v) for k, v in options.items()}
    panel, _ = reading(path, group="Family", **options)
    assert (panel.groups.tolist(), column(panel, "stock")) == (["y", "x"], {"a": 6, "b": 5})
    assert "Stock" not in reading(path, items="none")[0].attributes


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_an_item_that_never_sold_is_forecast_from_its_group():
    rng = np.random.default_rng(1)
    demand = rng.poisson(np.repeat([2, 80], 15)[:, None], (30, 24))
    items = pd.DataFrame({"item": range(1, 33), "family": [*"s" * 15, *"f" * 15, "s", "f"]})
    items["New"] = [*"n" * 30, "y", "y"]
    table = priorcast.forecast(demand, horizon=1, items=items, group="family").table
    slow, fast = table["mean"][-2:]
    assert fast > 4 * slow > 0


def test_a_list_with_a_status_may_have_no_row_at_the_chosen_site(reading):
    items = "item,Warehouse,Status,On hand\n1,South,Active,5\n"
    panel, said = reading(SALES, items=items, where="Warehouse=North")
    assert list(column(panel, "on hand").values()) == [None] * 3
    assert "passes --where 'Warehouse=North'; it has South" in said
