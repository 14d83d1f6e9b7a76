"""The posteriors against closed forms, quadrature and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from benchmarks.sampling.mcmc_calibration import CASES
from priorcast import Panel
from priorcast.forecasters import GammaPoissonGibbs, GaussianRegression, PoissonRegression

LONG = {"draws": 5000}
FLAT = {"prior": "flat", "damping": 1, "ceiling": None, **LONG}
SPARSE = np.array([0, 0, 1, 0, 0, 0, 2, 0, 1, 0, 5, 1.0])
T = np.arange(1, 13) - 6.5


def assert_moments(fit, expected):
    """Means within four standard errors and sds within 5%, given each one's (mean, sd)."""
    table = fit.explain().set_index("parameter")
    for name, (mean, sd) in expected.items():
        row = table.loc[name]
        assert row["mean"] == pytest.approx(mean, abs=4 * sd / np.sqrt(row["ess"])), name
        assert row["sd"] == pytest.approx(sd, rel=0.05), name


def by_quadrature(log_density, **values):
    weights = special.softmax(log_density)
    means = {name: (weights * value).sum() for name, value in values.items()}
    return {
        name: (mean, np.sqrt((weights * (values[name] - mean) ** 2).sum()))
        for name, mean in means.items()
    }


def grid(*ranges, points):
    """The midpoints of equal cells."""
    middles = (np.arange(points) + 0.5) / points
    return np.meshgrid(*(low + middles * (high - low) for low, high in ranges), sparse=True)


def published_design(price, periods):
    """Every kind of column, written out and centred on the first `periods`."""
    t = np.arange(1, len(price) + 1)
    columns = np.c_[t, t**2, np.sin(2 * np.pi * t / 12), np.cos(2 * np.pi * t / 12), price]
    return np.c_[np.ones(len(t)), columns - columns[:periods].mean(axis=0)]


def check_gaussian():
    level, slope, sigma = grid((-3, 4), (-0.8, 1.2), (0.3, 5), points=70)
    residuals = SPARSE - level[..., None] - slope[..., None] * T
    log_density = (
        stats.norm.logpdf(residuals, scale=sigma[..., None]).sum(axis=-1)
        + stats.norm.logpdf(level, 0, 0.5)
        + stats.norm.logpdf(slope, 0.1, 0.2)
        + stats.gamma.logpdf(sigma**-2, 2, scale=1 / 4.5)
        - 3 * np.log(sigma)
    )
    model = GaussianRegression(
        harmonics=0,
        prior_mean={"level": 0, "t": 0.1},
        prior_sd={"level": 0.5, "t": 0.2},
        sigma=1.5,
        sigma_weight=4,
        **LONG,
    )
    expected = by_quadrature(log_density, level=level, t=slope, sigma=sigma)
    assert_moments(model.fit(Panel(SPARSE)), expected)


def check_poisson(**options):
    level, slope = grid((-4, 2), (-0.5, 1), points=150)
    means = np.exp(level[..., None] + slope[..., None] * T)
    log_density = stats.poisson.logpmf(SPARSE, means).sum(axis=-1)
    log_density += stats.norm.logpdf(level, 1, 2) + stats.norm.logpdf(slope, 0, 0.3)
    model = PoissonRegression(
        harmonics=0, prior_mean="level:1", prior_sd=("level:2", "t:0.3"), **LONG, **options
    )
    assert_moments(model.fit(Panel(SPARSE)), by_quadrature(log_density, level=level, t=slope))


def check_random_walk():
    check_poisson(sampler="random-walk")


def check_negative_binomial():
    exposure = np.linspace(1, 3, 12)
    level, log_phi = grid((-4, 3), (-5, 4), points=150)
    phi = np.exp(log_phi)[..., None]
    success = 1 / (1 + phi * exposure * np.exp(level)[..., None])
    log_density = stats.nbinom.logpmf(SPARSE, 1 / phi, success).sum(axis=-1)
    log_density += stats.norm.logpdf(level, 0, 1) + stats.norm.logpdf(log_phi, np.log(0.5), 0.6)
    prior = {"prior_mean": {"level": 0}, "prior_sd": {"level": 1}, "phi": 0.5, "phi_sd": 0.6}
    model = PoissonRegression(negative_binomial=True, trend=0, harmonics=0, **prior, **LONG)
    expected = by_quadrature(log_density, level=level, phi=np.exp(log_phi))
    assert_moments(model.fit(Panel(SPARSE, exposure=exposure)), expected)


def check_gamma_poisson(demand=SPARSE, alpha_range=(0, 6), rate_range=(0.2, 3), **options):
    alpha, rate = grid(alpha_range, rate_range, points=500)
    total, periods = demand.sum(), len(demand)
    log_density = stats.nbinom.logpmf(total, alpha, rate / (rate + periods))
    level = (alpha + total) / (rate + periods)
    expected = by_quadrature(log_density, alpha=alpha, rate=rate, level=level)
    mean, sd = expected.pop("level")
    within = (special.softmax(log_density) * level / (rate + periods)).sum()
    expected["lambda"] = mean, np.sqrt(sd**2 + within)
    model = GammaPoissonGibbs(alpha_range=alpha_range, rate_range=rate_range, **LONG | options)
    fit = model.fit(Panel(demand))
    assert_moments(fit, expected)
    assert fit.predict(1).mean().item() == pytest.approx(mean, rel=0.01)


QUADRATURES = {
    "gaussian": check_gaussian,
    "poisson": check_poisson,
    "poisson, random walk": check_random_walk,
    "negative binomial": check_negative_binomial,
    "gamma-poisson": check_gamma_poisson,
}


@pytest.mark.parametrize("name", QUADRATURES)
def test_a_sampler_agrees_with_quadrature_and_a_broken_one_does_not(name):
    QUADRATURES[name]()
    with CASES[name].break_sampler(), pytest.raises(AssertionError):
        QUADRATURES[name]()


def test_gamma_poisson_copes_with_ranges_at_odds_with_the_data():
    check_gamma_poisson(np.full(12, 100.0), (1, 20), (1, 2), chains=100, warmup=500, draws=1000)


def test_gamma_poisson_with_narrow_ranges_predicts_the_conjugate_negative_binomial():
    model = GammaPoissonGibbs(alpha_range=(2, 2.0001), rate_range=(3, 3.0001), **LONG)
    total = model.fit(Panel(SPARSE)).predict(6).total()
    counts = np.arange(15)
    exact = stats.nbinom.cdf(counts, 2 + SPARSE.sum(), 15 / (15 + 6))
    np.testing.assert_allclose(total.cdf(counts[None, None])[0, 0], exact, atol=0.02)


def test_poisson_with_a_flat_prior_and_no_covariates_has_a_gamma_posterior():
    draws = PoissonRegression(trend=0, harmonics=0, **FLAT).fit(Panel(SPARSE)).draws["level"]
    exact = stats.gamma(SPARSE.sum(), scale=1 / 12)
    assert stats.kstest(np.exp(draws).ravel(), exact.cdf).statistic < 0.02


def test_gaussian_with_a_flat_prior_gives_the_classical_prediction_interval():
    generator = np.random.default_rng(1)
    price, exposure = generator.normal(10, 1, 21), generator.uniform(1, 3, 21)
    design = published_design(price, 18)
    demand = generator.normal(exposure * (design @ [200, 2, 0.1, 9, -4, -6]), 5 * exposure**0.5)
    panel = Panel(demand[:18], exposure=exposure, covariates={"price": price})
    fit = GaussianRegression(trend=2, harmonics=1, **FLAT).fit(panel)
    classical = sm.WLS((demand / exposure)[:18], design[:18], exposure[:18]).fit()
    sds = classical.bse * np.sqrt(12 / 10)  # of a t with 12 degrees of freedom
    names = ["level", "t", "t^2", "sin_1", "cos_1", "price"]
    assert_moments(fit, dict(zip(names, zip(classical.params, sds, strict=True), strict=True)))
    interval = classical.get_prediction(design[18:], weights=exposure[18:]).conf_int(True, 0.1)
    covered = fit.predict(3).cdf((interval * exposure[18:, None])[None])[0]
    np.testing.assert_allclose(covered, [[0.05, 0.95]] * 3, atol=0.008)
    np.testing.assert_allclose(fit.in_sample()[0], classical.fittedvalues * exposure[:18], 2e-3)


@pytest.mark.parametrize("negative_binomial", [False, True])
def test_counts_with_a_flat_prior_agree_with_maximum_likelihood(negative_binomial):
    generator = np.random.default_rng(2)
    price, exposure = generator.normal(10, 1, 240), generator.uniform(1, 3, 240)
    design = published_design(price, 240)
    means = exposure * np.exp(design @ [3, 0.004, -1e-5, 0.3, -0.1, -0.2])
    demand = generator.poisson(means * (generator.gamma(10, 0.1, 240) if negative_binomial else 1))
    model = PoissonRegression(trend=2, harmonics=1, negative_binomial=negative_binomial, **FLAT)
    table = model.fit(Panel(demand, exposure=exposure, covariates={"price": price})).explain()
    scale = np.abs(design).max(axis=0)  # statsmodels' optimiser needs it
    family = sm.NegativeBinomial if negative_binomial else sm.Poisson
    classical = family(demand, design / scale, exposure=exposure).fit(disp=0, maxiter=200)
    scale = np.append(scale, [1] * negative_binomial)
    gaps = np.abs(table["mean"] * scale - classical.params) / classical.bse
    assert gaps[:6].max() < 0.1
    assert gaps.max() < 0.5  # maximum likelihood underrates the dispersion
    np.testing.assert_allclose(table["sd"] * scale, classical.bse, rtol=0.06)


def test_flat_dummies_forecast_each_months_own_mean():
    demand = np.random.default_rng(3).normal(100 + 30 * np.sin(np.arange(12)), 3, (3, 12))
    fit = GaussianRegression(trend=0, dummies=True, **FLAT).fit(Panel(demand.ravel()))
    assert list(fit.draws) == ["level", *(f"season_{month}" for month in range(2, 13)), "sigma"]
    np.testing.assert_allclose(fit.predict(12).mean()[0], demand.mean(axis=0), atol=0.1)
