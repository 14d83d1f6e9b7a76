from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from priorcast import InputError, Panel, PriorcastWarning, order, stock, tune
from priorcast.inventory import replay
from priorcast.inventory.replaying.playback import TALLIES, Playback

MODEL = "gamma-poisson"


def played(levels, demand, review, lead_time, lost_sales):
    shelf = Playback(np.array([demand]), 1, review, lead_time, lost_sales)
    shelf.start(np.array([True]), np.array([[levels[0]]]))
    for time in shelf.reviews:
        shelf.advance(time)
        shelf.place(np.maximum(levels[time] - shelf.position, 0))
    tally = dict(zip(TALLIES, shelf.finish()[0, 0], strict=True))
    return tally | {"mean on hand": tally["held"] / tally["periods"]}


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("review", "lead_time"), [(1, 0), (1, 3), (3, 2), (2, 5)])
def test_a_constant_level_plays_as_the_plain_simulation(simulate, review, lead_time, lost_sales):
    demand = np.random.default_rng(0).poisson(1.0, lead_time + 40 * review) * 1.0
    level, reviews = review + lead_time, range(0, len(demand), review)
    tally = played(dict.fromkeys(reviews, level), demand, review, lead_time, lost_sales)
    assert simulate(demand[None], level, review, lead_time, lost_sales, skip=0) == pytest.approx(
        {
            "fill_rate": tally["served"] / tally["demand"],
            "cycle_fill_rate": tally["cycle shares"] / tally["cycles with demand"],
            "service_level": 1 - tally["short cycles"] / tally["cycles"],
            "mean_on_hand": tally["mean on hand"],
        }
    )


def test_a_falling_level_returns_nothing_and_a_gap_is_not_scored():
    # The shelf holds 9, then 8, 8 (unobserved), 0 and 0 (three short), and 1 after four arrive.
    tally = played({0: 10, 1: 2, 2: 2, 3: 2, 4: 2}, [1, 1, np.nan, 10, 1, 0], 1, 1, False)
    assert (tally["periods"], tally["demand"], tally["served"]) == (4, 12, 9)
    assert tally["mean on hand"] == pytest.approx((8 + 0 + 0 + 1) / 4)


@pytest.mark.parametrize("scope", ["item", "catalogue"])
def test_each_level_is_what_stock_gives_before_that_period(panel, scope):
    options = {"lead_time": 1, "fill_rate": 0.8, "scope": scope}
    first, second = (
        stock(panel.window(0, t), MODEL, **options).table.order_up_to for t in (27, 28)
    )
    one, two, three = panel.demand[:, 27:].T
    left = np.maximum(first - one - two, 0)
    left += np.maximum(np.maximum(second, first - one) - two - three, 0)
    assert list(replay(panel, MODEL, holdout=3, **options).table.mean_on_hand) == list(left / 2)


@pytest.mark.parametrize("lost_sales", [False, True])
def test_part_periods_play_as_shorter_periods(lost_sales):
    demand = np.random.default_rng(0).poisson(8, 20) * 1.0
    halves = played(dict.fromkeys(np.arange(0, 20, 0.5), 15), demand, 0.5, 1.5, lost_sales)
    whole = played(dict.fromkeys(range(40), 15), np.repeat(demand / 2, 2), 1, 3, lost_sales)
    assert halves == pytest.approx(whole | {key: whole[key] / 2 for key in ("periods", "held")})


def test_the_replay_places_the_orders_that_order_would(panel):
    terms = {"lead_time": 2, "holding_cost": 0.5, "shortage_cost": 4, "pack_size": 3}
    terms |= {"lost_sales": True, "price": "price"}
    shelf = order(panel.window(0, 24), MODEL, on_hand=1e6, **terms).table.order_up_to.to_numpy()
    coming, cost = [0 * shelf, 0 * shelf], 0
    for period in range(24, 30):
        shelf = shelf + coming.pop(0)
        lines = pd.DataFrame({"item": panel.items, "due": f"{2022 + (period + 1) // 12}"})
        lines["due"] += f"-{(period + 1) % 12 + 1:02}-01"
        state = {"on_hand": dict(zip(panel.items, shelf, strict=True))}
        state["open_orders"] = lines.assign(quantity=coming[0])
        coming.append(
            order(panel.window(0, period), MODEL, **state, **terms).table.order.to_numpy()
        )
        left = shelf - panel.demand[:, period]
        shelf = np.maximum(left, 0)
        cost = cost + (0.5 * shelf + 4 * (shelf - left)) * (period >= 26)
    assert list(replay(panel, MODEL, holdout=6, **terms).table.cost) == pytest.approx(cost)


def test_the_textbook_rule():
    history = [20, 35, 10, 50, 25, 40, 15, 45]
    level, squares = np.mean(history[:6]), 0
    for demand in history:
        squares, level = squares + (demand - level) ** 2, 0.8 * level + 0.2 * demand
    spread = np.sqrt(squares / 8 * 3)
    factor = optimize.brentq(
        lambda k: spread * (stats.norm.pdf(k) - k * stats.norm.sf(k)) - 0.05 * level, -3, 5
    )
    table = replay([*history, 0, 0, 0], MODEL, holdout=3, lead_time=2).table
    assert table.textbook_mean_on_hand[0] == np.ceil(3 * level + factor * spread)


def test_a_true_model_delivers_its_target():
    random = np.random.default_rng(0)
    panel = Panel(random.poisson(random.gamma(2, 10, (600, 1)), (600, 24)))
    result = replay(panel, MODEL, review=2, lead_time=1, fill_rate=0.9, scope="catalogue")
    assert list(result.summary.policy) == [MODEL, "textbook"]
    assert result.summary.fill_rate[0] == pytest.approx(0.9, abs=0.006)
    assert result.textbook_curve.fill_rate.is_monotonic_increasing


@pytest.mark.filterwarnings("ignore:There is neither history")
def test_an_item_starts_once_it_has_history(panel):
    demand = panel.demand.copy()
    demand[-1, :25] = np.nan
    launched = replace(panel, demand=demand)
    with pytest.warns(PriorcastWarning, match="no history before the holdout.*part 23"):
        late = replay(launched, MODEL, holdout=10, review=2).table.iloc[-1]
    assert late.periods == 2
    assert late.equals(replay(launched, MODEL, holdout=4, review=2).table.iloc[-1])


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_an_unlaunched_item_takes_no_share_of_a_catalogues_target(panel):
    demand = panel.demand[:6].copy()
    demand[-1] = np.nan
    with_it = replace(panel.take(slice(6)), demand=demand)
    options = {"holdout": 4, "scope": "catalogue", "fill_rate": 0.8}
    expected = replay(panel.take(slice(5)), MODEL, **options).summary
    assert replay(with_it, MODEL, **options).summary.equals(expected)


def test_what_cannot_be_scored_is_named(panel):
    with pytest.warns(PriorcastWarning, match="nothing is scored.*part 2"):
        table = replay(panel, MODEL, holdout=3, lead_time="lead", review="every").table
    assert list(table.periods[:4]) == [3, 2, 0, 0]
    assert np.isnan(table.mean_on_hand[3])
    with pytest.warns(PriorcastWarning, match="stock-outs"):
        replay(replace(panel, stockout=np.arange(30) == 29), MODEL, holdout=2)


@pytest.mark.parametrize(("holdout", "message"), [(30, "only 30"), (2, "No cycle would end")])
def test_an_impossible_holdout(panel, holdout, message):
    with pytest.raises(InputError, match=message):
        replay(panel, MODEL, holdout=holdout, lead_time=2)


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
@pytest.mark.parametrize(("holdout", "is_fit"), [(3, False), (4, True)])
def test_a_replay_of_the_tuned_periods_is_called_fit(tmp_path, holdout, is_fit):
    panel = Panel(np.random.default_rng(0).poisson(9, (5, 30)))
    tune(panel, "ses", holdout=3, budget=20).save(tmp_path / "tuned.json")
    result = replay(panel, params=tmp_path / "tuned.json", holdout=holdout)
    assert ("fit and not accuracy" in result.notes[-1]) == is_fit
