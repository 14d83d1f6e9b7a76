"""`init`: guess each column's role once, and write it down."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from priorcast.data.companions.files import companion_paths, paths_among
from priorcast.data.reading import ReadOptions, Source
from priorcast.data.writing import atomic, check_target
from priorcast.errors import InputError, plural, some_of, warn
from priorcast.inventory.first_settings.survey import Survey
from priorcast.inventory.first_settings.text import settings_text


def init(
    data: Source,
    path: str | Path = "priorcast.toml",
    *,
    open_orders: Source | None = None,
    customer_orders: Source | None = None,
    purchases: Source | None = None,
    closures: Source | None = None,
    force: bool = False,
    ask: Callable[[str, list[str]], str | None] | None = None,
    **read_options: Unpack[ReadOptions],
) -> Path:
    """Write a settings file with the role of every column and the meaning of every status.

    The commands read it unasked, and the functions if it is passed as `columns=`. Nothing is then
    guessed, and a new column, a missing one or a new status is refused.

    Parameters
    ----------
    data
        The sales: anything that `priorcast.read` takes.
    path
        The settings file.
    open_orders, customer_orders, purchases, closures
        As for `priorcast.order`.
    force
        Whether to renew a file that exists. Its other settings stay, and so do the confirmed roles
        of the columns that are still there.
    ask
        Is given each close call and its likely answers, of which the first is the guess, and
        returns an answer or None. A call that stays open is marked with "?", and draws a warning.
    **read_options
        As for `priorcast.read`. They are written to the file too.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import priorcast
    >>> from tempfile import TemporaryDirectory
    >>> sales = {"item": ["bolt", "bolt"], "month": ["2025-01", "2025-02"], "quantity": [5, 5]}
    >>> items = {"item": ["bolt"], "On hand": [40], "Spoken for": [38]}
    >>> with TemporaryDirectory() as folder:
    ...     file = init(sales, f"{folder}/firm.toml", items=items, ask=lambda *_: "reserved")
    ...     result = priorcast.order(sales, "poisson", items=items, lead_time=1, columns=file)
    >>> result.table["position"].tolist()
    [2]
    """
    target = Path(path).expanduser()
    orders = {"open_orders": open_orders, "customer_orders": customer_orders}
    orders |= {"purchases": purchases, "closures": closures}
    check_target(
        target, inputs=[*paths_among([data]), *companion_paths({**read_options, **orders})]
    )
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists. Add --force to renew its columns; the rest will stay.")
    survey = Survey(data, orders, read_options, target, ask)
    entries = survey.entries()
    text = settings_text(target, {"sales": data, **orders, **survey.options}, entries)
    with atomic(target) as scratch:
        scratch.write_text(text, encoding="utf-8")
    if marked := [repr(entry.header) for entry in entries if entry.doubt]:
        warn(
            f'{target} marks {plural(len(marked), "close call")} with "?": {some_of(marked)}. '
            "Correct each, and take the mark off."
        )
    return target
