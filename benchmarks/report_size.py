"""How long a large report takes to write, to open and to answer, on simulated demand.

    python benchmarks/report_size.py [--items 5000] [--months 60]

It needs playwright, and chromium on PATH.
"""

import argparse
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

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

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=5000)
    parser.add_argument("--months", type=int, default=60)
    options = parser.parse_args()
    random = np.random.default_rng(0)
    rates = random.lognormal(0, 1.5, (options.items, 1))
    panel = Panel(random.negative_binomial(rates, 0.5, (options.items, options.months)))
    with TemporaryDirectory() as folder, sync_playwright() as driver:
        path, started = Path(folder) / "report.html", time.process_time()
        write_report(panel, path, jobs=1)
        print(f"write: {time.process_time() - started:.0f} s of CPU")
        print(f"size: {path.stat().st_size / 1e6:.1f} MB")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page()
        page.goto(path.as_uri())
        opened = page.evaluate("performance.getEntriesByType('navigation')[0].domComplete")
        print(f"open: {opened:.0f} ms")
        for name, code in ACTIONS.items():
            print(f"{name}: {page.evaluate(TIMED.format(code)):.0f} ms")
