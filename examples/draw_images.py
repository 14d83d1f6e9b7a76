"""Draw the manual's pictures from the simulated catalogue: python draw_images.py docs/images

The report's screenshot needs playwright, and chromium on PATH.
"""

import shutil
import sys
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import priorcast
from priorcast.report import write_report

CATALOGUE = str(resources.files("priorcast.data") / "examples" / "catalogue.csv")
ITEMS = ["coolant-02", "wiper-04", "filter-09", "filter-07", "sensor-03", "bolt-02"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def draw_plots(folder: Path) -> None:
    forecast = priorcast.forecast(CATALOGUE)
    forecast.plot(items=ITEMS).savefig(folder / "forecast.png", dpi=130)
    tuning = priorcast.tune(CATALOGUE, "expected-value")
    tuning.plot(items=ITEMS[:2]).savefig(folder / "tuning.png", dpi=110)


def photograph_report(folder: Path) -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as driver:
        report = Path(scratch) / "report.html"
        write_report(CATALOGUE, report, lead_time="lead_time", price="price")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 1490})
        page.goto(report.as_uri())
        page.screenshot(path=folder / "report.png")


if __name__ == "__main__":
    images = Path(sys.argv[1])
    draw_plots(images)
    photograph_report(images)
    for path in images.glob("*.png"):
        # A palette makes the file a third of the size.
        Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)
