import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import Panel, PriorcastWarning
from priorcast.data import Calendar
from priorcast.forecasters import Pooled
from priorcast.report import stocking, write_report

EXAMPLES = files("priorcast.data") / "examples"
SHOP = {"items": EXAMPLES / "items.csv", "open_orders": EXAMPLES / "open_orders.csv"}


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_the_shop_gets_the_order_of_order(tmp_path):
    options = SHOP | {"lead_time": "2m", "holding_cost": 0.2, "shortage_cost": 3}
    result = write_report(EXAMPLES / "sales.csv", tmp_path / "r.html", models="ses", **options)
    order = priorcast.order(EXAMPLES / "sales.csv", "ses", **options)
    shared = ["item", "supplier", "on_order", "order", "value", "cover", "run_out", "excess"]
    pd.testing.assert_frame_equal(result.table[shared], order.table[shared], check_dtype=False)
    for theirs, ours in {"stopped": "Stopped", "new": "New", "running out": "Running out"}.items():
        flagged = order.table["attention"].str.contains(theirs)
        assert flagged.any()
        assert list(result.table["attention"].str.contains(ours)) == list(flagged)
    body = (tmp_path / "r.html").read_text("utf-8").partition("<body>")[2].partition("<script")[0]
    assert f"<strong>{order.summary['value']:,.2f}</strong>" in body
    assert re.findall('<section id="(.*)"', body) == [
        *("order", "short", "excess", "items", "forecast", "stock", "models", "reading")
    ]
    assert "--" not in body


def test_the_page_opens_on_the_order_the_shortages_and_the_excess(report):
    on_hand = {"1": 0, "2": 25, "3": 500}
    result, words = report(np.full((3, 12), 10), on_hand=on_hand, lead_time="45d", price=2)
    units, level = result.table["order"].sum(), result.table["order_up_to"][2]
    assert f"What to order on 2025-01-01 {units} units of 2 items, worth {2 * units}.00" in words
    assert "What will run out 1 item will run out" in words
    assert f"What is in excess {500 - 60 - level} units of 1 item" in words
    assert "with a lead time of 45 days" in words


def test_without_stock_on_hand_there_are_levels_and_no_order(report, steady):
    orders = pd.DataFrame({"item": ["1"], "due": ["2026-01-05"], "quantity": [5]})
    with pytest.warns(PriorcastWarning, match="open orders were not used"):
        result, words = report(steady, holding_cost=1, shortage_cost=9, open_orders=orders)
    levels = priorcast.stock(steady, "mean", service_level=0.9).table["order_up_to"]
    assert list(result.table["order_up_to"]) == list(levels)
    assert "order" not in result.table
    assert "so there is no order" in words
    assert not re.search("What to order|Running out|--", words)


def test_a_replay_on_a_sample_says_so(report, steady, monkeypatch):
    monkeypatch.setattr(stocking, "_MOST_SPLIT_ITEMS", 3)
    assert "3 of the 12 items, drawn at random" in report(steady, lead_time=0.5)[1]
    assert "drawn at random" not in report(steady)[1]


def test_a_folder_of_parquet_files_is_read(tmp_path, steady):
    pytest.importorskip("pyarrow")
    (folder := tmp_path / "sales").mkdir()
    for number, half in enumerate((slice(6), slice(6, None))):
        Panel(steady).take(half).to_frame().to_parquet(folder / f"{number}.parquet")
    table = write_report(folder, tmp_path / "report.html", models="mean").table
    assert np.allclose(table["mean"], 12 * steady.mean(axis=1))


def test_priors_are_learnt_once_an_origin(report, steady, monkeypatch):
    origins, learn = [], Pooled.learn
    monkeypatch.setattr(Pooled, "learn", lambda m, p: origins.append(p.periods) or learn(m, p))
    result, words = report(steady, models="pooled")
    assert origins == [12, 16, 20, 24]
    assert "reached a fill rate" in words
    alone = priorcast.stock(Panel(steady, calendar=Calendar.starting("2024-01")))
    assert result.table["fill_rate"].equals(alone.table["fill_rate"])
