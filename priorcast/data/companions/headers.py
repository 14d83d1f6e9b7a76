"""Recognising a column by its header, from a list of the usual wordings."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from priorcast.data.reading.words import in_english

_JOINING = frozenset({"de", "del", "of", "the", "la", "el", "los", "en", "in", "per", "por", "a"})


def words_of(header: str) -> list[str]:
    """The words of a header: "OnHand_Qty (pcs)" has on, hand, qty and pcs."""
    bare = re.sub(r"(?i)\b(y|yes|s|s[ií]|1)/(n|no|0)\b", " ", header[:200])
    return [word for word in in_english(bare) if word not in _JOINING]


@dataclass(frozen=True)
class Wordings:
    """The headers that mean one thing.

    A header fits only if every word in it is accounted for, so "safety stock" is not "stock".
    """

    phrases: str
    """Joined by commas. A semicolon leads on to wordings that are less sure."""
    extras: str = ""
    """Words that may stand beside a phrase without changing its meaning."""

    def rank(self, header: str) -> int | None:
        """0 for the surest wordings, more for the others, and None for a header that is none."""
        words = words_of(header)
        telling = [word for word in words if word not in self._extras]
        every, needed, joined = set(words), set(telling), "".join(telling)
        for rank, phrase in self._ranked:
            if needed <= set(phrase) <= every or joined == "".join(phrase):
                return rank
        return None

    def fits(self, header: str) -> bool:
        return self.rank(header) is not None

    def best(self, headers: Iterable[str]) -> list[str]:
        """The headers that fit best: more than one is a close call."""
        ranks = {header: rank for header in headers if (rank := self.rank(header)) is not None}
        return [header for header, rank in ranks.items() if rank == min(ranks.values())]

    @cached_property
    def _extras(self) -> set[str]:
        return {word for extra in self.extras.split() for word in in_english(extra)}

    @cached_property
    def _ranked(self) -> list[tuple[int, list[str]]]:
        tiers = enumerate(self.phrases.split(";"))
        phrases = ((rank, words_of(phrase)) for rank, tier in tiers for phrase in tier.split(","))
        return [(rank, words) for rank, words in phrases if words]  # an empty tier skips a rank


def first_fit(wordings: Mapping[str, Wordings], header: str) -> tuple[str, int] | None:
    """The first key whose wordings a header fits, with its rank."""
    ranks = ((key, known.rank(header)) for key, known in wordings.items())
    return next(((key, rank) for key, rank in ranks if rank is not None), None)


_OUT = re.compile(
    r"stock ?out|(out|no|not|sin) ?stock|\boos\b|(un|not? ?)availab|sold ?out|shortage"
    r"|rotura|quiebre|agotado"
)
_IN = re.compile("availab|disponib|constock|onshelf|instock|enstock")


def marks_in_stock(name: str) -> bool | None:
    """True for "In stock", False for "Stockout", and None for a name that says neither."""
    if _OUT.search(" ".join(words_of(name))):
        return False
    return True if _IN.search("".join(filter(str.isalpha, name.lower()))) else None
