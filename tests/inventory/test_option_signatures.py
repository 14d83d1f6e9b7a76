"""The four jobs spell out their options for help() and editors, and must not drift apart."""

import inspect

import pytest

import priorcast
from priorcast.inventory import replay
from priorcast.inventory.policy.term import TERMS
from priorcast.inventory.policy.terms import Terms
from priorcast.report import write_report

JOBS = [priorcast.stock, priorcast.order, replay, write_report]
OF_TERMS = {*TERMS, *inspect.signature(Terms.of).parameters}
OF_TERMS |= {"fill_rate", "service_level", "supplier"}


def options_of(function):
    parameters = inspect.signature(function).parameters
    return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}


@pytest.mark.parametrize("job", [*JOBS, Terms.of])
def test_an_option_has_the_type_and_default_that_it_has_in_order(job):
    own, of_order = options_of(job), options_of(priorcast.order)
    shared = own.keys() & of_order.keys()
    assert {name: own[name] for name in shared} == {name: of_order[name] for name in shared}


@pytest.mark.parametrize("job", JOBS)
def test_every_option_reaches_the_terms_under_its_own_name(job, monkeypatch):
    def stop(**options):
        raise LookupError(options)

    given = {name: f"the {name}" for name in options_of(job) if name in OF_TERMS}
    monkeypatch.setattr(Terms, "of", stop)
    with pytest.raises(LookupError) as stopped:
        job([1, 2], None, **given)
    assert stopped.value.args == (given,)
