import numpy as np
import pytest

from priorcast import InputError, Panel
from priorcast.data import Calendar
from priorcast.data.classes import demand_class, demand_interval, size_cv2

NAN = np.nan


def test_a_panel_is_a_frozen_copy():
    values = np.ones((1, 3))
    panel = Panel(values)
    values[0, 0] = 9
    assert panel.demand[0, 0] == 1
    for each in (panel, panel.take([0]), panel.window(0, 2)):
        with pytest.raises(ValueError, match="read-only"):
            each.demand[0, 0] = 2


def test_a_window_drops_later_demand_but_keeps_what_is_known_ahead():
    panel = Panel(
        [[1, 2, 3, 4]],
        calendar=Calendar.starting("2024-11"),
        exposure=[[5, 6, 7, 8]],
        stockout=[[0, 1, 0, 1]],
        covariates={"price": [[9, 8, 7, 6, 5]]},
    ).window(1, 3)
    assert panel.to_frame().to_dict("list") == {"2024-12": [2], "2025-01": [3]}
    assert panel.stockout.tolist() == [[True, False]]
    assert panel.future_exposure(2).tolist() == [[8, 8]]
    assert panel.covariates["price"].tolist() == [[8, 7, 6, 5]]
    assert panel.seasons(1).tolist() == [11, 0, 1]


def test_the_last_known_exposure_carries_on():
    panel = Panel([[1, NAN], [NAN, NAN]], exposure=[[3, NAN, NAN, 7], [NAN] * 4])
    assert panel.future_exposure(3).tolist() == [[3, 7, 7], [1, 1, 1]]
    assert panel.past_exposure().tolist() == [[3, 0], [0, 0]]


def test_seeds_follow_the_name_and_not_the_row():
    panel = Panel(np.ones((3, 2)), items=["a", "b", "c"])
    assert list(panel.take([2, 0]).seeds(4)) == list(panel.seeds(4)[[2, 0]])
    assert len({*panel.seeds(4), *panel.seeds(5)}) == 6


@pytest.mark.parametrize(
    ("demand", "fields", "message"),
    [
        ([[1, -1]], {"items": ["a"]}, "negative for item 'a' in period 2"),
        ([[np.inf]], {}, "above 1e15"),
        ([["x"]], {}, "must hold numbers"),
        ([[1], [2]], {"items": ["a", "a"]}, "repeat: a"),
        ([[1], [2]], {"items": ["a"]}, "1 names for 2 rows"),
        ([[1, 2]], {"exposure": [[1]]}, "at least 2 periods"),
        ([[1, 2]], {"exposure": [[1, 0]]}, "demand but no exposure"),
        ([[1, 2]], {"exposure": [[1, NAN]]}, "Exposure is missing"),
        ([[1, 2]], {"attributes": {"price": [1, 2]}}, "give 1 values"),
    ],
)
def test_bad_arrays_are_refused_with_their_place(demand, fields, message):
    with pytest.raises(InputError, match=message):
        Panel(demand, **fields)


def test_an_unknown_attribute_lists_the_others():
    panel = Panel([[1]], attributes={"Price": [2.0]})
    assert panel.attribute("price")[0] == 2
    with pytest.raises(InputError, match="choices are: Price"):
        panel.attribute("cost")


def test_demand_classes():
    demand = np.array([[5, 6, 5, 6], [1, 20, 1, 30], [0, 3, 0, 3], [0, 1, 0, 30], [0, 0, NAN, 0]])
    adi, cv2 = demand_interval(demand), size_cv2(demand)
    assert (adi[3], cv2[3]) == pytest.approx((2, np.var([1, 30], ddof=1) / 15.5**2))
    expected = ["smooth", "erratic", "intermittent", "lumpy", "no demand"]
    assert list(demand_class(adi, cv2)) == expected
