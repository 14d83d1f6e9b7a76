"""Quantities in packs, in money or in the supplier's units, as the pieces that are sold."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.item_roles import as_numbers, numbers_in
from priorcast.data.companions.item_words import COUNT, PACKS
from priorcast.data.panel import Panel
from priorcast.data.reading.table import Column
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, warn
from priorcast.inventory.policy.term import Term

MEASURES = ("pieces", "packs", "purchase units", "stock units", "money")
_SINGLES = (
    f"{COUNT} pc pce piece pz pza part un u ud und st stk stuks nos no nr item items set "
    "pair pr kg g lb lbs oz t l lt ltr litre liter ml gal m mtr cm ft m2 m3"
)
_SET_COUNTS = {"dozen": 12.0, "doz": 12.0, "dz": 12.0, "docena": 12.0, "gross": 144.0}
_WITH_UNIT = re.compile(r"(-?\d[\d.,]*) ?(?:x ?)?([^\W\d_]+\.?(?: ?(?:of|de|x|/) ?\d+)?)")


def pieces_in(unit: str) -> float | None:
    """12 for "Box of 12", NaN for a pack of no stated size, and None for an unknown word."""
    words = words_of(re.sub(r"(\d+)", r" \1 ", unit))
    counts = [_SET_COUNTS.get(w) or float(w) for w in words if w.isdecimal() or w in _SET_COUNTS]
    if not words or folded(unit) in _SINGLES.split():
        return 1.0
    if set(words) & {*PACKS.split(), *_SET_COUNTS} or (counts and set(words) & set(COUNT.split())):
        by_weight = set(words) & (set(_SINGLES.split()) - set(COUNT.split()) - {"pc", "piece"})
        return float(np.prod(counts)) if counts and not by_weight else np.nan
    return 1.0 if set(words) <= set(_SINGLES.split()) else None


def number_and_unit(cell: str) -> tuple[str, str]:
    """Of "12 cs"; and "box of 12" is one such box. Any other cell has no unit."""
    if (found := _WITH_UNIT.fullmatch(cell)) and pieces_in(found[2]) is not None:
        return found[1], found[2]
    return ("1", cell) if cell[:1].isalpha() and (pieces_in(cell) or 0) > 1 else (cell, "")


def sizes_of(units: NDArray[Any], pack: Floats) -> Floats:
    """The pieces in each of these units. A bare "box" is a pack, and NaN if that is unknown."""
    sizes = Column("", units).mapped(lambda t: 1.0 if (n := pieces_in(t)) is None else n, float)
    return np.where(np.isnan(sizes), pack, sizes)


@dataclass(frozen=True)
class Packing:
    """What the item list says of how each item is packed. Texts are the names of columns."""

    pack_size: Term | None = None
    conversion: str | None = None
    purchase_unit: str | None = None
    unit: str | None = None

    def pack(self, panel: Panel) -> Floats:
        """The pieces in a pack, or NaN."""
        sizes = [self._conversion(panel)]
        sizes += [self.pack_size.given(panel)] if self.pack_size else []
        stated = sizes_of(self.texts(self.purchase_unit, panel), np.full(len(panel), np.nan))
        pack = np.full(len(panel), np.nan)
        for each in [*sizes, stated]:
            pack = np.where(np.isnan(pack) & (each > 1), each, pack)
        return np.where(np.isnan(pack) & (sizes[-1] == 1), 1.0, pack)

    def purchased(self, panel: Panel) -> Floats:
        """The pieces in the unit that the supplier sells, or NaN."""
        units, conversion = self.texts(self.purchase_unit, panel), self._conversion(panel)
        sizes = sizes_of(units, self.pack(panel))
        sizes = np.where(units == self.texts(self.unit, panel), 1.0, sizes)
        return np.where(conversion > 0, conversion, sizes)

    def pieces_per(self, measure: str, panel: Panel) -> Floats:
        if measure == "stock units":
            return sizes_of(self.texts(self.unit, panel), self.pack(panel))
        return self.pack(panel) if measure == "packs" else self.purchased(panel)

    @staticmethod
    def texts(column: str | None, panel: Panel) -> NDArray[Any]:
        cells = panel.attributes[column] if column else np.full(len(panel), "", object)
        return Column("", cells).mapped(folded)

    def _conversion(self, panel: Panel) -> Floats:
        if self.conversion is None:
            return np.full(len(panel), np.nan)
        return numbers_in(panel, self.conversion, "The conversion factor")


@dataclass(frozen=True)
class Quantity(Term):
    """A term in pieces, from a column that may count one of the other `MEASURES`."""

    measure: str = ""
    packing: Packing = Packing()
    price: Term | None = None

    def given(self, panel: Panel) -> Floats:
        numbers, sizes = self._counts(panel)
        return np.round(numbers * np.where(np.isnan(sizes), 1.0, sizes), 6)

    def warn_of_units(self, panel: Panel) -> None:
        numbers, sizes = self._counts(panel)
        if (unknown := np.isnan(sizes) & (np.nan_to_num(numbers) != 0)).any():
            problem = f"{self.value!r} is by the pack, and with no pack size a pack counts as 1"
            warn(problem, panel.take(unknown).items)

    def _counts(self, panel: Panel) -> tuple[Floats, Floats]:
        """The numbers as written, and the pieces that one of each stands for."""
        sizes = np.ones(len(panel))
        if self.measure == "money":
            if self.price is None:
                raise InputError(
                    f"{self.value!r} is in money, and there is no unit cost to make it pieces. "
                    f"Name the cost with --price, or the pieces with {self.flag}."
                )
            prices = self.price.given(panel)
            return super().given(panel) / np.where(prices > 0, prices, np.nan), sizes
        if self.measure not in ("", "pieces"):
            sizes = self.packing.pieces_per(self.measure, panel)
        if not isinstance(self.value, str) or panel.attribute(self.value).dtype.kind in "iufb":
            return super().given(panel), sizes
        numbers, units = Column("", panel.attribute(self.value)).mapped(number_and_unit).T
        sizes = np.where(units == "", sizes, sizes_of(units, self.packing.pack(panel)))
        return as_numbers(numbers, panel.items, f"{self.flag}: column {self.value!r}"), sizes


@dataclass(frozen=True)
class Price(Quantity):
    """The cost of one piece. `per` is the column that says how many a price is for."""

    per: str | None = None

    def given(self, panel: Panel) -> Floats:
        numbers, sizes = self._counts(panel)
        per = numbers_in(panel, self.per, "The price unit") if self.per else 1.0
        return numbers / np.where(sizes > 0, sizes, 1.0) / np.where(per > 0, per, 1.0)


@dataclass(frozen=True)
class PackSize(Term):
    """An item with no pack size of its own is bought in whole purchase units."""

    packing: Packing = Packing()

    def given(self, panel: Panel) -> Floats:
        own = super().given(panel)
        return np.where(own > 1, own, np.fmax(np.ceil(self.packing.purchased(panel)), own))
