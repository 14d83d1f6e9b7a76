"""Whether a flag marks the periods in stock, or those out of it."""

from __future__ import annotations

import re

from priorcast.data.companions.headers import words_of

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
