"""Ramírez Agudelo's (2013) regressions for Product A, and the defaults on real demand."""

import numpy as np
import pytest

import priorcast
from priorcast import Panel
from priorcast.forecasters import GaussianRegression, PoissonRegression

YEAR_2011 = np.array([104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174.0])
T = np.arange(1.0, 13)
PUBLISHED = {"prior": "flat", "trend": (2,), "damping": 1, "ceiling": None}
LOG_MEANS = 4.4456 + 0.002851 * T**2 + 0.059988 * np.sin(2 * np.pi * T / 12)


def mape(forecast):
    return 100 * np.abs(forecast / YEAR_2011 - 1).mean()


def year_after(model, history):
    """The months of 2010 are unknown, so a model is fitted to the printed curve itself."""
    return model.fit(Panel(history)).predict(12).mean()[0]


def test_the_printed_gaussian_curve_misses_by_35_percent():
    model = GaussianRegression(harmonics=0, sigma=0.01, **PUBLISHED)
    assert mape(year_after(model, 87.4827 + 0.2344 * T**2)) == pytest.approx(35.06, abs=0.005)


def test_the_printed_poisson_curve_misses_by_89_percent_or_96_without_the_exponential():
    many = 1e8  # leaves no uncertainty about the coefficients
    forecast = year_after(PoissonRegression(harmonics=1, **PUBLISHED), many * np.exp(LOG_MEANS))
    assert mape(forecast / many) == pytest.approx(88.67, abs=0.01)
    assert mape(np.log(forecast / many)) == pytest.approx(95.73, abs=0.005)


@pytest.mark.parametrize("model", [GaussianRegression(), PoissonRegression()])
def test_the_defaults_do_not_run_away_on_that_curve(model):
    assert mape(year_after(model, np.exp(LOG_MEANS))) < 20


@pytest.mark.parametrize("model", ["gaussian-regression", "poisson-regression"])
def test_hospital_one_month_ahead(model, real_data):
    """Every eighth item; benchmarks/sampling/mcmc_accuracy.py scores them all."""
    panel = priorcast.read(real_data / "hospital.csv").window(48, 84).take(slice(0, None, 8))
    scores = priorcast.backtest(panel, [model, "mean"], windows=12, step=1, jobs=1).table["mape"]
    assert scores[0] < min(22, scores[1])
