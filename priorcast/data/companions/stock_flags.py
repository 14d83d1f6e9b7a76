"""Whether a flag marks the periods in stock, or those out of it."""

from __future__ import annotations

from priorcast.data.companions.headers import words_of

_OUT: tuple[str, ...] = (
    "stockout",
    "outstock",
    "oos",
    "nostock",
    "sinstock",
    "rotura",
    "quiebre",
    "agotado",
)
_OUT += ("unavailab", "notavailab", "notstock", "nodisponible", "soldout", "shortage")
_IN = ("availab", "disponib", "constock", "onshelf", "instock", "enstock")


def marks_in_stock(name: str) -> bool | None:
    """True for "In stock", False for "Stockout", and None for a name that says neither."""
    words = words_of(name)
    joined = "".join(words)
    if any(word in joined if len(word) > 3 else word in words for word in _OUT):
        return False
    letters = "".join(filter(str.isalpha, name.lower()))
    return True if any(word in letters for word in _IN) else None
