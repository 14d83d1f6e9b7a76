from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, Panel, tune
from priorcast.data.calendar import Calendar
from priorcast.evaluation import Tuned

DISCOUNT = {"discount": (0.5, 1)}
PATTERN = 1 + 0.3 * np.sin(np.arange(12) * 2.0)


def simulated(patterns):
    """Thirty items, of sizes from 15 to 100, whose levels wander."""
    random = np.random.default_rng(0)
    levels = np.geomspace(15, 100, 30)[:, None] * np.exp(random.normal(0, 0.05, (30, 36)).cumsum(1))
    return Panel(
        random.poisson(levels * np.tile(patterns, 3)), calendar=Calendar.starting("2021-01")
    )


def holdout(result):
    return result.summary["holdout"].iloc[-1]


@pytest.fixture(scope="module")
def borrowed():
    return tune(simulated(PATTERN), bounds=DISCOUNT)


def test_a_pattern_that_items_share_is_borrowed_and_pays(borrowed):
    alone = tune(simulated(PATTERN), bounds=DISCOUNT, borrow=0)
    assert borrowed.borrow >= 0.7 and alone.borrow == 0
    assert holdout(borrowed) < 0.92 * holdout(alone)
    assert "suit the whole catalogue" in " ".join(borrowed.notes)


def test_small_and_large_items_get_the_pattern_alike(borrowed):
    year = borrowed.forecasts.query("span == 'holdout'")["tuned"].to_numpy().reshape(30, 12)
    shapes = year / year.mean(axis=1, keepdims=True)
    for some in (shapes[:10], shapes[-10:]):
        slope, _ = np.polyfit(PATTERN / PATTERN.mean(), some.mean(axis=0), 1)
        assert slope == pytest.approx(1, abs=0.25)


def test_items_with_patterns_of_their_own_keep_them():
    own = np.random.default_rng(1).uniform(0.4, 1.6, (30, 12))
    assert tune(simulated(own), bounds=DISCOUNT).borrow <= 0.3


def test_the_holdout_the_order_and_the_workers_change_no_value(borrowed):
    panel = simulated(PATTERN)
    other = replace(panel, demand=np.where(np.arange(36) >= 24, 5_000, panel.demand))
    again = tune(other.take(np.arange(30)[::-1]), bounds=DISCOUNT, jobs=2)
    first, second = (
        x.values.sort_values("item", kind="stable", ignore_index=True) for x in (borrowed, again)
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_the_saved_file_and_the_contestant_give_the_same_forecasts(borrowed, tmp_path):
    borrowed.save(path := tmp_path / "values.json")
    past = simulated(PATTERN).window(0, 24)
    expected = borrowed.forecasts.query("period == '2023-01'")["tuned"]
    for choice in ({"params": path}, {"model": Tuned("expected-value", bounds=DISCOUNT)}):
        np.testing.assert_allclose(
            priorcast.forecast(past, horizon=1, **choice).table["mean"], expected
        )


def test_borrowing_all_gives_every_item_the_best_shared_value():
    panel, options = simulated(PATTERN), {"model": "ses", "shrink": 0}
    shared = tune(panel, shared=True, **options).values["value"].item()
    np.testing.assert_allclose(tune(panel, borrow=1, **options).values["value"], shared, atol=0.01)
    own, half = (tune(panel, borrow=x, **options).values["value"] for x in (1e-9, 0.5))
    assert (half - shared).abs().sum() == pytest.approx((own - shared).abs().sum() / 2, rel=0.3)


@pytest.mark.parametrize("options", [{}, {"bounds": DISCOUNT, "shrink": 0}])
def test_nothing_is_borrowed_without_a_discount_or_with_a_set_shrinkage(options):
    assert tune(simulated(PATTERN), budget=30, **options).borrow == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"borrow": 2}, "borrow is 2"), ({"borrow": 0.5, "shared": True}, "none can borrow")],
)
def test_mistakes_are_explained(seasonal, options, message):
    with pytest.raises(InputError, match=message):
        tune(seasonal, **options)


@pytest.mark.parametrize("year", [2002, 2003, 2004, 2005, 2006])
def test_a_discount_and_borrowing_pay_in_every_year_of_hospital(real_data, year):
    end = 12 * (year - 1999)
    panel = priorcast.read(real_data / "hospital.csv").window(end - 36, end)
    last = year == 2006  # the other years take a fifth of the items, to be quick
    table = tune(panel if last else panel.take(slice(0, None, 5)), bounds=DISCOUNT, jobs=1).table
    assert table["tuned_holdout"].mean() < table["untuned_holdout"].mean()
    assert not last or table["tuned_holdout"].mean() <= 18.3
