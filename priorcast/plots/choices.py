"""The two arguments that every `plot()` takes: which picture, and of which items."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Ints
from priorcast.checks import one_of
from priorcast.errors import InputError, some_of

Items: TypeAlias = str | int | Iterable[str | int] | None
"""The name of an item, or several."""

MOST_PANELS = 24
_USUAL_PANELS = 6


def check_kind(
    kind: str, items: Items, *, by_item: Collection[str] = (), overall: Collection[str] = ()
) -> None:
    """Refuse an unknown kind, and items for a picture that would ignore them."""
    if isinstance(kind, Iterable) and not isinstance(kind, str):
        raise InputError("The first argument is the kind of plot; name items as items=[...].")
    one_of(kind, "kind of plot", [*overall, *by_item])
    if items is not None and kind in overall:
        others = f", or ask for {' or '.join(map(repr, by_item))}" if by_item else ""
        raise InputError(f"The {kind!r} plot is not drawn item by item; leave items out{others}.")


def choose_rows(
    names: Sequence[str],
    items: Items,
    sizes: ArrayLike | None = None,
    *,
    usual: int = _USUAL_PANELS,
    most: int = MOST_PANELS,
) -> Ints:
    """The positions of `items`; without any, of the `usual` largest by `sizes`, or the first."""
    if not len(names):
        raise InputError("The result has no item to plot; its notes and failures say why.")
    if items is None:
        order = np.zeros(len(names)) if sizes is None else -np.asarray(sizes, dtype=float)
        return np.argsort(order, kind="stable")[:usual]
    several = isinstance(items, Iterable) and not isinstance(items, str)
    wanted = list(dict.fromkeys(map(str, items if several else [items])))  # type: ignore[arg-type]
    if not 1 <= len(wanted) <= most:
        raise InputError(f"{len(wanted):,} items were named; this plot takes from 1 to {most:,}.")
    rows = {name: row for row, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in rows]:
        raise InputError(
            f"The result has nothing to plot for {some_of(map(repr, unknown))}; "
            f"choose from its items: {some_of(names)}. Its notes say which were left out."
        )
    return np.array([rows[name] for name in wanted])


def which_items(shown: int, total: int) -> str:
    """The end of a subtitle that says when items were left out."""
    return f" Showing {shown} of {total:,} items." if shown < total else ""
