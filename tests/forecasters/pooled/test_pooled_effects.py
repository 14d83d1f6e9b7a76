"""What holds for all of `pooled`'s effects together."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.data.events import Events
from priorcast.errors import PriorcastWarning
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects import pipeline
from priorcast.forecasters.pooled.effects.contract import Component, FittedEffect
from priorcast.forecasters.pooled.effects.local_level import LocalLevel
from priorcast.forecasters.pooled.effects.regression import Regression


def with_holidays(freq):
    return replace(Calendar.starting("2021-01-04", freq), events=Events("US"))


def test_the_level_is_that_of_a_dense_regression():
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(2, 9)), random.random((2, 9)) * (np.arange(9) != 4)
    steps = np.diff(np.eye(9), axis=0)
    for row, found in enumerate(LocalLevel(weights, 3.0).level(values)):
        precision = np.diag(weights[row]) + 9 * weights[row].sum() / 8 * steps.T @ steps
        assert found == pytest.approx(np.linalg.solve(precision, weights[row] * values[row]))


def test_a_regression_and_a_levels_shift_are_those_of_a_dense_covariance():
    random = np.random.default_rng(0)
    terms, values = random.normal(size=(3, 1, 9)), random.normal(size=(2, 9))
    weights, jumps = random.random((2, 9)) + 0.1, random.random((2, 8)) * (np.arange(8) == 5)
    walk, later = LocalLevel(weights, 3.0, jumps), np.tri(9, 8, -1)
    found, design = Regression.of(terms, values, walk), terms[:, 0].T
    for row, own in enumerate(weights):
        drift = (later * (1 / 9 + jumps[row])) @ later.T / own.mean()
        precision = np.linalg.inv(np.diag(1 / own) + drift + 1e7)
        residuals = values[row] - design.sum(axis=1)
        for ours, dense in [
            (found.information, design.T @ precision @ design),
            (found.score, design.T @ precision @ values[row]),
            (found.squares(np.ones((2, 3))), residuals @ precision @ residuals),
            (walk.step_information() * own.mean(), (later.T @ precision @ later).diagonal()),
        ]:
            np.testing.assert_allclose(ours[row], dense, atol=1e-5)


def test_an_effect_is_added_in_one_place(monkeypatch):
    class EveryFifth(FittedEffect):
        @classmethod
        def learn(cls, sample):
            return cls()

        def fit(self, data):
            return self

        def components(self, start, stop):
            return {"fifth": Component(np.log(3) * (np.arange(start, stop) % 5 == 0)[None])}

    monkeypatch.setattr(pipeline, "EFFECTS", (EveryFifth, *pipeline.EFFECTS))
    fitted = Pooled().fit(Panel([300, 100, 100, 100, 100] * 2))
    assert fitted.predict(2).mean()[0] == pytest.approx([300, 100], rel=0.05)
    assert fitted.components(2)["fifth"][0] == pytest.approx([3, 1])


def test_the_kept_fit_of_the_sample_is_the_one_that_any_chunk_gets():
    random = np.random.default_rng(0)
    price = random.lognormal(0, 0.2, (12, 116))
    panel = Panel(
        random.poisson(30 / price[:, :110] * random.lognormal(0, 0.2, 110)),
        calendar=with_holidays("week"),
        groups=np.arange(12) % 3,
        covariates={"price": price},
    )
    learnt = Pooled().learn(panel)
    whole, shipped = learnt.fit(panel).predict(6), pickle.loads(pickle.dumps(learnt))
    some = shipped.fit(panel.take([7, 2])).predict(6)
    np.testing.assert_allclose(some.mean(), whole.mean()[[7, 2]], rtol=1e-6)
    np.testing.assert_allclose(some.variance(), whole.variance()[[7, 2]], rtol=1e-6)
    cheaper = replace(panel, covariates={"price": price * np.where(np.arange(116) < 110, 1, 0.5)})
    assert (learnt.fit(cheaper).predict(6).mean() > 1.3 * whole.mean()).all()


@pytest.mark.parametrize(("freq", "periods"), [("month", 30), ("week", 110), ("day", 400)])
def test_what_was_learnt_fits_the_shortest_histories(freq, periods):
    demand = np.random.default_rng(0).poisson(20, (40, periods))
    panel = Panel(demand, calendar=Calendar.starting("2021-01-04", freq))
    learnt = Pooled().learn(panel)
    for items in (1, 40):
        for length in (1, 2, 5):
            short = panel.take(np.arange(items)).window(periods - length, periods)
            assert learnt.fit(short).predict(2).mean() == pytest.approx(20, rel=0.6)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from(["day", "week", "month", "quarter", "year"]),
    st.sampled_from([1, 2, 9, 30, 60, 110]),
    st.sampled_from([1, 4, 7]),
    st.sampled_from([0.02, 5, 1e9]),
    st.integers(0, 1000),
)
def test_any_panel_gives_a_finite_forecast(freq, periods, items, size, seed):
    random = np.random.default_rng(seed)

    def holed(values):
        return np.where(
            random.random(values.shape) < random.choice([0, 0.3, 1], (items, 1)), np.nan, values
        )

    shape = items, periods + 2
    demand = holed(random.poisson(size * random.lognormal(0, 2, shape)))[:, :periods]
    price = random.lognormal(0, random.choice([0, 0.2, 5]), shape)
    covariates = {
        "price": holed(price),
        "same": price,
        "x": holed(random.normal(0, size, shape)),
        "level": holed(np.ones(shape)),
    }
    panel = Panel(
        demand, calendar=with_holidays(freq), groups=np.arange(items) // 3, covariates=covariates
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PriorcastWarning)
        fitted = Pooled().fit(panel)
        found, parts = fitted.predict(4), fitted.components(4)
        assert len(fitted.explain()) == items
    assert np.isfinite(found.quantile([0.1, 0.9])).all()
    np.testing.assert_allclose(np.prod(list(parts.values()), axis=0), found.mean())
