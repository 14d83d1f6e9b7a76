import numpy as np
import pytest
from scipy import stats

from priorcast import InputError
from priorcast.distributions import NegativeBinomial
from priorcast.inventory import reorder_point, reorder_service

# The clutches of Muñoz and Muñoz (2009): 33 sold in 4,584 car-months, and 250 car-months ahead.
CLUTCHES = [
    stats.nbinom(33.5, 4584 / (4584 + 250)),
    NegativeBinomial(np.full((1, 2), 33.5 * 125 / 4584), level_variance=1 / 33.5),
]


@pytest.mark.parametrize("demand", CLUTCHES)
def test_the_published_clutches(demand):
    first = [0.461302, 0.722231, 0.881915, 0.957273, 0.986503]
    second = [0.671818, 0.882334, 0.962386, 0.989209, 0.997193]
    assert reorder_service(demand, np.arange(1, 6)) == pytest.approx(first, abs=1e-6)
    assert reorder_service(demand, np.arange(1, 6), kind="II") == pytest.approx(second, abs=1e-6)
    assert reorder_point(demand, [0.1, 0.9]).tolist() == [0, 4]
    assert reorder_point(demand, [0.1, 0.9], kind="II").tolist() == [0, 3]


def test_large_forecasts_against_a_direct_sum():
    forecast = NegativeBinomial([[0.0], [20_000.0]], level_variance=0.25)
    demand, values = stats.nbinom(4, 4 / 20_004), np.arange(1, 400_000)
    expected = 1 - demand.pmf(values) @ np.maximum(1 - 25_000 / values, 0)
    assert reorder_service(forecast, 25_000, kind="II") == pytest.approx([1, expected], abs=1e-5)
    assert reorder_point(forecast, 0.9).tolist() == [0, demand.ppf(0.9)]


def test_an_unknown_kind_lists_the_choices():
    with pytest.raises(InputError, match="I, II"):
        reorder_point(stats.poisson(2), 0.9, kind="III")
