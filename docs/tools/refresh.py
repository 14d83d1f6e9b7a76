"""Renew the manual's output and pictures: python -m docs.tools.refresh [PAGE...]

With no page it does them all, and the screenshots too.
"""

import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from docs.tools import screenshots
from docs.tools.pages import PAGES, ROOT, run_page


def keep_pictures(names):
    """Move those that were just drawn in the current folder into the manual."""
    for path in filter(Path.exists, map(Path, names)):
        # A palette makes the file a third of the size.
        picture = Image.open(path).convert("RGB").quantize(256)
        picture.save(ROOT / "docs" / "images" / path, optimize=True)


def refresh(page):
    text = page.read_text(encoding="utf-8")
    if "<!-- output" in text or "savefig" in text:
        with TemporaryDirectory() as scratch, chdir(scratch):
            page.write_text(run_page(page), encoding="utf-8")
            keep_pictures(re.findall(r"images/([\w-]+\.png)", text))


if __name__ == "__main__":
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    for page in chosen or PAGES:
        refresh(page)
    if not chosen:
        with TemporaryDirectory() as scratch, chdir(scratch):
            keep_pictures([screenshots.photograph_report(), screenshots.print_order()])
