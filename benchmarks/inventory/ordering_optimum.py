"""The cost of `priorcast.order` over the optimum, which a dynamic program finds.

Demand is Poisson or negative binomial, unmet demand is lost, and a unit left costs 1 a period. Both
long-run costs are exact: the order is asked for in every state, and its Markov chain is solved.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

import priorcast
from priorcast.distributions import NegativeBinomial


@dataclass(frozen=True)
class Known:
    mean: float
    dispersion: float

    def fit(self, panel):
        def predict(horizon):
            means = np.full((len(panel), horizon), self.mean)
            return NegativeBinomial(means, dispersion=self.dispersion)

        return SimpleNamespace(predict=predict)

    def total(self, periods):
        if self.dispersion == 1:
            return stats.poisson(self.mean * periods)
        return stats.nbinom(self.mean * periods / (self.dispersion - 1), 1 / self.dispersion)


class Problem:
    """A state is the stock on hand and, with a lead time of 2, the order that comes next."""

    def __init__(self, mean, dispersion, lead_time, shortage, pack=1, least=0):
        self.model, self.lead_time = Known(mean, dispersion), lead_time
        self.terms = {"shortage_cost": shortage, "pack_size": pack, "min_order": least}
        smallest = max(-(-least // pack), 1) * pack
        # No optimal order lifts the position past the backorder level by more than one lot.
        size = int(self.model.total(lead_time + 1).ppf(shortage / (shortage + 1))) + smallest + 4
        self.stock, self.orders = np.arange(size), np.array([0, *range(smallest, size, pack)])
        demand = self.model.total(1)
        self.moves = demand.pmf(self.stock[:, None] - self.stock)
        self.moves[:, 0] = demand.sf(self.stock - 1)
        left = self.moves @ self.stock
        self.cost = left + shortage * (mean - self.stock + left)
        self.arrived = np.minimum(self.stock[:, None] + self.orders, size - 1)
        self.shape = (size, len(self.orders))[:lead_time]

    def average_cost(self, choices=None):
        """By relative value iteration, of these choices or of the best."""
        values = np.zeros(self.shape)
        position = self.stock[:, None] + self.orders
        position = position if self.lead_time == 1 else position[..., None] + self.orders
        barred = np.where((position >= len(self.stock)) & (self.orders > 0), np.inf, 0)
        for _ in range(20_000):
            ahead = np.tensordot(self.moves, values[self.arrived], 1)
            each = ahead + self.cost.reshape(-1, *[1] * self.lead_time)
            if choices is None:
                step = (each + barred).min(axis=-1) - values
            else:
                step = np.take_along_axis(each, choices[..., None], -1)[..., 0] - values
            values += (step - step.flat[0]) / 2
            if np.ptp(step) < 1e-5 * step.max():
                break
        return step.flat[0]

    def our_choices(self, seed=0):
        states = np.indices(self.shape).reshape(self.lead_time, -1)
        panel = priorcast.Panel(np.ones((states.shape[1], 1)), attributes={"stock": states[0]})
        coming = self.orders[states[1]] if self.lead_time == 2 else 0
        table = priorcast.order(
            panel,
            self.model,
            lead_time=self.lead_time,
            lost_sales=True,
            holding_cost=1,
            on_hand="stock",
            open_orders=pd.DataFrame({"item": panel.items, "due": 3, "quantity": coming}),
            seed=seed,
            jobs=1,
            **self.terms,
        ).table
        return np.searchsorted(self.orders, table["order"]).reshape(self.shape)

    def gap(self, seed=0):
        return self.average_cost(self.our_choices(seed)) / self.average_cost() - 1


def random_cases(count):
    random = np.random.default_rng(8)
    for _ in range(count):
        mean = round(float(np.exp(random.uniform(np.log(0.2), np.log(6)))), 2)
        yield (
            mean,
            float(random.choice([1, 1, 2, 3, 1 + mean])),
            int(random.integers(1, 3)),
            int(random.choice([3, 4, 5, 9, 19, 39])),
            int(random.choice([1, 1, 1, 2, 3, 4, 6, 12])),
            int(random.choice([0, 0, 0, 0, 8])),
        )


def main(count: int = 200):
    cases = list(random_cases(count))
    table = pd.DataFrame(cases, columns=["mean", "dispersion", "lead", "shortage", "pack", "least"])
    table["gap"] = [Problem(*case).gap(seed) for seed, case in enumerate(cases)]
    print(table.nlargest(8, "gap").to_string(index=False))
    print(f"{len(table)} cases: mean gap {table.gap.mean():.2%}, worst {table.gap.max():.2%}")
