import numpy as np
import pytest
from scipy import stats

from priorcast.inference.goodness_of_fit import FAMILIES, chi_square

TRUTHS = [
    ("poisson", stats.poisson(0.7)),
    ("poisson", stats.poisson(300)),
    ("binomial", stats.binom(4, 0.5)),
    ("binomial", stats.binom(30, 0.6)),
    ("geometric", stats.geom(0.3, loc=-1)),
    ("uniform", stats.randint(3, 13)),
]


def fitted(family, x):
    mean, spare = x.mean(), max(x.mean() - x.var(ddof=1), x.mean() / 1e6)
    trials = max(round(mean**2 / spare), x.max())
    return {
        "poisson": stats.poisson(mean),
        "binomial": stats.binom(trials, mean / trials),
        "geometric": stats.geom(1 / (1 + mean), loc=-1),
        "uniform": stats.randint(x.min(), x.max() + 1),
    }[family]


def one_value_at_a_time(family, x):
    distribution, least = fitted(family, x), max(5, len(x) ** 0.6 / 2) - 1e-7
    cumulative = len(x) * distribution.cdf(np.arange(3000))
    observed, expected = [0], [0]
    for value, reached in enumerate(cumulative):
        if reached - expected[-1] >= least and len(x) - reached >= least:
            observed.append((x <= value).sum())
            expected.append(reached)
    cells = np.diff([*observed, len(x)]), np.diff([*expected, len(x)])
    if len(cells[0]) < 3:
        return np.nan, np.nan
    return stats.chisquare(*cells, ddof=int(family != "uniform"))


@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_scipy_on_cells_merged_one_value_at_a_time(family):
    rng = np.random.default_rng(0)
    rows = [truth.rvs(n, random_state=rng) for _, truth in TRUTHS[:-1] for n in (16, 37, 120)]
    demand = np.array([np.r_[np.full(120 - len(x), np.nan), x] for x in rows])
    found = chi_square(demand, family)
    expected = np.array([one_value_at_a_time(family, x) for x in rows])
    assert np.isfinite(expected[:, 0]).sum() > 5
    np.testing.assert_allclose(np.c_[found.statistic, found.p_value], expected, rtol=1e-6)


@pytest.mark.parametrize(("family", "truth"), TRUTHS)
def test_a_true_distribution_is_rejected_about_one_time_in_twenty(family, truth):
    p_values = chi_square(truth.rvs((3000, 60), random_state=1).astype(float), family).p_value
    assert 0.02 < (p_values < 0.05).mean() < 0.07


@pytest.mark.parametrize("family", FAMILIES)
def test_a_wrong_distribution_is_rejected(family):
    rng = np.random.default_rng(2)
    lumpy = rng.poisson(20, (200, 60)) * (rng.random((200, 60)) < 0.7)
    assert (chi_square(lumpy.astype(float), family).p_value < 0.05).mean() > 0.95


@pytest.mark.parametrize("family", FAMILIES)
def test_what_cannot_be_tested_is_nan_and_huge_counts_can(family):
    ramp = np.arange(30.0)
    demand = np.array(
        [ramp * np.nan, ramp * 0, ramp + 0.5, np.where(ramp < 14, ramp, np.nan), ramp * 3e13]
    )
    assert np.isnan(chi_square(demand, family).p_value).tolist() == [True] * 4 + [False]
