"""The options of the four jobs are declared once, and are still ordinary keywords."""

import inspect
import pydoc

import pytest
import typer

import priorcast
from priorcast import InputError
from priorcast.cli.app import app
from priorcast.inventory import replay
from priorcast.inventory.policy.term import TERMS
from priorcast.inventory.policy.terms import Terms
from priorcast.report import write_report

JOBS = {
    "stock": priorcast.stock,
    "order": priorcast.order,
    "replay": replay,
    "report": write_report,
}
OF_TERMS = {*TERMS, "fill_rate", "service_level", "supplier"}
OF_TERMS |= {"definition", "lost_sales", "scope", "draws"}
each_job = pytest.mark.parametrize("job", JOBS.values())


def options_of(function):
    parameters = inspect.signature(function).parameters
    return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}


@each_job
def test_an_option_has_the_type_and_default_that_it_has_in_order(job):
    own, of_order = options_of(job), options_of(priorcast.order)
    shared = own.keys() & of_order.keys()
    assert {name: own[name] for name in shared} == {name: of_order[name] for name in shared}


@each_job
def test_help_shows_the_keywords(job):
    assert "lead_time: 'PerItem' = 1" in pydoc.plain(pydoc.render_doc(job))


@each_job
def test_every_option_reaches_the_terms_under_its_own_name(job, monkeypatch):
    def stop(**options):
        raise LookupError(options)

    given = {name: f"the {name}" for name in options_of(job) if name in OF_TERMS}
    monkeypatch.setattr(Terms, "of", stop)
    with pytest.raises(LookupError) as stopped:
        job([1, 2], None, **given)
    assert {k: value for k, value in stopped.value.args[0].items() if k in OF_TERMS} == given


@each_job
@pytest.mark.parametrize("name", ["leadtime", "min_stock"])
def test_an_unknown_keyword_is_refused(job, name, tmp_path):
    second = tmp_path / "report.html" if job is write_report else "poisson"
    with pytest.raises(InputError, match=f"Unknown option '{name}'"):
        job([4, 6, 5, 5], second, **{name: 2})


def test_a_job_refuses_the_options_of_another():
    with pytest.raises(InputError, match="Unknown option 'pack_size'"):
        priorcast.stock([4, 6, 5, 5], "poisson", pack_size=6)


@pytest.mark.parametrize("command", JOBS)
def test_every_option_is_a_flag(command):
    flags = {each.name for each in typer.main.get_command(app).commands[command].params}
    assert options_of(JOBS[command]).keys() - flags == {"registry", "client"}
