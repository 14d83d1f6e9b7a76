import pytest

import priorcast
from priorcast import InputError, PluginError, PriorcastWarning
from priorcast.inventory import replay

PANEL = priorcast.Panel([[3, 1, 4, 1, 5] * 8] * 2, attributes={"family": ["a", "b"]})


@pytest.mark.parametrize("job", [priorcast.stock, priorcast.tune, replay])
def test_every_job_says_when_its_model_ignores_the_groups(job):
    with pytest.warns(PriorcastWarning, match="ses makes no use of groups"):
        job(PANEL, "ses", group="family")


@pytest.mark.parametrize("job", [priorcast.backtest, priorcast.tune])
def test_a_path_is_no_registry(job):
    with pytest.raises(InputError, match="registry"):
        job(PANEL, "ses", registry="mine.py")


def test_bounds_need_a_name():
    with pytest.raises(InputError, match="range by name"):
        priorcast.tune(PANEL, "ses", bounds=(0, 1))


def test_learn_must_return_a_forecaster():
    class Forgetful:
        def fit(self, panel): ...
        def learn(self, sample): ...

    with pytest.raises(PluginError, match=r"learn\(\) returned NoneType"):
        priorcast.forecast(PANEL, Forgetful)


def test_an_overlong_path_is_refused_by_the_reader():
    with pytest.raises(InputError, match="too long"):
        priorcast.forecast("x" * 300 + ".csv", "ses")
