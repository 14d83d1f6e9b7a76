import matplotlib
import numpy as np
import pytest

from priorcast import Panel
from priorcast.data.calendar import Calendar

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _close_figures():
    from matplotlib import pyplot

    pyplot.close("all")  # those of the manual's pages and the docstrings
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def panel():
    """Eight items over three years, each larger than the one before."""
    demand = np.random.default_rng(0).poisson(2.0 ** np.arange(-1, 7)[:, None], (8, 36))
    return Panel(demand, items=list("abcdefgh"), calendar=Calendar.starting("2023-01"))
