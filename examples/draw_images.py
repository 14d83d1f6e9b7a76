"""Draw the manual's pictures from the simulated examples: python draw_images.py docs/images

The report's picture needs playwright and chromium, and the order's LibreOffice and pdftoppm.
"""

import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

import priorcast
from priorcast.report import write_report

EXAMPLES = Path(str(resources.files("priorcast.data"))) / "examples"
CATALOGUE = EXAMPLES / "catalogue.csv"
SHOP = {
    "items": EXAMPLES / "items.csv",
    "open_orders": EXAMPLES / "open_orders.csv",
    "group": "Family",
    "covariates": "Promotion",
}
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
        write_report(EXAMPLES / "sales.csv", report, **SHOP)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 1520})
        page.goto(report.as_uri())
        page.screenshot(path=folder / "report.png")


def print_order(folder: Path) -> None:
    """The second supplier's sheet, as a spreadsheet program prints it."""
    with TemporaryDirectory() as scratch:
        priorcast.order(EXAMPLES / "sales.csv", **SHOP).write(Path(scratch) / "order.xlsx")
        for command in (
            "soffice --headless --convert-to pdf order.xlsx",
            "pdftoppm -png -r 150 -f 3 -singlefile order.pdf order",
        ):
            subprocess.run(command.split(), cwd=scratch, check=True)
        page = Image.open(Path(scratch) / "order.png").convert("RGB")
        top = page.crop((0, 0, page.width, page.height * 3 // 4))  # without the page number
        sheet = top.crop(ImageOps.invert(top).getbbox())
        ImageOps.expand(sheet, 20, "white").save(folder / "order.png")


if __name__ == "__main__":
    images = Path(sys.argv[1])
    draw_plots(images)
    photograph_report(images)
    print_order(images)
    for path in images.glob("*.png"):
        # A palette makes the file a third of the size.
        Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)
