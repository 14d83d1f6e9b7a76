"""How long a large report takes to write, to open and to answer, on simulated demand.

It needs playwright, and chromium on PATH.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.measuring import timed
from priorcast import Panel
from priorcast.report import write_report

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
ACTIONS = {
    "sort by name": "document.querySelector('#table th').click()",
    "search": "search.value = '12'; search.oninput()",
    "show an item": "document.querySelector('#table tbody tr').click()",
}
# Reading a height makes the browser lay the page out.
TIMED = """() => {{
    const start = performance.now(); {}; document.body.offsetHeight;
    return performance.now() - start;
}}"""


def main(items: int = 5000, months: int = 60):
    random = np.random.default_rng(0)
    rates = random.lognormal(0, 1.5, (items, 1))
    panel = Panel(random.negative_binomial(rates, 0.5, (items, months)))
    with TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder) / "report.html"
        _, seconds = timed(write_report, panel, path, jobs=1)
        print(f"write: {seconds:.0f} s of CPU")
        print(f"size: {path.stat().st_size / 1e6:.1f} MB")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page()
        page.goto(path.as_uri())
        opened = page.evaluate("performance.getEntriesByType('navigation')[0].domComplete")
        print(f"open: {opened:.0f} ms")
        for name, code in ACTIONS.items():
            print(f"{name}: {page.evaluate(TIMED.format(code)):.0f} ms")
