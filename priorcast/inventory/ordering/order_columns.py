"""What the columns of a file of open orders are for, and what its statuses mean."""

from __future__ import annotations

import numpy as np

from priorcast.data.account import Account
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.item_words import (
    COUNT,
    PACKS,
    ROLES,
    measure_in,
    says_status,
    yes_or_no,
)
from priorcast.data.companions.sheets import is_titled_as_orders
from priorcast.data.companions.tables import PLACEHOLDERS, headers_of, holds_dates, holds_numbers
from priorcast.data.pins import DROP, IGNORE, KEEP, STATUS
from priorcast.data.reading.table import Table, quoted
from priorcast.data.unused_columns import numbers_of

_OF_DATES = "date dt on at fecha datum period week month estimated estimada line"
_OF_COUNTS = f"{COUNT} {PACKS} total line item lineitem to date so far"
DUE = Wordings(
    "confirmed, confirmed delivery, revised, revised delivery, confirmada; due, eta, expected, "
    "expected delivery, expected receipt, expected receive, expected arrival, arrival, arrives, "
    "prevista, entrega prevista, llegada; delivery, deliv, promised, promise, promised delivery, "
    "planned, planned delivery, planned receipt, scheduled, scheduled delivery, schedule, receipt, "
    "entrega, vencimiento, recepcion, eindt, liefertermin, lieferdatum, livraison, consegna, "
    "leverdatum; required, required by, requested, requested delivery, requested receipt, need by; "
    "date, fecha, period, periodo, week, wk, kw, month",
    _OF_DATES,
)
BARE_DATE = 4
"""The rank of a header that does not say whether its date is that of the order or the delivery."""
_CLOSED = (
    "closed, close, cancelled, canceled, cancel, received, delivered, complete, completed, void, "
    "voided, deleted, deletion, rejected, done, finished, fulfilled, billed, invoiced, arrived, "
    "cerrado, cancelado, anulado, recibido, entregado, storniert, geliefert, erledigt, annule, "
    "loekz, elikz"
)
_MEANINGS = {
    DROP: Wordings(_CLOSED, "fully full all is flag indicator line order po delivery goods short"),
    KEEP: Wordings(
        "open, opened, ordered, on order, placed, issued, released, approved, authorised, "
        "authorized, "
        "confirmed, acknowledged, accepted, submitted, sent, pending, awaiting, outstanding, "
        "active, "
        "shipped, dispatched, transit, on time, late, delayed, overdue, backorder, backordered, "
        "progress, processing, production, partial, partially, part, to receive, purchase, "
        "abierto, pendiente, confirmado, enviado, parcial, transito, offen, bestellt",
        "is line order po delivery receipt received delivered shipment and bill",
    ),
}
_COUNTS = {
    "outstanding": Wordings(
        "open, outstanding, remaining, balance, pending, still to be delivered, to receive, qty "
        "due, "
        "quantity due, backordered, pendiente, pendientes, pendiente de recibir, offen, offene "
        "menge, restmenge",
        _OF_COUNTS,
    ),
    "received": Wordings(
        "received, rcvd, recd, recvd, rec, delivered, recibida, recibidas, recibido, entregada, "
        "geliefert, gelieferte menge",
        _OF_COUNTS,
    ),
    "cancelled": Wordings("cancelled, canceled, cancelada", _OF_COUNTS),
    "quantity": Wordings(
        "quantity, qty, units, pcs, on order, cantidad, cant, unidades, uds, menge, bestellmenge, "
        "quantite, qte, quantita, quantidade, aantal; ordered, order qty, order quantity, po qty, "
        "po quantity, purchase qty, purchase quantity, pedida, pedidas, in transit; cases, boxes, "
        "cartons",
        _OF_COUNTS,
    ),
}
_OTHERS = {
    "year": Wordings("year, yr, ano, jahr", "due delivery"),
    "unit": Wordings(
        f"{ROLES['unit'].phrases}, {ROLES['purchase-unit'].phrases}", "measure medida code"
    ),
    "conversion": Wordings(
        f"{ROLES['conversion'].phrases}, units per case, units per box, units per pack",
        ROLES["conversion"].extras,
    ),
    "site": ROLES["site"],
    "order": Wordings(
        "po, purchase order, order, document, line, pedido, ebeln, ebelp",
        "no nr num number id ref purchasing",
    ),
}
_RECEIVED_ON = Wordings(
    "received, delivered, arrived, actual delivery, actual receipt, goods receipt, gr",
    f"{_OF_DATES} actual",
)
_MOST_STATUSES = 30


def guess_roles(table: Table, account: Account) -> None:
    for j in account.unsettled():
        if found := _role_of(table, j):
            role, rank = found
            account.use(
                j, role, rank=rank, unit=measure_in(table[j].name) if role in _COUNTS else ""
            )
        elif not table[j].is_native and len(table[j].texts[1]) <= _MOST_STATUSES:
            for text in [t for t in table[j].texts[1] if meaning_of("", t) == DROP][:1]:
                account.use(
                    j, IGNORE, doubt=f"was not used, though it holds {quoted(text)}", likely=STATUS
                )


def _role_of(table: Table, column: int) -> tuple[str, int] | None:
    name, cells = table[column].name, table[column]
    filled = [text for text in cells.texts[1] if text.lower() not in PLACEHOLDERS]
    is_number = holds_numbers(table, column)
    is_date = holds_dates(table, column) and not (
        is_number and len(filled[0] if filled else "") < 5
    )
    is_answer = bool(filled) and all(yes_or_no(text) is not None for text in filled)
    says_closed = any(known.rank(name) is not None for known in _MEANINGS.values())
    counts = ((role, known.rank(name)) for role, known in _COUNTS.items())
    count = next(((role, rank) for role, rank in counts if rank is not None), None)
    if is_date and not is_number and _RECEIVED_ON.rank(name) is not None:
        return "received-on", 0
    if says_status(name) or (
        says_closed and is_answer and not (is_number and count and count[0] != "cancelled")
    ):
        return STATUS, 0
    has_unit = not is_date and any(text[:1].isdigit() for text in filled)
    if (
        count
        and (is_number or has_unit or not filled or count[0] == "quantity")
        and measure_in(name) != "money"
    ):
        return count
    if ((rank := DUE.rank(name)) is not None and not is_answer) or (rank is not None and is_number):
        return "due", rank
    return next(
        ((role, 0) for role, known in _OTHERS.items() if known.rank(name) is not None), None
    )


def meaning_of(header: str, text: str) -> str | None:
    """Whether a line with this status is still to come. Yes and no take it from the header."""
    if text.lower() in PLACEHOLDERS:
        return KEEP
    yes = yes_or_no(text)
    said = text if yes is None else header
    meaning = next((key for key, known in _MEANINGS.items() if known.rank(said) is not None), None)
    if yes is False and meaning == KEEP:  # "Open: no" is closed, but "Shipped: no" is not
        return DROP if _COUNTS["outstanding"].rank(header) is not None else KEEP
    return KEEP if yes is False and meaning else meaning


def only_counts(table: Table, columns: list[int]) -> int | None:
    """The column of whole numbers that are no codes, if there is just one."""
    numbers = {j: numbers_of(table[j]) for j in columns if not table[j].heading.topic}
    found = [
        j
        for j, values in numbers.items()
        if values is not None
        and (values % 1 == 0).all()
        and not (len(values) > 4 and (np.diff(values) == 1).all())
    ]
    return found[0] if len(found) == 1 else None


def has_due_dates(table: Table) -> bool:
    """Whether a header plainly says when a quantity is due."""
    headers = headers_of(table)
    counted = _COUNTS["quantity"].best(headers) or _COUNTS["outstanding"].best(headers)
    return any(DUE.rank(header) in (0, 1) for header in headers) and bool(counted)


def says_what_is_open(table: Table) -> bool:
    """Whether a column tells the lines that are still to come from those that have arrived."""
    roles = (_role_of(table, j) for j in range(len(table.columns)))
    return any(
        role in ("outstanding", "received", "received-on", STATUS)
        for role, _ in filter(None, roles)
    )


def likeness_to_orders(table: Table) -> tuple[bool, int]:
    """Of a workbook's sheets, the sales have a date and a quantity too, but no due date."""
    ranks = [rank for header in headers_of(table) if (rank := DUE.rank(header)) is not None]
    return is_titled_as_orders(table), -min(ranks, default=9)
