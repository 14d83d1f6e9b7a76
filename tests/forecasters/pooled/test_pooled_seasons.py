"""The seasons of `pooled`, against catalogues whose truth is known."""

import numpy as np
import pytest

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters import Pooled


@pytest.fixture
def random():
    return np.random.default_rng(0)


def error(found, truth):
    return np.abs(found - truth).sum() / truth.sum()


def test_opposite_seasons_are_learnt_from_thirteen_months(random):
    wave = 1.3 * np.cos(2 * np.pi * np.arange(25) / 12 - 1)
    rates = (
        20 * random.lognormal(0, 0.7, (120, 1)) * np.exp(wave * random.choice([-1, 1], (120, 1)))
    )
    fitted = Pooled().fit(Panel(random.poisson(rates[:, :13])))
    assert error(fitted.predict(12).mean(), rates[:, 13:]) < 0.1
    assert (fitted.explain()["season_peak"] == rates[:, :12].argmax(axis=1) + 1).mean() > 0.9


@pytest.mark.parametrize(
    ("freq", "length", "cycles"), [("day", 7, 8), ("week", 52, 3), ("month", 12, 3)]
)
def test_a_single_series_finds_its_season(random, freq, length, cycles):
    rates = 100 * np.exp(np.sin(2 * np.pi * np.arange(length * (cycles + 1)) / length))
    panel = Panel(random.poisson(rates[:-length]), calendar=Calendar.starting("2021-01-04", freq))
    assert error(Pooled().fit(panel).predict(length).mean()[0], rates[-length:]) < 0.1


def test_noise_and_lumps_are_not_taken_for_seasons(random):
    lumps = (random.random((300, 36)) < 0.12) * random.geometric(0.05, (300, 36))
    assert Pooled().fit(Panel(lumps)).indices.std() < 0.12
    alone = [Pooled().fit(Panel(row)).indices.std() for row in random.poisson(10, (8, 26))]
    assert np.mean(alone) < 0.04


def test_a_jump_at_new_year_is_not_expected_again(random):
    rates = np.full((150, 24), 400.0)
    rates[:, 12:] *= random.lognormal(0, 0.3, (150, 1))
    mean = Pooled().fit(Panel(random.poisson(rates))).predict(12).mean()
    assert error(mean, rates[:, 12:]) < 0.04


def test_weekdays_in_the_month_are_learnt(random):
    firsts = np.arange("2020-01", "2024-02", dtype="datetime64[M]").astype("datetime64[D]")
    rates = np.tile(100.0 * np.busday_count(firsts[:-1], firsts[1:]), (40, 1))
    panel = Panel(random.poisson(rates[:, :36]), calendar=Calendar.starting("2020-01"))
    fitted = Pooled().fit(panel)
    assert error(fitted.predict(12).mean(), rates[:, 36:]) < 0.01
