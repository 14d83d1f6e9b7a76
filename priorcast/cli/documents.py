"""`priorcast documents`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import priorcast
from priorcast.cli.stock_flags import DocumentFlags, Documents
from priorcast.cli.terminal import say
from priorcast.errors import InputError


def command(
    workbook: Annotated[str, typer.Argument(help="What `priorcast order -o NAME.xlsx` wrote.")],
    *,
    documents: Documents = None,
    heading: DocumentFlags,
) -> None:
    """Make the documents to send from an order's workbook, with your changes.

    \b
    Example:
      priorcast documents order.xlsx --documents to-send --ship-to "Bike Shop, 1 High Street"
    """
    from priorcast.inventory.ordering.documents import written_note

    if documents is None:
        raise InputError("Name the folder to write to with --documents.")
    say(written_note(priorcast.documents(Path(workbook), documents, **vars(heading))))
