"""Lead times that vary, against closed forms and plain simulation."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import priorcast
from benchmarks.inventory.late_deliveries import TODAY, fill_rates, sales_of
from priorcast import InputError, PriorcastWarning, order, stock
from priorcast.cli import main
from priorcast.inventory import replay
from priorcast.inventory.cycles.lead_times import WEIGHTS, LeadTime
from priorcast.inventory.suppliers.learning import learn_times
from priorcast.report import write_report

SALES = sales_of([70.0, 70.0, 70.0])
ITEMS = pd.DataFrame(
    {"item": SALES.index, "Supplier": ["Acme", "Acme", "Bolt"], "Lead time": "4w", "On hand": 350}
)


def day(offset):
    return str((TODAY + pd.Timedelta(days=int(offset))).date())


def purchases(days=42, supplier="Acme", item="i0", count=30):
    placed = -100 - 7 * np.arange(count)
    taken = days + np.random.default_rng(0).integers(-7, 8, count)
    dates = {"ordered": map(day, placed), "received": map(day, placed + taken)}
    return pd.DataFrame({"item": item, "supplier": supplier, **dates, "quantity": 70})


def lines(**options):
    return order(SALES, "poisson", **{"items": ITEMS, **options}).table


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(
    ("told", "review", "overtaking"),
    [("range", 1, True), ("range", 4, True), ("purchases", 1, True), ("purchases", 1, False)],
)
def test_a_level_delivers_its_target(told, review, overtaking, lost_sales):
    system = {"lost_sales": lost_sales, "overtaking": overtaking}
    found = fill_rates("stock", told, review, **system, copies=12, weeks=500)
    assert found[1:] == pytest.approx(0.955, abs=0.02)


def test_an_order_with_lost_sales_gives_what_plain_simulation_does():
    """With a long review and nothing on order, no delivery overtakes."""
    line = order(SALES[:1], "poisson", on_hand=280, lead_time="2w-6w", review=8, lost_sales=True)
    generator = np.random.default_rng(0)
    first, second = generator.uniform(2, 6, (2, 200_000))
    left = np.maximum(280 - generator.poisson(70 * first), 0) + line.table["order"][0]
    asked = generator.poisson(70 * (8 + second - first))
    assert np.minimum(asked, left).sum() / asked.sum() == pytest.approx(0.95, abs=0.006)


def test_the_fill_rate_is_that_of_a_mixture_of_poisson_totals():
    line = stock(SALES[:1], "poisson", lead_time="2-4", review=4).table.iloc[0]
    counts, means = np.arange(1500)[:, None], 70 * np.linspace(2.001, 3.999, 1000)
    short = np.maximum(counts - line["order_up_to"], 0)
    unmet = short * (stats.poisson.pmf(counts, means + 280) - stats.poisson.pmf(counts, means))
    assert line["fill_rate"] == pytest.approx(1 - unmet.sum(axis=0).mean() / 280, abs=0.001)
    assert line[["lead_time_low", "lead_time_high"]].tolist() == pytest.approx([2.2, 3.8], abs=0.02)


def test_overtaking_keeps_the_mean_and_narrows_the_spread():
    arrivals = np.sort(np.arange(50_000) + np.random.default_rng(1).uniform(3, 9, 50_000))
    nodes = LeadTime(3.0, 6.0).nodes(1.0)
    assert nodes @ WEIGHTS == pytest.approx(6.0)
    spread = np.sqrt((nodes - 6) ** 2 @ WEIGHTS)
    assert spread == pytest.approx((arrivals - np.arange(50_000)).std(), rel=0.08)


@pytest.mark.parametrize("text", ["14d-28d", "2-4 weeks", "2 to 4 weeks", "14 days – 4w", "2-4"])
def test_a_range_is_the_same_in_a_flag_and_in_the_list(text):
    wanted = lines(lead_time="2w-4w")
    pd.testing.assert_frame_equal(lines(lead_time=text), wanted)
    pd.testing.assert_frame_equal(lines(items=ITEMS.assign(**{"Lead time": text})), wanted)


def test_an_item_with_a_fixed_time_is_not_changed_by_its_neighbours_range():
    mixed = lines(items=ITEMS.assign(**{"Lead time": ["4w", "2-6 weeks", "4w"]}))
    plain = lines()
    pd.testing.assert_frame_equal(mixed.loc[[0, 2], plain.columns], plain.loc[[0, 2]])
    assert mixed["order"][1] > plain["order"][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lead_time": "6w-2w"}, "ends before it starts"), ({"review": "1-2 weeks"}, "has a range")],
)
def test_a_wrong_range_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        lines(**options)


@pytest.mark.parametrize("model", ["pooled", "empirical", "ses"])
@pytest.mark.parametrize(
    "options",
    [
        {"lost_sales": True},
        {"holding_cost": 1, "shortage_cost": 19},
        {"scope": "catalogue"},
        {"definition": "cycle", "compare": True},
    ],
)
def test_a_narrow_range_orders_as_its_middle_does(model, options):
    sales = SALES.iloc[:, -60:] * 0 + np.random.default_rng(0).poisson(70, (3, 60))
    fixed, ranged = (
        order(sales, model, on_hand=200, on_order=100, lead_time=time, review=2, **options).table
        for time in ("21d", "20.9d-21.1d")
    )
    assert ranged["order_up_to"].tolist() == pytest.approx(fixed["order_up_to"].tolist(), rel=0.02)
    assert ranged["order"].tolist() == pytest.approx(fixed["order"].tolist(), abs=8)


def test_an_overdue_order_comes_now_only_with_a_fixed_lead_time():
    late = pd.DataFrame({"item": ["i0"], "due": [day(-10)], "quantity": [700]})
    options = {"items": ITEMS.assign(**{"On hand": 10}), "open_orders": late}
    fixed, ranged = lines(**options), lines(**options, lead_time="1w-7w")
    assert (fixed["run_out"][0] - TODAY).days == 71
    assert (ranged["run_out"][0] - TODAY).days == 1
    assert "open order overdue" in ranged["attention"][0]


def test_an_item_borrows_its_suppliers_lateness_and_shows_the_promise():
    history = pd.concat([purchases(), purchases(28, "Bolt", "i2")])
    result = order(SALES, "poisson", items=ITEMS, purchases=history)
    table = result.table
    assert table["lead_time"].tolist() == pytest.approx([6, 6, 4], abs=0.35)
    assert (table["lead_time_promised"] == 4).all()
    assert table["lead_time_high"][1] > table["lead_time_high"][0]
    assert any("Acme 4" in note and "(promised 28)" in note for note in result.notes)


def test_purchases_with_no_supplier_take_the_item_lists():
    found = lines(purchases=purchases().drop(columns="supplier"))
    pd.testing.assert_frame_equal(found, lines(purchases=purchases()))


def test_bare_ranges_in_a_file_take_the_unit_of_their_header(tmp_path):
    listed = ITEMS.drop(columns="Lead time").assign(**{"Lead time (days)": ["7-21", "10 - 12", 14]})
    listed.to_csv(tmp_path / "items.csv", index=False)
    assert lines(items=tmp_path / "items.csv")["lead_time"].tolist() == [2, round(11 / 7, 3), 2]


def test_a_range_holds_for_a_supplier_with_no_history():
    table = lines(lead_time="1w-3w", purchases=purchases())
    assert table["lead_time"].tolist() == pytest.approx([6, 6, 2], abs=0.6)


def test_open_orders_count_as_at_least_their_age():
    generator = np.random.default_rng(0)
    age, taken = generator.integers(1, 120, 3000), generator.lognormal(np.log(60), 0.5, 3000)
    frame = pd.DataFrame({"supplier": "a", "item": "x", "age": age, "promised": 1.0})
    learnt = learn_times(frame.assign(taken=np.where(taken <= age, taken, np.nan))).of("a", "x")
    assert taken[taken <= age].mean() < 52
    assert learnt.mean == pytest.approx(taken.mean(), rel=0.06)


def test_lines_that_cannot_be_learnt_from_are_named_and_left_out():
    wrong = {"item": "i0", "supplier": "Acme", "ordered": [day(-50), day(-900), day(5)]}
    wrong = pd.DataFrame(wrong | {"received": [day(-60), None, day(300)]})
    with pytest.warns(PriorcastWarning) as heard:
        table = lines(purchases=pd.concat([purchases(), wrong]))
    said = " ".join(str(each.message) for each in heard)
    assert "1 line received on or before" in said
    assert "1 line open for over 365 days" in said
    pd.testing.assert_frame_equal(table, lines(purchases=purchases()))


def test_open_lines_are_on_order_only_if_given_as_such():
    waiting = {"item": ["i0"], "supplier": "Acme", "ordered": day(-7), "quantity": 70}
    history = pd.concat([purchases(), pd.DataFrame(waiting)])
    with pytest.warns(PriorcastWarning, match="give it as --open-orders too"):
        assert lines(purchases=history)["on_order"][0] == 0
    assert lines(purchases=history, open_orders=history)["on_order"].tolist() == [70, 0, 0]


def test_an_export_with_other_headers_and_a_cancelled_line():
    headers = {"item": "SKU", "supplier": "Vendor", "ordered": "PO Date", "received": "GR Date"}
    gone = {"item": ["i0"], "supplier": "Acme", "ordered": day(-200), "Status": "Cancelled"}
    export = pd.concat([purchases().assign(Status="Closed"), pd.DataFrame(gone)])
    found = lines(purchases=export.rename(columns=headers))
    pd.testing.assert_frame_equal(found, lines(purchases=purchases()))
    with pytest.raises(InputError, match="needs the column 'ordered'"):
        lines(purchases=export.drop(columns="ordered"))


def test_the_order_before_a_closure_covers_it():
    """Three weeks' closure holds up the next order and not this one, as a longer review would."""
    closed = pd.DataFrame({"supplier": ["ACME"], "from": [day(30)], "to": [day(50)]})
    table, plain = lines(closures=closed), lines()
    assert table["order"][:2].tolist() == lines(review=4)["order"][:2].tolist()
    assert table["order"][2] == plain["order"][2]
    assert table["mean_demand"].tolist() == pytest.approx([70] * 3)
    during = lines(closures=closed.assign(**{"from": day(-3), "to": day(6)}))
    assert ((during["delivery"] - plain["delivery"]).dt.days).tolist() == [7, 7, 0]
    with pytest.raises(InputError, match="a closure needs"):
        lines(closures=closed.assign(to=day(3)))
    with pytest.warns(PriorcastWarning, match="no item has the supplier"):
        lines(closures=closed.assign(supplier="Acne"))


def test_a_replay_draws_the_lead_times():
    sales = sales_of([70.0] * 20)
    fixed, ranged = (
        replay(sales, "poisson", holdout=40, lead_time=time, review=2).summary
        for time in ("6w", "3-9 weeks")
    )
    assert ranged["fill_rate"][0] == pytest.approx(0.955, abs=0.02)
    assert ranged["mean_on_hand"][0] > 1.5 * fixed["mean_on_hand"][0]
    assert ranged["fill_rate"][1] < 0.85


def test_sheets_of_the_workbook_reach_the_settings_and_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    closed = pd.DataFrame({"supplier": ["Acme"], "from": [day(44)], "to": [day(60)]})
    coming = pd.DataFrame({"item": ["i0"], "due": [day(3)], "quantity": [50]})
    sheets = {"Sales": SALES.reset_index(), "Items": ITEMS, "Purchases": purchases()}
    with pd.ExcelWriter("firm.xlsx") as book:
        for title, frame in (sheets | {"Closures": closed, "Open orders": coming}).items():
            frame.to_excel(book, sheet_name=title, index=False)
    wanted = lines(purchases=purchases(), closures=closed, open_orders=coming)["order"].tolist()
    given = {"purchases": "Purchases", "closures": "Closures"}
    text = priorcast.init("firm.xlsx", **given).read_text()
    assert '"received" = "received"' in text.partition("[columns.purchases]")[2]
    with pytest.raises(SystemExit, match="0"):
        main(["order", "--model", "poisson", "-o", "order.csv"])
    assert pd.read_csv("order.csv")["order"].tolist() == wanted
    page = write_report("firm.xlsx", "page.html", models="poisson", **given)
    assert page.table["order"].tolist() == wanted


@pytest.mark.parametrize("closed_days", [0, 10])
def test_a_document_asks_for_the_promised_day_so_no_delay_counts_twice(closed_days, tmp_path):
    closed = {"supplier": ["Acme"], "from": [day(5)], "to": [day(4 + closed_days)]}
    options = {"purchases": purchases(), "closures": pd.DataFrame(closed) if closed_days else None}
    first = order(SALES, "poisson", items=ITEMS, **options)
    first.write(tmp_path / "order.xlsx")
    for source in (first, tmp_path / "order.xlsx"):
        flat = priorcast.documents(source, tmp_path / "sent")[-1]
        assert pd.read_csv(flat)["due"][0] == day(28 + closed_days)
    book = openpyxl.load_workbook(tmp_path / "order.xlsx")
    titles = [cell.value for cell in book["Acme"][1]]
    book["Acme"].cell(2, titles.index("Due") + 1, day(99))
    book.save(tmp_path / "order.xlsx")
    changed = priorcast.documents(tmp_path / "order.xlsx", tmp_path / "changed")[-1]
    assert pd.read_csv(changed)["due"][0] == day(99)
    # Stock that lasts until just after the expected delivery is not seen to run out before it.
    arrival = (first.table["delivery"][0] - TODAY).days
    assert arrival == pytest.approx(42 + closed_days, abs=3)
    again = lines(open_orders=flat, on_hand=10 * (arrival + 2), **options)
    assert (again["run_out"][0] - TODAY).days > arrival + 7
