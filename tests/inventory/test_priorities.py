import numpy as np
import pytest

from priorcast import Panel, order
from priorcast.data import Calendar


def ordered(demand, model="poisson", **columns):
    attributes = {name.replace("_", " "): np.array(values) for name, values in columns.items()}
    panel = Panel(
        np.array(demand, float), calendar=Calendar.starting("2024-01"), attributes=attributes
    )
    return order(panel, model, lead_time=1).table


def test_a_tenth_of_the_lines_are_called_by_money_and_the_others_keep_their_facts():
    costs = 1.0 + np.arange(300)
    table = ordered([[30] * 24] * 300, cost=costs, on_hand=[10] * 150 + [30] * 150)
    assert table["attention"][:150].eq("running out").all()
    assert table["attention"][290:].eq("large order").all()
    assert list(table["at_risk"][:150]) == pytest.approx(20 * costs[:150])
    called = table.sort_values("priority").dropna(subset="priority")
    assert set(called.index) == {*range(130, 150), *range(290, 300)}
    assert called["at_risk"].is_monotonic_decreasing


def test_a_spike_is_named_only_if_it_is_recent_and_explains_the_order():
    usual = [9, 11] * 12
    spiked, old, yearly = (np.array(usual) for _ in range(3))
    spiked[-2] = old[3] = yearly[-2] = yearly[-14] = 400
    table = ordered([spiked, old, yearly, spiked], on_hand=[30, 30, 30, 70])
    assert list(table["attention"].str.contains("spike")) == [True, False, False, False]
    assert table["recent_sales"][0] == "9, 11, 9, 11, 400, 11"


def test_one_pack_is_not_unusual_and_a_shelf_that_empties_says_so():
    slow = [0, 0, 1] * 8
    table = ordered([slow, slow], on_hand=[1, 0], pack_size=[24, 1])
    assert list(table["attention"]) == ["large pack or minimum", "running out"]
    assert list(table["run_out"] < table["delivery"]) == [False, True]
    assert list(table["need"]) == list(table["order_up_to"] - table["on_hand"])
