"""Pictures of the report and the workbook, drawn in the current folder.

The report's needs chromium, and the workbook's LibreOffice and pdftoppm.
"""

import shutil
import subprocess
from importlib import resources
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

import priorcast
from priorcast.report import write_report

EXAMPLES = Path(str(resources.files("priorcast.data"))) / "examples"
SHOP = {
    "items": EXAMPLES / "items.csv",
    "open_orders": EXAMPLES / "open_orders.csv",
    "group": "Family",
    "covariates": "Promotion",
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def photograph_report():
    write_report(EXAMPLES / "sales.csv", "report.html", **SHOP)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 1520})
        page.goto(Path("report.html").resolve().as_uri())
        page.screenshot(path="report.png")
    return "report.png"


def print_order():
    """The second supplier's sheet, as a spreadsheet program prints it."""
    priorcast.order(EXAMPLES / "sales.csv", **SHOP).write("order.xlsx")
    for command in (
        "soffice --headless --convert-to pdf order.xlsx",
        "pdftoppm -png -r 150 -f 3 -singlefile order.pdf order",
    ):
        subprocess.run(command.split(), check=True)
    page = Image.open("order.png").convert("RGB")
    top = page.crop((0, 0, page.width, page.height * 3 // 4))  # without the page number
    sheet = top.crop(ImageOps.invert(top).getbbox())
    ImageOps.expand(sheet, 20, "white").save("order.png")
    return "order.png"
