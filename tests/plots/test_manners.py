"""What all plots share: their errors, odd names and data, and how they are shown."""

import io
import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import priorcast
from priorcast import InputError, Panel
from priorcast.inventory import replay

NAMES = ["$\\nonsense$", "$5 or $6", "<b>", "_hidden", "=1+1", "a\\$b"]


def as_svg(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "fann"}, "Did you mean 'fan'"),
        ({"kind": ["a"]}, r"items=\[...\]"),
        ({"items": ["a", "z"]}, "nothing to plot for 'z'; choose from its items: a, b"),
        ({"items": []}, "0 items were named"),
        ({"items": range(25)}, "from 1 to 24"),
    ],
)
def test_a_wrong_choice_is_explained_and_leaves_no_figure(panel, arguments, message):
    with pytest.raises(InputError, match=message):
        priorcast.forecast(panel, "ses").plot(**arguments)
    assert not pyplot.get_fignums()


def test_items_are_not_silently_ignored(panel):
    with pytest.raises(InputError, match="leave items out, or ask for 'forecasts'"):
        priorcast.backtest(panel, "ses", windows=1).plot(items="a")


def test_names_stay_text_in_titles_and_legends(panel):
    named = Panel(panel.demand[2:], items=NAMES)
    result = priorcast.tune(named, "ses", budget=10)
    for figure in (priorcast.forecast(named, "ses").plot(), result.plot("convergence")):
        drawn = as_svg(figure).replace("\u200b", "")
        for name in NAMES:
            assert f">{name.replace('<', '&lt;').replace('>', '&gt;')}</text>" in drawn
    assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize("demand", [[[0.0] * 8], [[np.nan] * 7 + [3], [5.0] * 8]])
def test_bare_histories_are_drawn_without_a_warning(demand):
    panel = Panel(demand)
    inspection, backtest = priorcast.inspect(panel), priorcast.backtest(panel, "ses,zero")
    others = [priorcast.stock(panel, "ses"), replay(panel, "ses", holdout=3)]
    others.append(priorcast.forecast(panel, "ses", horizon=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figures = [inspection.plot(kind) for kind in ("classes", "autocorrelation", "history")]
        figures += [backtest.plot(kind) for kind in ("comparison", "calibration", "horizon")]
        for figure in figures + [result.plot() for result in others]:
            assert figure.texts[0].get_text() in as_svg(figure)


def test_a_script_can_show_the_figure_and_keeps_its_own_style(panel):
    before = dict(matplotlib.rcParams)
    figure = priorcast.inspect(panel).plot()
    figure._repr_mimebundle_()
    assert pyplot.get_fignums() == [figure.number]
    assert dict(matplotlib.rcParams) == before


def test_a_notebook_does_not_show_a_displayed_figure_again(panel, monkeypatch):
    figure = priorcast.inspect(panel).plot()
    monkeypatch.setattr(pyplot, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure._repr_mimebundle_(include=None, exclude=None)
    assert not pyplot.get_fignums()
    assert "Demand classes" in as_svg(figure)


def test_a_job_does_not_load_matplotlib():
    code = (
        "import sys, priorcast, priorcast.report; priorcast.forecast([1, 2], 'ses');"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
