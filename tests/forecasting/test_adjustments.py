"""A buyer's adjustments, from the file to forecasts, stock, backtests and scores."""

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast.distributions import NegativeBinomial, Samples
from priorcast.distributions.adjusted import Sum, scaled
from priorcast.errors import InputError, PriorcastWarning
from priorcast.report import write_report

MONTHS = list(pd.period_range("2023-01", periods=36, freq="M").astype(str))


def lines(*rows, more=()):
    return pd.DataFrame(rows, columns=["item", "from", "to", "change", *more])


def sales(**changes):
    """Simulated items that sell about 100 a month, with units added to their last months."""
    names = [*"abcdefgh"]
    values = np.random.default_rng(0).poisson(100, (len(names), len(MONTHS)))
    for name, extra in changes.items():
        values[names.index(name), -len(extra) :] += extra
    return pd.DataFrame(values, pd.Index(names, name="item"), MONTHS)


def means(data, model="mean", horizon=3, **options):
    table = priorcast.forecast(data, model, horizon=horizon, jobs=1, **options).table
    return table.pivot(index="item", columns="period", values="mean")


FUTURE = lines(
    ("a", "2026-02", "", "+200"),
    ("b", "2026-01", "2026-01", "-50%"),
    ("c", "2026-01", "", "=500"),
    ("d", "2026-03", "", "-30"),
    ("e", "2026-01", "", "-100%"),
)


@pytest.mark.parametrize("model", ["pooled", "naive", "empirical", "poisson-regression"])
def test_changes_reach_any_model_and_no_other_item(model):
    expected = means(sales(), model)
    expected.loc["a"] += [0, 200, 200]
    expected.loc["b"] *= [0.5, 1, 1]
    expected.loc["c"], expected.loc["e"] = 500, 0
    expected.loc["d"] -= [0, 0, 30]
    result = priorcast.forecast(sales(), model, horizon=3, adjustments=FUTURE, jobs=1)
    table = result.table
    np.testing.assert_allclose(table["mean"], expected.to_numpy().ravel(), atol=1e-6)
    np.testing.assert_allclose(result.distribution.mean(), expected, atol=1e-6)
    np.testing.assert_allclose(table["unadjusted"], means(sales(), model).to_numpy().ravel())
    assert list(table["adjustment"][:2]) == ["", "demand: +200 from 2026-02"]
    stated = table[table["item"] == "c"]
    assert stated["q0.1"].between(300, 400).all() and stated["q0.9"].between(600, 700).all()
    assert len(result.to_statsforecast().columns) == 5


@pytest.mark.parametrize("model", ["pooled", "naive", "mean"])
@pytest.mark.parametrize("months", [1, 4, 18])
def test_a_change_that_shows_in_the_sales_counts_once(model, months):
    start = MONTHS[-months]
    said = lines(("a", start, "", "+200"), ("b", start, "", "+100%"), ("c", start, "", "-60"))
    data = sales(a=[200] * months, b=[100] * months, c=[-60] * months)
    found = means(data, model, adjustments=said)
    np.testing.assert_allclose(found["2026-01"][:3], [300, 200, 40], atol=25)


def test_an_addition_follows_what_the_customer_really_buys_and_ends_when_told():
    said = lines(*[(name, "2025-07", "2026-01", "+200") for name in "abc"])
    found = means(sales(a=[100] * 6, b=[300] * 6), adjustments=said)
    np.testing.assert_allclose(found["2026-01"][:3], [200, 400, 100], atol=20)
    np.testing.assert_allclose(found["2026-02"][:3], 100, atol=5)


@pytest.mark.parametrize("model", ["pooled", "naive", "mean"])
def test_ignored_periods_neither_count_nor_end_the_item(model):
    said = lines(("a", "2025-07", "2025-12", "ignore"))
    found = means(sales(a=[3000] * 6), model, adjustments=said)
    np.testing.assert_allclose(found.loc["a"], 100, atol=15)


@pytest.mark.parametrize(
    ("since", "until", "added"),
    [
        ("2026-01-17", "", [150, 310, 310]),
        ("2026-01-01", "2026-02-01", [310, 310, 0]),
        ("2026-02-10", "2026-02-10", [0, 310, 0]),
        ("2026Q1", "2026Q1", [310, 310, 310]),
    ],
)
def test_dates_cover_their_share_of_each_period(since, until, added):
    found = means(sales(), adjustments=lines(("a", since, until, "+310"))) - means(sales())
    np.testing.assert_allclose(found.loc["a"], added, atol=1e-9)


def test_numbered_periods():
    found = means([5, 5, 5], "poisson", adjustments=lines(("1", 5, 5, "=9")))
    assert found.to_numpy().tolist() == [[5, 9, 5]]


def test_a_group_shares_units_and_takes_percentages_whole():
    items = {"item": [*"abcdefgh"], "Family": [*"XXYYZZZZ"]}
    said = lines(("X", "2026-01", "", "+90"), ("y", "2026-01", "", "+10%"))
    data = sales(a=[100] * 36)
    plain, found = means(data), means(data, items=items, adjustments=said)
    np.testing.assert_allclose((found - plain)["2026-01"][:2], [60, 30], atol=2)
    np.testing.assert_allclose((found / plain)["2026-01"][2:], [1.1, 1.1, 1, 1, 1, 1])


def test_a_backtest_sees_only_what_was_written_before_each_origin():
    data = sales(a=[200] * 3)

    def errors(**options):
        result = priorcast.backtest(data, ["mean"], horizon=1, windows=3, jobs=1, **options)
        return result.table["wape"].item()

    def made(day):
        return lines(("a", "2025-10", "", "+200", day), more=["made"])

    assert errors(adjustments=made("")) == errors(adjustments=made("2025-12-02")) == errors()
    assert errors(adjustments=lines(("a", "2025-12", "2025-12", "ignore"))) == errors()
    assert errors(adjustments=made("2025-09-20")) < errors() / 2


def test_levels_give_their_fill_rate_in_plain_simulation():
    said = lines(("a", "2026-01", "", "+200", "new customer"), more=["note"])
    table = priorcast.stock(sales(), "poisson", lead_time=2, adjustments=said, jobs=1).table
    rng, draws = np.random.default_rng(1), 200_000
    dispersion = max(np.mean(np.diff(sales().loc["a"][-24:]) ** 2) / 200, 1 + 1e-9)
    new = 200 * rng.gamma(16, 1 / 16, (draws, 1)) * np.ones(3)
    demand = rng.poisson(sales().loc["a"].mean(), (draws, 3))
    demand += rng.negative_binomial(new / (dispersion - 1), 1 / dispersion)
    left = np.maximum(table["order_up_to"][0] - demand[:, :2].sum(axis=1), 0)
    assert np.minimum(left, demand[:, 2]).sum() / demand[:, 2].sum() == pytest.approx(
        0.95, abs=0.005
    )
    assert list(table["adjustment"][:2]) == ["new customer: +200 from 2026-01", ""]


@pytest.mark.parametrize("model", ["pooled", "empirical"])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_orders_follow(model, lost_sales):
    options = {"lead_time": "45d", "on_hand": 400, "lost_sales": lost_sales, "jobs": 1}
    table = priorcast.order(sales(), model, adjustments=FUTURE, **options).table.set_index("item")
    assert table["order"]["c"] > 500 > table["order"]["a"] > 100
    assert not table["order"][[*"bdefgh"]].any() and table["order_up_to"]["e"] == 0


@pytest.mark.parametrize("sizes", [(0.5, 2), (5, 200), (300, 3), (100, 100)])
def test_a_sum_agrees_with_simulation(sizes):
    first = NegativeBinomial([[sizes[0]] * 2], dispersion=4)
    both = Sum(first, NegativeBinomial([[sizes[1]] * 2], level_variance=0.06))
    drawn = Samples(both.sample(200_000)).total()
    levels = [0.1, 0.5, 0.9, 0.98]
    points, spread = drawn.quantile(levels), drawn.variance().item() ** 0.5
    np.testing.assert_allclose(both.total().cdf(points), drawn.cdf(points), atol=0.01)
    np.testing.assert_allclose(
        both.total().shortfall(points), drawn.shortfall(points), atol=0.015 * spread
    )
    np.testing.assert_allclose(both.total().quantile(levels), points, atol=1 + 0.06 * spread)


def test_scaled_paths_stay_counts():
    paths = np.random.default_rng(0).poisson(3, (1, 2000, 2))
    found = scaled(Samples(paths), np.array([[0.5, 2.5]]), np.zeros(1, np.uint64)).sample(2000)
    assert not (found % 1).any()
    np.testing.assert_allclose(found.mean(axis=1), [[1.5, 7.5]], rtol=0.05)


def test_score_tells_whether_they_helped(tmp_path):
    data, said = (
        sales(a=[200] * 2),
        lines(("a", "2025-11", "", "+200"), ("b", "2025-11", "", "+50%")),
    )
    made = priorcast.forecast(data.iloc[:, :-2], "mean", horizon=2, adjustments=said, jobs=1)
    made.write(tmp_path / "plan.csv")
    result = priorcast.score(data, tmp_path / "plan.csv", jobs=1)
    plain = data.iloc[0, :-2].mean()
    assert result.adjustments["unadjusted_missed_by"][0] == pytest.approx(
        (data.iloc[0, -2:] - plain).sum(), abs=0.01
    )
    assert "plan.csv helped" in result.verdict
    assert "improved 1 item and worsened 1, b the most" in result.verdict


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        (("a", "2026-01", "", "lots"), "'lots' is not a change"),
        (("a", "2026-01", "", "-150%"), "not a change"),
        (("a", "2026-01", "", "=50%"), "not a change"),
        (("a", "2026-01", "", ""), "not a change"),
        (("a", "2026-01", "", 0), "not a change"),
        (("a", "2026-03", "2026-01", "+1"), "ends before it starts"),
        (("a", "", "", "+1"), "has no start"),
        (("", "2026-01", "", "+1"), "name an item"),
        (("a", "soon", "", "+1"), "not a date"),
    ],
)
def test_bad_lines_are_refused(line, problem):
    with pytest.raises(InputError, match=problem):
        priorcast.read(sales(), adjustments=lines(line))


@pytest.mark.parametrize(
    ("line", "doubt"),
    [
        (("z", "2026-01", "", "+1"), "match no single item or group"),
        (("a", "2026-01", "", 200), r"200 as \+200"),
        (("a", "2026-01", "", -0.5), "-0.5 as -50%"),
        (("a", "2025-01", "", "ignore"), "all sales from 2025-01 on"),
    ],
)
def test_doubtful_lines_are_named(line, doubt):
    with pytest.warns(PriorcastWarning, match=doubt):
        priorcast.read(sales(), adjustments=lines(line))


def test_a_sheet_a_file_and_the_settings_agree(tmp_path):
    book, file = tmp_path / "firm.xlsx", tmp_path / "known.csv"
    FUTURE.to_csv(file, index=False)
    with pd.ExcelWriter(book) as writer:
        sales().to_excel(writer, sheet_name="Sales")
        FUTURE.replace("=500", "set 500").to_excel(writer, sheet_name="Adjustments", index=False)
    settings = priorcast.init(book, tmp_path / "firm.toml", adjustments=file)
    assert "[columns.adjustments]" in settings.read_text()
    expected = means(sales(), adjustments=FUTURE)
    for source in ("Adjustments", book, file):
        pd.testing.assert_frame_equal(means(book, adjustments=source, columns=settings), expected)
    pd.testing.assert_frame_equal(means(book), means(sales()))


@pytest.mark.parametrize("today", ["2026-01-09", "2026-01-24"])
def test_an_order_within_a_period_meets_changes_on_their_own_dates(today):
    days = pd.date_range("2025-01-01", today, inclusive="left")
    data = pd.DataFrame({"item": "a", "date": days, "quantity": 1})

    def demand(*said):
        with pytest.warns(PriorcastWarning, match="incomplete"):
            options = {"freq": "month", "lead_time": 0, "on_hand": 0, "jobs": 1}
            table = priorcast.order(data, "poisson", adjustments=lines(*said), **options).table
        return table["mean_demand"][0]

    assert demand(("a", "2026-01-26", "2026-01-26", "+500")) - demand() == pytest.approx(500)
    assert demand(("a", today, "", "+500")) - demand() == pytest.approx(500)


def test_a_silent_item_that_is_said_to_return_has_not_stopped():
    data = sales()
    data.iloc[0, -12:] = 0
    found = means(data, "pooled", adjustments=lines(("a", "2026-01", "", "+200")))
    np.testing.assert_allclose(found.loc["a"], 200, atol=10)


@pytest.mark.parametrize("on_hand", [None, 0])
def test_the_report_names_an_adjustment_and_no_spike_that_it_explains(tmp_path, on_hand):
    said, page = lines(("a", "2025-12", "2025-12", "ignore")), tmp_path / "page.html"
    options = {"models": "mean", "on_hand": on_hand, "lead_time": 1, "jobs": 1}
    table = write_report(sales(a=[5000]), page, adjustments=said, **options).table
    assert "demand: ignore in 2025-12" in page.read_text()
    assert "spike" not in table["attention"][0].lower()


def test_tuning_leaves_out_what_is_ignored():
    def tuned(data, **options):
        return priorcast.tune(data[:2], "ses", jobs=1, **options).table

    blank = sales().astype(float)
    blank.loc["a", "2025-03"] = np.nan
    said = lines(("a", "2025-03", "2025-03", "ignore"))
    found = tuned(sales(a=[5000] + [0] * 9), adjustments=said)
    pd.testing.assert_frame_equal(found, tuned(blank))
