import numpy as np
import pytest

from examples import published_comparison as comparison


def test_the_quick_run_sets_fit_beside_holdout(capsys):
    comparison.main(["--quick"])
    out = capsys.readouterr().out
    lines = [line.split("  ", 1) for line in out.splitlines() if "  " in line]
    rows = {name: cells.split() for name, cells in reversed(lines)}  # Product A's come first
    assert "cannot be refitted" in out
    assert rows["poisson"] == ["-", "-", "18.89"]
    assert rows["poisson-regression, printed curve"][2] == "88.67"
    assert float(rows["expected-value-ar, tuned"][1]) < 1
    shrunk = np.array(rows["expected-value, tuned and shrunk"], dtype=float).reshape(2, 6)
    fit, holdout = shrunk[:, 3]
    assert 0 < fit < holdout < 12


@pytest.mark.parametrize("correlation", comparison.CORRELATIONS)
def test_the_scenarios_have_the_published_mean_and_correlation(correlation):
    demand = comparison.simulate(correlation, 1000).demand
    assert demand.mean() == pytest.approx(100.17, abs=0.4)
    assert demand.var() == pytest.approx(100.17, rel=0.05)
    found = np.corrcoef(demand[:, 1:].ravel(), demand[:, :-1].ravel())[0, 1]
    assert found == pytest.approx(correlation, abs=0.02)
