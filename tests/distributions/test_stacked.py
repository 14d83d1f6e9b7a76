import numpy as np
import pytest

from priorcast.distributions import NegativeBinomial
from priorcast.distributions.stacked import Stacked

WHOLE = NegativeBinomial(np.arange(1.0, 13).reshape(4, 3), level_variance=[[0.1], [0], [2], [1]])
STACKED = Stacked([(np.array(rows), WHOLE.take(rows)) for rows in ([3, 0], [2], [1])])
VALUES = np.arange(12.0).reshape(4, 3)[::-1]


@pytest.mark.parametrize(
    "ask",
    [
        lambda d: d.mean(),
        lambda d: d.variance(),
        lambda d: d.quantile([0.2, 0.9]),
        lambda d: d.cdf(VALUES),
        lambda d: d.log_probability(VALUES),
        lambda d: d.shortfall(VALUES),
        lambda d: d.sample(5, seed=3),
        lambda d: d.total(1).variance(),
        lambda d: d.take([2, 0, 2, 3]).mean(),
        lambda d: d.take(slice(0)).mean(),
    ],
)
def test_the_parts_answer_as_the_whole(ask):
    np.testing.assert_array_equal(ask(STACKED), ask(WHOLE), strict=True)
