"""Which metric ranks the models, and which models may be ranked."""

import numpy as np
import pytest
from matplotlib import pyplot

from priorcast import Panel, backtest, forecast, tune
from priorcast.evaluation import Tuned
from priorcast.evaluation.backtesting import job

SPARSE = Panel(np.random.default_rng(0).poisson(0.3, (50, 24)))
RIVALS = {"one": lambda history: 1, "zero": "zero", "truth": lambda history: 0.3}


def words_in(figure):
    texts = [text.get_text() for text in figure.findobj(pyplot.Text)]
    pyplot.close(figure)
    return " ".join(texts)


def test_sparse_demand_is_ranked_by_crps_and_everything_says_so():
    result = backtest(SPARSE, RIVALS)
    why = f"Ranked by crps, because mape is undefined for {(SPARSE.demand[:, 12:] == 0).mean():.0%}"
    assert (result.metric, result.best) == ("crps", "truth")
    assert result.table["rank_by_crps"].tolist() == [3, 2, 1]
    assert result.verdict.startswith(why) and "Best by crps: truth" in result.verdict
    assert why in words_in(result.plot())
    assert "trust crps" in " ".join(result.notes)


@pytest.mark.parametrize("asked", [{"metric": "mape"}, {"metrics": "mape,wql"}])
def test_mape_ranks_when_it_is_asked_for(asked):
    result = backtest(SPARSE, RIVALS, **asked)
    assert (result.metric, result.best) == ("mape", "one")
    assert "But mape leaves out" in result.verdict and ": truth" in result.verdict
    assert result.table.columns[-1] == "seconds"


@pytest.mark.parametrize(("zeros", "metric"), [(0, "mape"), (1, "mape"), (2, "crps")])
def test_mape_ranks_until_a_tenth_of_the_scored_cells_are_zero(zeros, metric):
    demand = np.full((20, 6), 5.0)
    demand[:, :3] = demand[:zeros, -1] = 0
    assert backtest(Panel(demand), "naive", windows=1, metrics="bias").metric == metric


def test_what_tuned_models_minimise_is_chosen_from_the_past_alone(monkeypatch):
    objectives, contest = [], job.Contest

    def spy(catalogue, rules, models):
        objectives.extend(type(m.metric).__name__ for m in models.values() if isinstance(m, Tuned))
        return contest(catalogue, rules, models)

    monkeypatch.setattr(job, "Contest", spy)
    for series in ([3, 4, 5, 4, 3, 0], [3, 4, 5, 4, 3, 4], [3, 0, 5, 4, 0, 4]):
        backtest(series, "tuned:ses:budget=5:shrink=0", windows=1)
    assert objectives == ["MAPE", "MAPE", "CRPS"]


@pytest.fixture
def rising(tmp_path):
    """Demand on which tuning wins by far, and a file tuned on all but its last three periods."""
    panel = Panel(np.arange(1, 7)[:, None] * (10 + np.arange(30.0)))
    tune(panel, "ses", holdout=3, budget=30, shrink=0).save(tmp_path / "tuned.json")
    return panel, tmp_path / "tuned.json"


def test_a_parameter_file_competes_on_later_periods(rising):
    panel, path = rising
    result = backtest(panel, f"ses,{path}", windows=3)
    assert result.best == str(path) and "scored_as" not in result.table
    last = result.forecasts.query("model != 'ses' and period == '30'")["mean"]
    direct = forecast(panel.window(0, 29), params=path, horizon=1).table["mean"]
    np.testing.assert_array_equal(last, direct)


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_a_parameter_file_is_labelled_and_not_crowned_on_its_own_periods(rising):
    panel, path = rising
    result = backtest(panel, {"ses": "ses", "mean": "mean", "saved": path}, windows=4)
    assert result.table["mape"].idxmin() == 2
    assert result.best == "ses" and "Best by mape: ses" in result.verdict
    assert result.table["scored_as"].tolist() == ["holdout", "holdout", "fit"]
    assert "saved were tuned on demand from these periods" in result.verdict
    assert "saved (fit)" in words_in(result.plot())


def test_a_name_a_file_and_a_blend_compete_together(rising):
    panel, path = rising
    labels = ["ses", str(path), "blend:ses+naive"]
    table = backtest(panel, ",".join(labels), windows=1).table
    assert table["model"].tolist() == labels
    assert table["mape"].notna().all() and table["mape"][2] < table["mape"][0]


def test_params_are_set_on_the_models_that_have_them(panel):
    table = backtest(panel, "ses,naive,ses:alpha=0.2", params={"alpha": 1}).table
    assert table["wape"][0] == pytest.approx(table["wape"][1])
    assert table["wape"][2] == backtest(panel, "ses").table["wape"][0]
