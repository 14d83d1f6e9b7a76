import numpy as np
import pytest

from priorcast import Panel, PriorcastWarning, forecast


@pytest.mark.parametrize(
    "model", ["gaussian-regression", "poisson-regression", "gamma-poisson-gibbs"]
)
def test_the_unit_of_exposure_does_not_move_a_forecast_without_history(model):
    means = []
    for exposure in (1.0, 256.0):
        panel = Panel(np.full(6, np.nan), exposure=np.full(7, exposure))
        with pytest.warns(PriorcastWarning, match="no history"):
            means.append(forecast(panel, model, horizon=1).table["mean"].item())
    assert means[1] == pytest.approx(means[0], rel=0.05)
