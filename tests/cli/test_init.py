import io
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import priorcast
from priorcast.cli import init

MONTHS = pd.period_range("2025-01", periods=12, freq="M")
SALES = "SKU,Month,Qty\n" + "".join(f"{sku},{month},100\n" for sku in "ab" for month in MONTHS)
ITEMS = "SKU,On hand,Varattu,Lead time (days),Status\na,300,280,30,Active\nb,0,0,30,Z3\n"
LINES = "SKU,ETA,Qty,Tila\na,2026-01-10,20,auki\na,2026-01-12,500,peruttu\n"
FILES = ["sales.csv", "--items", "items.csv", "--open-orders", "lines.csv"]
ORDER = ["order", "--model", "poisson", "-o", "order.csv"]
ANSWERS = {"'auki' under": "keep", "'peruttu' under": "drop", "'Z3' under": "do-not-reorder"}
ANSWERS |= {"Varattu": "reserved", "Tila": "status"}


@pytest.fixture(autouse=True)
def firm(cli):
    for name, text in {"sales": SALES, "items": ITEMS, "lines": LINES}.items():
        Path(f"{name}.csv").write_text(text)


def written():
    return tomllib.loads(Path("priorcast.toml").read_text("utf-8"))


def answered(**options):
    def ask(question, choices):
        return next(answer for word, answer in ANSWERS.items() if word in question)

    return priorcast.init(
        "sales.csv", items="items.csv", open_orders="lines.csv", ask=ask, **options
    )


def test_the_example_files_need_no_question_and_give_the_same_order(cli):
    Path("shop").mkdir()
    cli("examples", "shop")
    files = ["shop/sales.csv", "--items", "shop/items.csv", "--open-orders", "shop/open_orders.csv"]
    guessed = cli(*ORDER, *files)
    assert cli("init", *files, "-o", "shop/priorcast.toml").err == "Wrote shop/priorcast.toml.\n"
    pinned = cli(*ORDER, "--settings", "shop/priorcast.toml")
    assert (pinned.code, pinned.out) == (0, guessed.out)


def test_close_calls_are_marked_and_go_on_warning(cli):
    assert "marks 3 close calls" in cli("init", *FILES).err
    items = written()["columns"]["items"]
    assert (items["Varattu"], items["Status"]) == ("ignore?", {"Active": "keep", "Z3": "keep?"})
    assert "mark 'Status', 'Varattu' of items.csv" in cli(*ORDER).err


def test_answers_settle_the_command_and_the_function(cli):
    path = answered()
    run = cli(*ORDER)
    assert (run.code, "Warning" in run.err) == (0, False)
    table = pd.read_csv("order.csv")
    assert (table.position.tolist(), table.order[1]) == ([40, 0], 0)
    files = {"items": "items.csv", "open_orders": "lines.csv"}
    result = priorcast.order("sales.csv", "poisson", columns=path, **files)
    assert result.table.order.tolist() == table.order.tolist()


def test_a_terminal_takes_numbers_and_names(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\nresrved\n2\n"))
    with pytest.warns(priorcast.PriorcastWarning, match="1 close call"):
        priorcast.init("sales.csv", items="items.csv", ask=init._ask)
    assert written()["columns"]["items"]["Varattu"] == "reserved"


@pytest.mark.parametrize(
    ("file", "text", "named"),
    [
        ("items", ITEMS.replace("Varattu", "Held"), "lacks 'Varattu' and has the new 'Held'"),
        ("items", ITEMS.replace("Z3", "Obsolete"), "new status 'Obsolete'"),
        ("lines", LINES.replace("auki", "Open"), "new status 'Open'"),
        ("sales", SALES.replace("Qty", "Qty,Kind").replace("00\n", "00,x\n"), "has the new 'Kind'"),
    ],
)
def test_a_changed_export_is_named_before_an_order_is_written(cli, file, text, named):
    answered()
    Path(f"{file}.csv").write_text(text)
    run = cli(*ORDER)
    assert (run.code, named in run.err, Path("order.csv").exists()) == (2, True, False)


def test_only_force_renews_the_file_and_it_keeps_what_still_holds(cli):
    path = answered()
    own = "[order]\nfill-rate = 0.99  # agreed\n"
    path.write_text(text := f"{path.read_text()}\n{own}")
    Path("items.csv").write_text(ITEMS.replace("Lead time (days)", "LT").replace("Z3", "Obsolete"))
    assert (cli("init").code, path.read_text()) == (2, text)
    assert cli("init", "--force").code == 0
    items = written()["columns"]["items"]
    assert (items["Varattu"], items["LT"]) == ("reserved", "lead-time in days?")
    assert items["Status"]["Obsolete"] == "do-not-reorder"
    assert own in path.read_text()


def test_a_flag_adds_to_the_pins_of_the_file(cli):
    answered()
    assert cli(*ORDER, "--columns", "open-orders:Tila:peruttu=keep").code == 0
    assert pd.read_csv("order.csv").position[0] == 540


def test_a_tie_is_settled_and_marked(cli):
    Path("items.csv").write_text('SKU,SOH,On hand,"a ""b""\\c"\na,1,2,x\nb,3,4,y1\n')
    cli("init", "sales.csv", "--items", "items.csv")
    expected = {"SKU": "item", "SOH": "on-hand?", "On hand": "ignore?", 'a "b"\\c': "ignore"}
    assert written()["columns"]["items"] == expected


def test_the_function_reads_the_export_as_the_file_says(cli):
    Path("sales.csv").write_text("SKU,Date,Qty,Depot\na,01/02/2025,5,N\na,03/04/2025,7,S\n")
    path = priorcast.init("sales.csv", day_first=False, where="Depot=N", freq="month")
    panel = priorcast.read("sales.csv", columns=path)
    assert (panel.calendar.labels(0), panel.demand.tolist()) == (["2025-01"], [[5]])
    assert priorcast.read("sales.csv", columns=path, where="Depot=S").demand.tolist() == [[7]]
    cli("inspect", "--no-where", "-o", "all.csv")
    assert pd.read_csv("all.csv").total.sum() == 12


def test_the_period_is_pinned_too():
    days = pd.date_range("2025-01-01", "2025-04-30")
    sales = pd.DataFrame({"SKU": "a", "Date": days, "Qty": 1})
    path = priorcast.init(sales[days.day.isin([2, 9, 11, 30])])
    assert priorcast.read(sales, columns=path).demand.tolist() == [[31, 28, 31, 30]]
