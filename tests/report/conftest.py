import html
import re

import numpy as np
import pytest

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.report import write_report


@pytest.fixture
def steady():
    """Twelve items with Poisson demand over two years."""
    return np.random.default_rng(0).poisson(20, (12, 24)).astype(float)


@pytest.fixture
def report(tmp_path):
    """Write report.html for monthly demand, and give the result and the page's words."""

    def write(demand, *, panel=None, **options):
        data = Panel(demand, calendar=Calendar.starting("2024-01"), **panel or {})
        result = write_report(data, tmp_path / "report.html", **{"models": "mean"} | options)
        body = (tmp_path / "report.html").read_text("utf-8").partition("<body>")[2]
        words = html.unescape(re.sub("<[^>]*>", " ", body.partition("<script")[0]))
        return result, re.sub(r" (?=[.,:])", "", " ".join(words.split()))

    return write
