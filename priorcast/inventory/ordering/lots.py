"""The quantities that a supplier accepts: none, or whole packs from the minimum order up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.inventory.policy.terms import Terms


@dataclass(frozen=True)
class Lots:
    """Each item's possible orders, numbered by *step*: 0 is none, and 1 the smallest."""

    pack: Floats
    smallest: Floats
    min_stock: Floats
    max_stock: Floats
    """The user's own bounds on the position after the order; 0 for none."""

    @classmethod
    def of(cls, terms: Terms, panel: Panel) -> Lots:
        pack = np.maximum(terms.values("pack_size", panel), 1.0)  # item lists write 0 for none
        smallest = np.maximum(np.ceil(terms.values("min_order", panel) / pack), 1) * pack
        return cls(pack, smallest, *(terms.values(k, panel) for k in ("min_stock", "max_stock")))

    def take(self, rows: Ints) -> Lots:
        return Lots(*(values[rows] for values in vars(self).values()))

    def quantity(self, step: Floats) -> Floats:
        return np.where(step > 0, self.smallest + (step - 1) * self.pack, 0.0)

    def step_for(self, units: Floats) -> Floats:
        """The first step with at least these units."""
        extra = np.maximum(np.ceil((units - self.smallest) / self.pack - 1e-9), 0)
        return np.where(units > 1e-9, 1 + extra, 0.0)

    def bounded(self, steps: Floats, position: Floats) -> Floats:
        """The nearest steps that keep the position within its bounds. The maximum prevails."""
        least = np.where(self.min_stock > 0, self.step_for(self.min_stock - position), 0.0)
        fitting = np.floor((self.max_stock - position - self.smallest) / self.pack + 1e-9) + 1
        most = np.where(self.max_stock > 0, np.maximum(fitting, 0.0), np.inf)
        return np.minimum(np.maximum(steps, least), most)

    def covering(self, units: Floats) -> Floats:
        """The smallest order of at least these units."""
        return self.quantity(self.step_for(units))
