"""What must not move a forecast: names, order, and one item more or fewer."""

import numpy as np
import pytest

from priorcast import Panel
from priorcast.errors import PriorcastWarning
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled import learning
from priorcast.forecasters.pooled.history import history_of
from priorcast.forecasters.pooled.training_set import choose_examples


def sparse_demand(items, periods=24):
    random = np.random.default_rng(0)
    drift = random.normal(0, 0.15, (items, periods)).cumsum(axis=1)
    rates = random.lognormal(-1, 1.2, (items, 1)) * np.exp(drift)
    return random.negative_binomial(rates, 0.5)


def test_names_and_order_change_nothing():
    demand, random = sparse_demand(150), np.random.default_rng(1)
    stockout, groups = random.random(demand.shape) < 0.05, np.arange(150) % 3
    names, order = [f"SKU-{number}" for number in range(150)], random.permutation(150)
    plain = Pooled().fit(Panel(demand, stockout=stockout, groups=groups)).predict(3)
    renamed = Panel(demand, items=names, stockout=stockout, groups=groups).take(order)
    found = Pooled().fit(renamed).predict(3)
    np.testing.assert_allclose(found.mean(), plain.mean()[order], rtol=1e-9)
    np.testing.assert_allclose(found.variance(), plain.variance()[order], rtol=1e-9)


def test_one_item_fewer_hardly_moves_the_others():
    demand = sparse_demand(1500)
    whole, fewer = (Pooled().fit(Panel(rows)).predict(6).mean() for rows in (demand, demand[1:]))
    assert np.median(np.abs(fewer / whole[1:] - 1)) < 0.005


def test_an_item_keeps_its_examples_when_another_leaves():
    demand = sparse_demand(1000, 60) + np.random.default_rng(0).poisson(1, (1000, 60))

    def examples(first):
        chosen = choose_examples(history_of(Panel(demand[first:])), 3000)
        return set(
            zip(chosen.items + first, chosen.origins, chosen.stop - chosen.start, strict=True)
        )

    assert len(examples(0) & examples(1)) > 0.95 * len(examples(0)) > 2500


def test_a_search_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(learning, "_MOST_STEPS", 1)
    with pytest.warns(PriorcastWarning, match="did not converge"):
        Pooled().learn(Panel(sparse_demand(100)))
