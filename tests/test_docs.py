"""The manual's code runs, and its links lead somewhere."""

import re

import pytest

from docs.tools.pages import BLOCK, PAGES, ROOT, run_page


def name(page):
    return page.relative_to(ROOT).as_posix()


def pages_with_code():
    for page in PAGES:
        code = "".join(block["code"] for block in BLOCK.finditer(page.read_text("utf-8")))
        needed = set(re.findall(r"\b(statsforecast|sktime|sklearn|lightgbm)(?:\.\w| import)", code))
        if code:
            yield pytest.param(page, marks=[pytest.mark.libraries(*needed)] if needed else [])


@pytest.mark.parametrize("page", list(pages_with_code()), ids=name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_page(page).count("```") == page.read_text("utf-8").count("```"), "output is missing"


def test_a_failing_command_fails_its_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text("```console\n$ priorcast forecast absent.csv\n```\n")
    with pytest.raises(RuntimeError, match=r"absent\.csv"):
        run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{path}#{anchor}"


def test_pages_named_in_the_code_exist():
    named = {
        page
        for folder in ("priorcast", "benchmarks", "examples", "docs")
        for source in (ROOT / folder).rglob("*.py")
        for page in re.findall(r"docs/[\w/-]+\.md", source.read_text("utf-8"))
    }
    assert named
    assert named <= set(map(name, PAGES))
