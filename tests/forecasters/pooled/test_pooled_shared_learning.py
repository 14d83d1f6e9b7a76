"""An origin may build on an earlier one, and never on a later one."""

import numpy as np
import pytest

from priorcast import Panel, backtest
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled import shared_learning
from priorcast.forecasters.pooled.model import LearntPooled
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.inventory import replay

pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")


@pytest.fixture
def demand():
    random = np.random.default_rng(0)
    season = np.exp(random.normal(0.4, 0.2, (80, 1)) * np.cos(np.arange(42) * np.pi / 6))
    return random.poisson(random.lognormal(2, 1, (80, 1)) * season * random.gamma(9, 1 / 9, 42))


@pytest.fixture
def warm_starts(monkeypatch):
    """Any catalogue counts as large. The list says of each learning whether it had a start."""
    starts, learn = [], LearntPooled.of

    def recorded(sample, earlier=None):
        starts.append(earlier is not None)
        return learn(sample, earlier)

    monkeypatch.setattr(shared_learning, "_MANY_ITEMS", 1)
    monkeypatch.setattr(LearntPooled, "of", recorded)
    return starts


def windows(demand, **options):
    """The mean forecasts made after 39, 40 and 41 periods."""
    rows = backtest(demand, "pooled", windows=3, **options).forecasts
    return np.array([part["mean"] for _, part in rows.groupby("cutoff")])


def afresh(demand):
    fits = (Pooled().fit(Panel(demand[:, :origin])) for origin in (39, 40, 41))
    return np.array([each.predict(1).mean()[:, 0] for each in fits])


def changed_from(origin, demand):
    return np.where(np.arange(demand.shape[1]) < origin, demand, 3 * demand[::-1] + 50)


@pytest.mark.parametrize("sliding", [None, 30])
def test_a_backtest_that_starts_from_earlier_origins_sees_no_future(demand, warm_starts, sliding):
    before, after = (windows(each, sliding=sliding) for each in (demand, changed_from(40, demand)))
    assert warm_starts == [False, True, True] * 2
    np.testing.assert_array_equal(before[:2], after[:2])
    assert (before[2] != after[2]).all()


def test_a_replay_that_starts_from_earlier_origins_sees_no_future(demand, warm_starts, monkeypatch):
    forecasts, fit = [], LearntPooled.fit

    def recorded(model, panel):
        forecasts.append((fitted := fit(model, panel)).predict(1).mean())
        return fitted

    monkeypatch.setattr(LearntPooled, "fit", recorded)
    for each in (demand, changed_from(40, demand)):
        replay(each, "pooled", holdout=3, lead_time=0, scope="item")
    assert warm_starts == [False, True, True] * 2
    before, after = np.reshape(forecasts, (2, 3, -1))
    np.testing.assert_array_equal(before[:2], after[:2])
    assert (before[2] != after[2]).all()


def test_a_start_from_an_earlier_origin_ends_near_a_fresh_one(demand, warm_starts):
    warm, fresh = windows(demand), afresh(demand)
    assert 0 < np.abs(warm - fresh).sum() < 0.01 * fresh.sum()


def test_each_window_of_a_small_catalogue_is_that_days_forecast(demand):
    np.testing.assert_allclose(windows(demand), afresh(demand), rtol=1e-9)


def test_nothing_is_taken_from_a_later_origin_that_was_learnt_first(demand, warm_starts):
    model, panel = sharing(Pooled()), Panel(demand)
    for origin in (41, 39, 40, 39):
        model.learn(panel.window(0, origin))
    assert warm_starts == [False, False, True]


def test_whole_priors_come_from_the_latest_earlier_origin(demand, monkeypatch):
    monkeypatch.setattr(Pooled, "learn", lambda _, sample: (sample.periods, sample.last_share))
    model, panel = sharing(Pooled(), "nothing"), Panel(demand, last_share=0.5)
    assert [model.learn(panel), model.learn(panel.window(0, 16))] == [(42, 0.5), (16, 1)]
    seen = [sharing(model, "whole").learn(panel.window(0, n))[0] for n in (9, 15, 16, 41)]
    assert seen == [9, 9, 16, 16]
    assert model.learn(panel.window(0, 41)) == (41, 1)
