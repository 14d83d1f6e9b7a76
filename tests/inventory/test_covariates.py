import numpy as np
import pytest

from priorcast import InputError, Panel, order, stock
from priorcast.inventory import replay

MODEL = "poisson-regression"
PERIODS = 30
LEAD_TIMES = {"1": 0, "2": 3}


def promoted(known_ahead):
    """Two items that sell three times as much in every third period, such as the next."""
    promotion = np.tile(np.arange(PERIODS + 4) % 3 == 0, (2, 1)) * 1.0
    demand = np.random.default_rng(0).poisson(10 + 20 * promotion[:, :PERIODS])
    unknown = np.arange(PERIODS + 4) >= PERIODS + np.array(known_ahead)[:, None]
    return Panel(demand, covariates={"promotion": np.where(unknown, np.nan, promotion)})


@pytest.mark.parametrize("lost_sales", [False, True])
def test_an_item_needs_covariates_for_its_own_cycle_alone(lost_sales):
    table = stock(promoted([1, 4]), MODEL, lead_time=LEAD_TIMES, lost_sales=lost_sales).table
    assert table["mean_demand"].tolist() == pytest.approx([30, 30], rel=0.2)
    with pytest.raises(InputError, match="no value for item '2'"):
        stock(promoted([1, 3]), MODEL, lead_time=LEAD_TIMES, lost_sales=lost_sales)


def test_an_order_builds_up_for_a_planned_promotion_that_is_not_taken_to_last():
    table = order(promoted([4, 4]), lead_time=LEAD_TIMES, on_hand={"1": 0, "2": 200}).table
    assert table["order"][0] > 30
    assert table["cover"][1] == pytest.approx(4 + (200 - 80) / 10, rel=0.15)


@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_replay_needs_no_covariate_beyond_the_data(lost_sales):
    result = replay(promoted([0, 0]), MODEL, holdout=5, lead_time=LEAD_TIMES, lost_sales=lost_sales)
    assert result.table["periods"].tolist() == [5, 2]
