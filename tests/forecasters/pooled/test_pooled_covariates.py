"""Prices, promotions and other covariates, on planted effects."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import priorcast
from priorcast import InputError, Panel
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects.covariates import hierarchy

DECILES = np.arange(1, 10) / 10


@pytest.fixture
def random():
    return np.random.default_rng(0)


def sold(random, rates):
    return random.poisson(rates * random.gamma(25, 1 / 25, np.shape(rates)))


def pinball(found, actual):
    errors = actual[..., None] - found.quantile(DECILES)
    return np.maximum(DECILES * errors, (DECILES - 1) * errors).mean()


@pytest.mark.parametrize("level", [2, 200])
def test_elasticities_and_lifts_are_recovered_within_their_intervals(random, level):
    groups = np.repeat(["staple", "treat"], 60)
    elasticity = np.where(groups == "staple", -1, -2.5) + random.normal(0, 0.3, 120)
    promo = random.random((120, 60)) < 0.2
    relative = random.lognormal(0, 0.12, promo.shape) * (1 - 0.2 * promo)
    rates = level * relative ** elasticity[:, None] * 1.5**promo
    covariates = {"price": relative * random.lognormal(1, 1, (120, 1)), "promo": promo}
    fitted = Pooled().fit(Panel(sold(random, rates)[:, :52], groups=groups, covariates=covariates))
    found = fitted.explain()
    assert found["price_elasticity"].groupby(groups).mean().tolist() == pytest.approx(
        [-1, -2.5], abs=0.25
    )
    assert found["promo_lift"].mean() == pytest.approx(0.5, abs=0.1)
    low, high = found["price_elasticity_low"], found["price_elasticity_high"]
    assert ((low < elasticity) & (elasticity < high)).mean() > 0.85
    assert (high - low).mean() < 1.5
    assert np.abs(fitted.predict(8).mean() - rates[:, 52:]).sum() < 0.15 * rates[:, 52:].sum()


def test_an_item_never_promoted_borrows_its_groups_lift(random):
    groups = np.repeat(["a", "b"], 20)
    promo = random.random((40, 41)) < 0.2
    promo[[0, -1]], promo[:, -1] = False, True
    rates = 50 * np.where(groups == "a", 1.2, 3.0)[:, None] ** promo
    panel = Panel(sold(random, rates)[:, :40], groups=groups, covariates={"promo": promo})
    assert Pooled().fit(panel).predict(1).mean()[[0, -1], 0] == pytest.approx([60, 150], rel=0.15)


@pytest.mark.parametrize("shared", [False, True])
def test_a_covariate_of_pure_noise_costs_under_half_a_percent(random, shared):
    """Noise that all items share is the hard case: they seem to agree on its effect."""
    losses = np.zeros(2)
    for _ in range(3):
        demand = sold(random, random.lognormal(3, 0.5, (60, 1)) * random.lognormal(0, 0.15, 48))
        noise = {"noise": random.normal(size=(1 if shared else 60, 48))}
        for at, covariates in enumerate([{}, noise]):
            found = Pooled().fit(Panel(demand[:, :36], covariates=covariates)).predict(12)
            losses[at] += pinball(found, demand[:, 36:])
    assert losses[1] < 1.005 * losses[0]


def test_a_promotion_in_the_high_season_does_not_get_the_seasons_credit(random):
    high = np.arange(48) % 12 >= 9
    promo = random.random((40, 48)) < np.where(high, 0.7, 0.1)
    panel = Panel(sold(random, 80 * 2.0**high * 1.3**promo), covariates={"promo": promo})
    assert Pooled().fit(panel).explain()["promo_lift"].mean() == pytest.approx(0.3, abs=0.05)


def test_the_dip_after_a_promotion_is_learnt(random):
    promo = np.tile(np.r_[random.random(50) < 0.2, 0, 1, 0, 0], (20, 1))
    rates = 100 * 2**promo * 0.7 ** np.roll(promo, 1, axis=1)
    mean = (
        Pooled()
        .fit(Panel(sold(random, rates)[:, :51], covariates={"promo": promo}))
        .predict(3)
        .mean()
    )
    assert mean.mean(axis=0) == pytest.approx([200, 70, 100], rel=0.1)


def test_doubt_about_an_effect_widens_the_periods_and_their_total(random):
    price = np.r_[np.full(40, 10.0), np.full(6, 7.0)]
    fitted = Pooled().fit(Panel(random.poisson(500, 40), covariates={"price": price}))
    found, row = fitted.predict(6), fitted.explain().iloc[0]
    assert row["price_elasticity_low"] < -3 < 1 < row["price_elasticity_high"]
    doubt = np.sqrt(np.expm1((1.5 * np.log(0.7)) ** 2))
    for each in (found, found.total()):
        assert np.sqrt(each.variance()) / each.mean() == pytest.approx(doubt, rel=0.3)


def test_missing_future_values_take_a_stated_default(random):
    promo = np.arange(40) % 4 == 3
    covariates = {"price": 10 - 3.0 * promo, "promo": promo}
    fitted = Pooled().fit(Panel(random.poisson(100 * 2**promo), covariates=covariates))
    with pytest.warns(UserWarning, match="missing") as caught:
        mean = fitted.predict(3).mean()
    assert mean[0] == pytest.approx(100, rel=0.1)
    said = " ".join(str(each.message) for each in caught)
    assert "'promo' is missing in some coming periods, and is taken to be 0" in said
    assert "its median over the last 4 periods" in said


def test_a_price_of_zero_or_blank_is_no_price(random):
    price = random.lognormal(2, 0.2, 81)
    rates = 5000 * price**-2
    price[[5, 30]], price[[0, 50]] = 0, np.nan
    fitted = Pooled().fit(Panel(random.poisson(rates[:80]), covariates={"Unit price": price}))
    assert fitted.explain()["Unit price_elasticity"][0] == pytest.approx(-2, abs=0.25)


def test_a_reading_acts_as_it_is(random):
    degrees = random.uniform(-5, 30, 81)
    panel = Panel(random.poisson(50 * np.exp(0.03 * degrees[:80])), covariates={"degrees": degrees})
    assert Pooled().fit(panel).explain()["degrees_lift"][0] == pytest.approx(0.03, abs=0.004)


def test_a_coming_value_unlike_any_before_is_pointed_out(random):
    price = np.tile(random.uniform(9, 11, 32), (2, 1))
    price[1, -1] = 0.95
    fitted = Pooled().fit(
        Panel(random.poisson(50, (2, 30)), items=["a", "b"], covariates={"price": price})
    )
    with pytest.warns(UserWarning, match="'price' will be far outside.*b") as caught:
        fitted.predict(2)
    assert list(caught[0].message.items) == ["b"]


def test_an_infinite_value_is_refused():
    with pytest.raises(InputError, match="'price' is infinite for item '1'"):
        Pooled().fit(Panel([3, 4, 5], covariates={"price": [1, np.inf, 2]}))


@pytest.fixture
def promoted(random):
    weeks = pd.date_range("2022-01-03", periods=124, freq="7D")
    frame = pd.MultiIndex.from_product([["a", "b", "c"], weeks], names=["item", "week"]).to_frame(
        index=False
    )
    frame["promo"] = 1 * ((random.random(len(frame)) < 0.15) | (frame["week"] == weeks[-3]))
    frame["price"] = random.lognormal(1, 0.1, len(frame)).round(2)
    frame["demand"] = sold(random, (400 * frame["price"] ** -2 * 2 ** frame["promo"]).to_numpy())
    return frame.assign(demand=frame["demand"].where(frame["week"] < weeks[-4]))


def test_the_components_make_up_the_forecast(promoted, cli, tmp_path):
    source, out, why, parts = (tmp_path / f"{name}.csv" for name in ("in", "out", "why", "parts"))
    promoted.to_csv(source, index=False)
    cli(
        "forecast",
        source,
        "--horizon",
        "4",
        "--covariates",
        "price,promo",
        "--holidays",
        "US",
        "--explain",
        why,
        "--components",
        parts,
        "-o",
        out,
    )
    out, why, parts = map(pd.read_csv, (out, why, parts))
    names = ["level", "trend", "season", "holidays", "price", "promo"]
    assert list(parts) == ["item", "period", "mean", *names]
    assert parts[names].prod(axis=1).tolist() == pytest.approx(out["mean"].tolist(), rel=1e-3)
    assert parts["promo"][1::4].tolist() == pytest.approx([2] * 3, rel=0.15)
    totals = out.groupby("item")["mean"].sum().tolist()
    assert why[[f"from_{name}" for name in names]].sum(axis=1).tolist() == pytest.approx(
        totals, rel=1e-3
    )
    assert why["from_level"].tolist() == pytest.approx((4 * why["level"]).tolist(), rel=1e-3)


def test_the_plot_shows_each_component_and_the_elasticity(promoted):
    result = priorcast.forecast(promoted, horizon=4, covariates="price,promo")
    figure = result.plot("components", items="b")
    titles = [axes.get_title("left") for axes in figure.axes]
    elasticity = result.explain()["price_elasticity"][1]
    assert titles[:3] == ["b", "trend", "season"]
    assert titles[3].startswith(f"price: elasticity {elasticity:.2f} (95%: ")
    drawn = figure.axes[4].patches[0].get_data().values
    assert drawn == pytest.approx(result.components().query("item == 'b'")["promo"].to_numpy())
    with pytest.raises(InputError, match="ses does not split"):
        priorcast.forecast(Panel([1, 2, 3]), "ses").components()


def test_stock_builds_up_before_a_planned_promotion(promoted):
    plain = promoted.assign(promo=promoted["promo"].where(promoted["demand"].notna(), 0))
    levels = [
        priorcast.stock(frame, covariates="promo", lead_time=1, fill_rate=0.95).table["order_up_to"]
        for frame in (plain, promoted)
    ]
    assert (levels[1] > 1.25 * levels[0]).all()


def test_items_that_share_their_luck_cannot_vouch_for_a_covariate(random):
    covered = []
    for _ in range(6):
        demand = random.poisson(200 * random.lognormal(0, 0.2, 20), (80, 20))
        found = Pooled().fit(Panel(demand, covariates={"fair": random.random(20) < 0.3})).explain()
        covered.append(((found["fair_lift_low"] < 0) & (found["fair_lift_high"] > 0)).mean())
    assert np.mean(covered) > 0.8


@pytest.mark.parametrize("size", [4, 20])
def test_the_hierarchy_agrees_with_plain_inverses(random, size):
    terms, values = random.normal(size=(8, 30, size)), random.normal(size=(8, 30))
    terms[0], terms[1, :, 0] = 0, terms[1, :, 1]
    variances, means = random.lognormal(-2, 1, size), random.normal(size=size)
    across = terms.transpose(0, 2, 1)
    items = hierarchy.Likelihood(across @ terms, np.einsum("itp,it->ip", terms, values))
    found = items.given(variances)
    # The same model as a Gaussian process: one matrix of periods × periods for each item.
    precision = np.linalg.inv(np.eye(30) + (terms * variances) @ across)
    pulled = np.einsum("ipt,its,is->ip", across, precision, values - terms @ means)
    np.testing.assert_allclose(found.mean(means), means + variances * pulled)
    members = sparse.csr_array(1.0 * (np.arange(8) % 3 == np.arange(3)[:, None]))
    plain = np.einsum("gi,ipq->gpq", members.toarray(), across @ precision @ terms)
    groups = found.of_parents(members)
    np.testing.assert_allclose(groups.information, plain, atol=1e-9)
    np.testing.assert_allclose(groups.score, members @ pulled + plain @ means, atol=1e-9)


def test_many_covariates_forecast_as_if_every_update_were_exact(random, monkeypatch):
    offers = 1.0 * (random.random((8, 80, 46)) < 0.15)
    offers[-1] = offers[0]
    lifts = random.normal(0.4, 0.15, (3, 80, 1))
    demand = random.poisson(30 * np.exp((lifts * offers[:3]).sum(axis=0)))[:, :40]
    panel = Panel(demand, covariates={f"offer {n}": each for n, each in enumerate(offers)})
    quick = Pooled().fit(panel).predict(6).mean()
    monkeypatch.setattr(hierarchy, "_EXACT_EVERY", 1)
    assert 0 < np.abs(quick / Pooled().fit(panel).predict(6).mean() - 1).max() < 0.005
