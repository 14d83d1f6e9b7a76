"""Every column of the sales is used, plainly harmless or named, and can be pinned."""

import io
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import priorcast
from priorcast.data.account import recorded_entries
from priorcast.errors import collected_warnings

CASES = Path(__file__).parent / "cases"
SHOP = CASES / "shop_orders.csv"


def lines(**columns):
    """Simulated order lines: three items, 60 lines, half a year."""
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.arange(60) * 3, "D")
    rows = {"Date": days, "SKU": rng.choice(list("abc"), 60), "Qty": rng.integers(3, 9, 60)}
    return pd.DataFrame(rows | {name: np.resize(cells, 60) for name, cells in columns.items()})


def under(path, *headers):
    """A case with other words in its header."""
    return ",".join(headers) + "\n" + path.read_text(encoding="utf-8").split("\n", 1)[1]


def test_a_web_shop_s_orders_need_no_flags_and_lose_only_the_cancelled(reading):
    rows = pd.read_csv(SHOP)
    cancelled = rows["Name"].isin(rows["Name"][rows["Cancelled at"].notna()])
    found = reading(SHOP)
    assert cancelled.sum() > rows["Cancelled at"].notna().sum()
    assert (
        found.totals
        == rows[~cancelled].groupby("Lineitem sku")["Lineitem quantity"].sum().to_dict()
    )
    assert reading(rows.iloc[:, ::-1]).totals == found.totals
    assert (found.warnings, "by 'Created at'" in found.notes) == ("", True)


def test_an_order_s_later_lines_have_its_status_and_dates(reading):
    rows = pd.read_csv(SHOP).drop(columns="Cancelled at")
    paid = rows["Name"].isin(rows["Name"][rows["Paid at"].notna()])
    found = reading(rows.assign(**{"Financial Status": "paid"}), where="Paid at!=")
    assert sum(found.totals.values()) == rows["Lineitem quantity"][paid].sum()


def test_a_product_with_no_code_goes_by_its_name(reading):
    assert set(reading(SHOP.read_text().replace(",MITT,", ",,")).totals) == {
        "HAT",
        "SCARF",
        "Mittens",
    }


def test_advice_on_blank_dates_loses_no_rows(reading, refusal):
    rows = lines().rename(columns={"Date": "Ordered"})
    rows["Paid"] = rows["Ordered"].mask(rows.index % 5 == 4)
    message = refusal(rows, date_column="Paid")
    assert "--where" not in message and "12 rows" in message
    (advised,) = shlex.split(re.search(r'--date-column (".*?")', message)[1])
    assert sum(reading(rows, date_column=advised).totals.values()) == rows["Qty"].sum()


@pytest.mark.parametrize(
    "column",
    [
        {"Status": ["Shipped", "Cancelled", "Open"]},
        {"Estado": ["Entregado", "Anulado", "Pendiente"]},
        {"Outcome": ["Completed", "Voided", "Completed"]},
        {"Is cancelled": [0, 1, 0]},
        {"Voided": ["", "Y", "N"]},
        {"Cancellation date": ["", "2025-07-02", ""]},
    ],
)
def test_cancelled_rows_are_left_out_with_a_note(reading, column):
    rows = lines(**column)
    found = reading(rows)
    assert sum(found.totals.values()) == rows["Qty"][rows.index % 3 != 1].sum()
    assert found.warnings == "" and f"under {next(iter(column))!r} in 20 rows" in found.notes


@pytest.mark.parametrize("header", ["Status Pesanan", "Durum", "订单状态", "x"])
def test_an_unknown_status_is_named_with_its_share_and_can_be_settled(reading, header):
    text = under(CASES / "status_other_language.csv", "order_id,date,product", header, "qty")
    assert re.search(f"'{header}'.*'Selesai' 44%, 'Batal' 56% of the units", reading(text).warnings)
    found = reading(text, columns=[f"sales:{header}:Batal=drop", f"sales:{header}:Selesai=keep"])
    assert (found.totals, found.warnings) == ({"Ember": 24, "Sapu": 18}, "")


@given(
    name=st.text("abcdefghijklmnopqrstuvwxyzäж量", min_size=7, max_size=12),
    cells=st.sampled_from([["ok", "ok", "nix"], [0, 0, 1], [0, 2, 1, 0], [40, 17, 93, 5, 61]]),
)
@settings(max_examples=25, deadline=None, derandomize=True)
def test_a_further_column_of_statuses_or_quantities_changes_nothing_and_is_named(
    reading, name, cells
):
    found = reading(lines(**{name: cells}))
    assert found.demand == reading(lines()).demand and repr(name) in found.warnings


@pytest.mark.parametrize(
    "column",
    [
        {"Peruttu": ["X", "", "", ""]},
        {"Peruttu": ["2025-03-03", *[""] * 59]},
        {"Cancelled": [0, 1, 2]},
    ],
)
def test_rare_marks_and_counts_of_cancelled_units_are_named(reading, column):
    found = reading(lines(**column))
    assert found.demand == reading(lines()).demand and next(iter(column)) in found.warnings


def test_an_item_s_own_status_says_nothing_against_its_sales(reading):
    rows = lines()
    found = reading(rows.assign(Status=np.where(rows["SKU"] == "a", "Discontinued", "Active")))
    assert found.warnings == "" and "Discontinued" in found.panel.attribute("Status")
    found = reading(rows.assign(Status=np.where(rows["SKU"] == "a", "Cancelled", "Shipped")))
    assert set(found.totals) == {"b", "c"}


def test_a_web_shop_s_orders_in_words_that_we_lack(reading):
    found = reading(under(SHOP, "Nimi,Tila,Maksettu,Toimitettu,Luotu,Kpl,Tuote,Koodi,Peruttu"))
    assert (
        list(found.totals) == ["Wool hat", "Wool scarf", "Mittens"]
        and "'Peruttu'" in found.warnings
    )


def test_a_clean_export_draws_no_warning(reading):
    rows = lines(
        **{"Order ID": np.arange(60) // 2, "Customer": list("klmno"), "Unit price": [2.5, 4, 3]},
        **{
            "Ship Mode": ["Air", "Road"],
            "Payment": ["Card", "Cash"],
            "Status": ["Shipped", "Open"],
        },
        **{
            "Discount": [0, 10],
            "Sales rep": list("pq"),
            "Currency": ["EUR"],
            "deal": [0, 1],
            "UoM": ["EA"],
        },
    )
    rows["Ship date"], rows["Total"] = rows["Date"] + pd.Timedelta("9D"), rows["Qty"] * 4
    rows["Hari"] = rows["Date"].dt.day_of_week.map(dict(enumerate("STRKJBM")))
    assert reading(rows.to_csv()).warnings == ""


@pytest.mark.parametrize(
    "source",
    [
        *(
            path
            for path in sorted(CASES.glob("*.csv"))
            if not re.search("chin|no_dates|till", path.name)
        ),
        "Site,Month,Year,SKU,Qty\nN,1,2024,a,1\nS,1,2024,a,2\nN,2,2024,a,3\nS,2,2024,a,4\n",
    ],
    ids=lambda source: getattr(source, "stem", "sites first"),
)
def test_what_was_guessed_reads_the_same_once_pinned(reading, source):
    with recorded_entries() as entries:
        guessed = reading(source)
    pins = {header: dict(each.meanings) or each.role for (_, header), each in entries.items()}
    pinned = reading(source, columns={"complete": True, "sales": pins})
    assert (pinned.demand, pinned.periods) == (guessed.demand, guessed.periods)
    assert "priorcast init" not in pinned.warnings


def test_a_pinned_attribute_that_has_begun_to_vary_is_named(reading):
    assert "'Tila'" in reading(lines(Tila=["A", "A", "B"]), columns="sales:Tila=attribute").warnings


def test_init_keeps_cancelled_orders_out_and_catches_up_with_a_renamed_column(reading, tmp_path):
    file = priorcast.init(SHOP, tmp_path / "priorcast.toml")
    assert reading(SHOP, columns=file).totals == reading(SHOP).totals
    renamed = pd.read_csv(SHOP).rename(columns={"Lineitem sku": "SKU", "Lineitem quantity": "Qty"})
    priorcast.init(renamed, file, force=True)
    assert reading(renamed, columns=file).totals == reading(SHOP).totals


def test_advice_holds_nothing_that_a_shell_would_run(reading):
    said = reading(lines(**{"`xyz`": [0, 2, 1]})).warnings
    assert "'`xyz`' was not used" in said and "`" not in said.partition("--columns")[2]


def test_a_changed_export_is_named(refusal):
    roles = {"Date": "date", "SKU": "item", "Qty": "demand", "Tila": {"A": "keep"}}
    pins = {"columns": {"complete": True, "sales": roles}}
    assert "new status 'B'" in refusal(lines(Tila=["A", "B"]), **pins)
    assert "has the new 'Extra'" in refusal(lines(Tila=["A"], Extra=[1, 2]), **pins)
    assert "lacks 'SKU'" in refusal(lines(Tila=["A"]).drop(columns="SKU"), **pins)


def test_a_price_is_not_taken_for_an_item(reading, refusal):
    path = CASES / "chinese_price_as_item.csv"
    text = under(path, "tuote,kpl,hinta,pvm")
    assert "any of 'kpl', 'hinta'" in refusal(text)
    assert reading(text, demand_column="kpl").totals == reading(path).totals
    assert list(reading(path).totals) == ["茶杯", "雨伞", "台灯"]


def test_a_customer_s_number_is_not_taken_for_an_item(reading):
    path = CASES / "customer_id_as_item.csv"
    assert list(reading(path).totals) == ["tutar"]
    assert (
        "'asiakas', 'summa' were read as items"
        in reading(under(path, "kuitti,asiakas,pvm,summa")).warnings
    )


@pytest.mark.parametrize("headers", ["Datum,Warengruppe,Umsatz", "pvm,ryhma,myynti"])
def test_numbers_that_come_once_on_each_date_are_codes(reading, headers):
    assert list(reading(under(CASES / "german_group_code.csv", headers)).totals) == ["1", "2", "3"]


@pytest.mark.parametrize("headers", ["orderID,productID,quantity", "tilaus,tuote,kpl"])
def test_order_lines_with_no_dates_are_refused(refusal, headers):
    assert "seems to number orders" in refusal(under(CASES / "lines_no_dates.csv", headers))


def test_undated_items_in_blocks_are_no_orders(reading):
    rows = pd.DataFrame({"item": np.repeat(np.arange(10), 4), "demand": 2, "price": 3})
    assert len(reading(rows).totals) == 10


def test_units_are_the_smaller_factor_of_an_amount(reading):
    rows = lines(hinta=[120, 45, 300, 75, 99, 150, 60]).rename(columns={"Qty": "kpl"})
    found = reading(rows.assign(summa=rows["kpl"] * rows["hinta"]))
    assert (sum(found.totals.values()), found.warnings) == (rows["kpl"].sum(), "")


def test_lines_that_were_exported_twice_are_pointed_out(reading):
    rows = lines(**{"Order no": np.arange(60)})
    assert "row 61 repeats" in reading(pd.concat([rows, rows[50:55]], ignore_index=True)).warnings
    assert reading(rows.iloc[[0, *range(60)]].reset_index(drop=True)).warnings == ""


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_the_cases_about_today():
    assert priorcast.read(CASES / "future_line.csv").periods == 24
    table = priorcast.forecast(CASES / "first_month_partial.csv", horizon=1).table
    assert table["mean"][0] == pytest.approx(305, rel=0.1)
    assert priorcast.order(CASES / "negative_price.csv", on_hand=0).table["order"].max() > 0


def test_the_other_files_are_accounted_for_too(reading):
    prices = "SKU,Month,price,Tila\na,2025-01,4,ok\na,2025-02,5,nix\na,2025-03,6,ok\n"
    options = {"covariates": "price", "where": "SKU=a"}
    said = reading(lines(), period_values=io.StringIO(prices), **options).warnings
    assert "'Tila' was not used" in said
    pins = [f"period-values:Tila:{each}" for each in ("nix=drop", "ok=keep")]
    found = reading(lines(), period_values=io.StringIO(prices), columns=pins, **options)
    assert found.panel.covariates["price"][0, :3].tolist() == [4, 4, 6]
    events = "Event,Date,SKU,Status\nFair,2025-02-01,a,Done\nSale,2025-03-01,b,Cancelled\n"
    found = reading(lines(), events=io.StringIO(events))
    assert list(found.panel.event_days()) == ["Fair"] and "applies to all items" in found.warnings


def test_where_applies_to_every_file_that_has_the_column():
    sales, options = lines(Depot=["N", "N", "S"]), {"where": "Depot=N"}
    rows = pd.DataFrame({"SKU": "a", "Month": "2025-03", "Depot": ["S", "N"], "price": [4, 5]})
    with collected_warnings():
        panel = priorcast.read(sales, period_values=rows, covariates="price", **options)
        scored = priorcast.score(sales, rows.rename(columns={"price": "forecast"}), **options)
    assert set(panel.covariates["price"].ravel()) == {5}
    assert scored.by_item["forecast"].tolist() == [5]
