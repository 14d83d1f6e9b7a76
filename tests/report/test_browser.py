"""The page in headless Chromium."""

import csv
import shutil

import numpy as np
import pytest

from priorcast import Panel
from priorcast.report import write_report

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
NAMES = ["<b>", "</script>", "=1+1", "<!--<script>", '"a" & b', "{{ 1 }}", "ü中", "x" * 300]
NAME_CELLS = "#table tbody button"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Open a file offline. The test fails if the page errs or asks for anything else."""
    page, troubles = browser.new_page(offline=True), []
    page.on("pageerror", troubles.append)
    page.on("console", troubles.append)

    def go(path):
        page.on("request", lambda asked: asked.url == path.as_uri() or troubles.append(asked))
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert not troubles


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    random, path = np.random.default_rng(0), tmp_path_factory.mktemp("large") / "report.html"
    demand = random.poisson(random.gamma(2, 5, (5000, 1)), (5000, 12)) + 1
    demand[4321] = 0
    panel = Panel(demand, items=[f"part {number}" for number in range(5000)])
    return path, write_report(panel, path, models="poisson", jobs=1).table.set_index("item")


def test_five_thousand_items_are_paged_and_sorted(visit, large):
    path, table = large
    page = visit(path)
    assert path.stat().st_size < 2_500_000
    assert page.evaluate("document.querySelectorAll('*').length") < 1000
    assert page.inner_text("#count") == "1 to 25 of 5,000 items"
    page.click("th:has-text('Level')")
    first = page.locator(NAME_CELLS).all_inner_texts()
    page.click("#next")
    shown = first + page.locator(NAME_CELLS).all_inner_texts()
    assert list(table["order_up_to"][shown]) == list(table["order_up_to"].nlargest(50))
    page.click("th:has-text('Item')")
    assert page.locator(NAME_CELLS).all_inner_texts() == [f"part {n}" for n in range(25)]
    page.click("th:has-text('Item')")
    assert page.locator(NAME_CELLS).first.inner_text() == "part 4999"


def test_search_and_filters(visit, large):
    path, table = large
    page = visit(path)
    page.fill("#search", "4998 PART")
    assert page.locator(NAME_CELLS).all_inner_texts() == ["part 4998"]
    page.fill("#search", "no such thing")
    assert page.inner_text("#count") == "No item matches."
    page.fill("#search", "")
    page.click("#to-attention")
    assert page.inner_text("#count").endswith(f"{(table['attention'] != '').sum()} items")
    page.click("#filters button:has-text('No demand')")
    assert page.locator(NAME_CELLS).all_inner_texts() == ["part 4321"]
    assert "No demand in any of its 12 periods" in page.inner_text("#table tbody")


def test_a_click_shows_that_item(visit, large):
    path, table = large
    page, row = visit(path), table.loc["part 4998"]
    page.fill("#search", "4998")
    assert page.locator("#detail .band80").count() == 0 < page.locator("#forecast .band80").count()
    page.click("#table tbody tr")
    assert page.inner_text("#detail-name") == "part 4998"
    facts = page.locator("#detail dd").all_inner_texts()
    assert facts[2].endswith(f"(80% range: {row['q0.1']:.0f} to {row['q0.9']:.0f})")
    assert facts[3] == str(row["order_up_to"])
    outer, inner = (page.locator(f"#detail svg .band{n}").bounding_box() for n in (95, 80))
    assert outer["height"] > inner["height"] > 0
    page.hover("#detail svg .band80")
    assert "forecast" in page.inner_text("#detail output")
    page.keyboard.press("Escape")
    assert not page.is_visible("#detail")


def test_names_stay_text_on_the_page_and_in_its_csv(visit, report, steady, tmp_path):
    panel = {"items": NAMES, "groups": NAMES, "notes": ("<i>note</i>",)}
    result, _ = report(steady[:8], panel=panel, models={"<u>m</u>": "mean"})
    page = visit(tmp_path / "report.html")
    assert sorted(page.locator(NAME_CELLS).all_inner_texts()) == sorted(NAMES)
    assert "<i>note</i>" in page.inner_text("#reading")
    assert "<u>m</u>" in page.inner_text("#verdict")
    page.click("th:has-text('Item')")
    with page.expect_download() as download:
        page.click("#download")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        levels = {row["item"]: int(row["order_up_to"]) for row in csv.DictReader(file)}
    safe = [name.replace("=", "'=") for name in NAMES]
    assert levels == dict(zip(safe, result.table["order_up_to"], strict=True))
    page.fill("#search", "<b>")
    page.click(NAME_CELLS)
    assert page.inner_text("#detail-name") == "<b>"
    assert page.locator("b, u").count() == 0


@pytest.mark.parametrize("demand", [[0], [[np.nan, 2, np.nan], [np.nan] * 3], [[7] * 9] * 8])
@pytest.mark.parametrize("on_hand", [None, 2])
def test_bare_histories_and_long_names_fit_a_phone(visit, report, demand, on_hand, tmp_path):
    panel = {"items": NAMES[-len(np.atleast_2d(demand)) :]}
    report(demand, horizon=1, panel=panel, on_hand=on_hand, price=1000)
    page = visit(tmp_path / "report.html")
    page.set_viewport_size({"width": 360, "height": 700})
    page.click(NAME_CELLS)
    assert page.locator("figure svg").count() == 3
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for wrong in ("NaN", "undefined", "null"):
        assert wrong not in page.inner_html("main") + page.inner_html("#detail")


def test_headers_stay_in_view_and_small_charts_share_a_scale(visit, report, tmp_path):
    report(np.repeat([[100], [50], *[[1]] * 22], 12, axis=1))
    page = visit(tmp_path / "report.html")
    assert "all from 0 to 100" in page.inner_text("#table thead")
    heights = page.evaluate(
        """[...document.querySelectorAll('.spark')].map((chart) =>
        chart.querySelector('.grid').getBBox().y - chart.querySelector('.demand').getBBox().y)"""
    )
    assert np.array(heights[:3]) / heights[0] == pytest.approx([1, 0.5, 0.01], abs=0.005)
    page.evaluate("document.querySelectorAll('#table tbody tr')[12].scrollIntoView()")
    nav, header = (page.locator(part).first.bounding_box() for part in ("nav", "#table th"))
    assert (nav["y"], header["y"]) == pytest.approx((0, nav["height"]), abs=1)


def test_the_order_leads_to_its_lines(visit, report, steady, tmp_path):
    panel = {"attributes": {"Supplier": np.array(["Acme", "Acme <b>"] * 6, object)}}
    result, _ = report(steady, panel=panel, on_hand=5)
    page = visit(tmp_path / "report.html")
    page.click("#order tbody tr")
    assert page.inner_text("#detail-name").startswith(f"{result.table['order'].idxmax() + 1} · ")
    page.keyboard.press("Escape")
    page.click("#suppliers a:text-is('Acme')")
    assert sorted(map(int, page.locator(NAME_CELLS).all_inner_texts())) == [1, 3, 5, 7, 9, 11]
