"""Runs the manual's code. See "Docs" in docs/architecture.md for what runs and what does not."""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import matplotlib
import pytest

from priorcast.plugins import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def script(monkeypatch):
    """A fresh module to run a page in, with a registry of its own."""
    matplotlib.use("Agg")
    module = ModuleType("manual")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    registry._shared_registry.cache_clear()
    yield vars(module)
    registry._shared_registry.cache_clear()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_code_runs(page, cli, script):
    cli("examples")
    for language, code in BLOCK.findall(page.read_text()):
        if language == "console":
            for command in re.findall(r"^\$ priorcast (.*)", code.replace("\\\n", " "), re.M):
                run = cli(*shlex.split(command, comments=True))
                assert run.code == 0, f"priorcast {command}\n{run.err}"
        elif name := re.match(r"# file: (\S+)", code):
            Path(name[1]).write_text(code)
        else:
            exec(compile(code, page.name, "exec"), script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{path}#{anchor}"
