import io

import numpy as np
import pytest

from priorcast import InputError, PriorcastWarning
from priorcast.data.account import Account, warn_of_doubts
from priorcast.data.companions.tables import open_tables
from priorcast.data.pins import Pins, read_pins

STOCK = [300, 120, 20, 75, 8, 41]


def table_with(header, cells):
    rows = (
        f"i{n},{stock},{cell}" for n, (stock, cell) in enumerate(zip(STOCK, cells, strict=True))
    )
    return open_tables(io.StringIO("\n".join([f"SKU,On hand,{header}", *rows])), "--items")[0]


def judged(header, cells):
    table = table_with(header, cells)
    account = Account(table, Pins("items"))
    account.use(0, "item")
    account.use(1, "on-hand")
    return account.close(table, np.array(STOCK, float), np.datetime64("2026-01-01"))[2]


@pytest.mark.parametrize(
    ("header", "cells", "doubt"),
    [
        ("Varattu", [280, 0, 0, 5, "", 41], "never exceeds 'On hand'"),
        ("Notes", [500, 0, 7, 0, 0, 0], "holds quantities"),
        ("Tila", ["ok", "ok", "ok", "pois", "ok", "ok"], "'pois' 13% of the units"),
        ("Lukittu", [0, 1, 0, 0, 0, 1], "may be a status"),
        ("Poistettu", ["", "x", "", "", "", ""], "may be a status"),
        ("Parasta ennen", ["2025-06-01", *["2027-01-01"] * 5], "holds dates"),
    ],
)
def test_what_could_change_a_result_is_doubted_in_any_language(header, cells, doubt):
    assert doubt in judged(header, cells).doubt


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Nimi", ["Muki", "Kannu", "Kuppi", "Lasi", "Vati", "Kulho"]),
        ("Hinta", [2.5, 3.99, 10, 4.25, 0.8, 7.1]),
        ("Rivi", [1, 2, 3, 4, 5, 6]),
        ("Viivakoodi", [6412345678900 + 7 * n for n in range(6)]),
        ("Laskettu", ["2025-06-01"] * 6),
        ("Kopio", STOCK),
        ("Julkaistu", [1] * 6),
        ("Tax status", ["taxable"] * 6),
        ("Rupiah", [12000, 5500, 30000, 9000, 15000, 7500]),
        ("Tyhja", [0, "", 0, 0, "", 0]),
        ("Category", ["a", "a", "b", "b", "a", "b"]),
        ("Weight (g)", [200, 50, 10, 70, 5, 30]),
    ],
)
def test_what_is_plainly_harmless(header, cells):
    assert judged(header, cells).doubt == ""


def test_the_advice_of_a_warning_settles_it():
    cells = [280, 0, 0, 5, 0, 41]
    with pytest.warns(PriorcastWarning, match='--columns "items:Varattu=reserved"'):
        warn_of_doubts([judged("Varattu", cells)])
    account = Account(table_with("Varattu", cells), read_pins("items:Varattu=reserved")["items"])
    assert account.columns("reserved") == [2]


@pytest.mark.parametrize(
    ("pinned", "message"),
    [
        ({}, "has the new 'Tila'"),
        ({"Tila": "ignore", "Held": "reserved"}, "lacks 'Held'"),
        ({"Tila": {"ok": "keep"}}, "has the new status 'pois'"),
        ({"Tila": "reservd"}, "reserved"),
    ],
)
def test_a_changed_export_is_named(pinned, message):
    table = table_with("Tila", ["ok", "ok", "ok", "pois", "ok", "ok"])
    columns = {"complete": True, "items": {"SKU": "item", "On hand": "on hand", **pinned}}
    with pytest.raises(InputError, match=message):
        Account(table, read_pins(columns)["items"]).meanings(table, 2, lambda _: "keep", None)


@pytest.mark.filterwarnings("error")
def test_a_column_is_judged_beside_a_stock_that_is_all_blank():
    table = open_tables(io.StringIO("SKU,On hand,Varattu\na,,5\nb,,70\n"), "--items")[0]
    account = Account(table, Pins("items"))
    account.use_all({"item": [0], "on-hand": [1]})
    assert "Varattu" in [entry.header for entry in account.close(table) if entry.doubt]
