import numpy as np
import pytest

from priorcast import PriorcastWarning


def test_each_planted_problem_is_found_and_no_other(report, steady):
    steady[0, -5:] = 0
    steady[1, -4:] = 60
    steady[2, -4:] = 2
    steady[3, 14] = 400
    steady[5] = 0
    steady[6, :-3] = np.nan
    steady[7, -4:] = 0
    stockout = np.zeros(steady.shape, bool)
    stockout[7, -4:] = True
    steady[4, -3:] = np.nan
    with pytest.warns(PriorcastWarning):
        result, words = report(steady, panel={"stockout": stockout})
    assert list(result.table["attention"]) == [
        *("Stopped selling", "Above forecast", "Below forecast", "Spike", "No recent data"),
        *("No demand", "New", "Out of stock", "", "", "", ""),
    ]
    reasons = result.table["reason"]
    assert reasons[0] == "Last sold in 2025-07."
    forecast = 4 * steady[1, :-4].mean()
    assert (
        f"2025-09 to 2025-12 was 240; the forecast made beforehand was {forecast:.0f}" in reasons[1]
    )
    assert reasons[4] == "Its history ends in 2025-09."
    assert "Items that need attention 8 Of 12" in words
    assert "Warning. Sales" in words


@pytest.mark.parametrize(("chance", "size"), [(1, 20), (0.5, 2), (0.08, 30)])
def test_steady_demand_seldom_raises_an_alarm(report, chance, size):
    random = np.random.default_rng(2)
    demand = random.poisson(size, (400, 48)) * (random.random((400, 48)) < chance)
    kinds = report(demand)[0].table["attention"]
    assert kinds.str.contains("forecast|Spike").mean() < 0.04
    # For the lumpy items, no demand at all is an ordinary outcome.
    assert chance > 0.1 or not kinds.str.contains("Below").any()


def test_an_item_out_of_season_has_not_stopped(report):
    summer = np.tile([9.0] * 6 + [0] * 6, 3)
    all_year = np.r_[[9.0] * 30, [0] * 6]
    longer = np.tile([9.0] * 10 + [0] * 2, 3) * np.r_[[1] * 27, [0] * 9]
    kinds = report([summer, all_year, longer])[0].table["attention"]
    assert list(kinds.str.contains("Stopped")) == [False, True, True]


def test_an_item_that_the_model_fails_on_stays_in_the_table(report, steady):
    def picky(history, horizon):
        if history[0] == 99:
            raise ValueError("too large")
        return np.full(horizon, history.mean())

    steady[2, 0] = 99
    with pytest.warns(PriorcastWarning, match="too large"):
        result, words = report(steady, models=picky)
    row = result.table.iloc[2]
    assert row["attention"] == "Failed"
    assert "too large" in row["reason"]
    assert np.isnan([row["mean"], row["order_up_to"]]).all()
    assert result.table["mean"][3] == pytest.approx(12 * steady[3].mean())
    assert "leaves out 1 item with no forecast" in words
