"""What the columns of a file of open orders are for, and what its statuses mean."""

from __future__ import annotations

from priorcast.data.companions import item_words
from priorcast.data.companions.headers import Wordings, first_fit
from priorcast.data.companions.item_roles import role_of
from priorcast.data.companions.item_words import COUNT, PACKS, ROLES, measure_in, says_status
from priorcast.data.companions.matching import Names
from priorcast.data.companions.reader import Reader
from priorcast.data.companions.sheets import is_titled_as_orders
from priorcast.data.companions.tables import holds_dates, holds_numbers
from priorcast.data.pins import DROP, IGNORE, KEEP, STATUS
from priorcast.data.reading.roles.scoring import is_running
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import numbers_of, yes_or_no
from priorcast.inventory.policy.units import pieces_in

_OF_DATES = "date data dt on at period week month estimated estimada line"
_OF_COUNTS = f"{COUNT} {PACKS} total line item lineitem to date so far"
DUE = Wordings(
    "confirmed, confirmed delivery, revised, revised delivery; due, order due, po due, eta, "
    "expected, expected delivery, expected receipt, expected receive, expected arrival, arrival, "
    "arrives, prevista, entrega prevista, llegada; delivery, deliv, po delivery, promised, "
    "promise, promised delivery, planned, planned delivery, planned receipt, scheduled, "
    "scheduled delivery, schedule, receipt, vencimiento, recepcion; required, required by, "
    "requested, requested delivery, requested receipt, need by; date, period, week, wk, kw, month",
    _OF_DATES,
)
_BARE_DATE = 4
"""The rank of a header that does not say whether its date is that of the order or the delivery."""
_CLOSED = (
    "closed, close, cancelled, canceled, cancel, received, delivered, complete, completed, void, "
    "voided, deleted, deletion, rejected, done, finished, fulfilled, billed, invoiced, arrived, "
    "loekz, elikz"
)
_MEANINGS = {
    DROP: Wordings(_CLOSED, "fully full all is flag indicator line order po delivery goods short"),
    KEEP: Wordings(
        "open, opened, ordered, on order, placed, issued, released, approved, authorised, "
        "authorized, confirmed, acknowledged, accepted, submitted, sent, pending, awaiting, "
        "outstanding, active, shipped, dispatched, transit, on time, late, delayed, overdue, "
        "backorder, backordered, not received, progress, processing, production, partial, "
        "partially, parcial, part, to receive, purchase",
        "is yet line order po delivery receipt received delivered shipment and bill",
    ),
}
_COUNTS = {
    "outstanding": Wordings(
        "open, outstanding, remaining, balance, pending, still to be delivered, to receive, "
        "qty due, quantity due, backordered, pendiente de recibir, restmenge",
        _OF_COUNTS,
    ),
    "received": Wordings("received, rcvd, recd, recvd, rec, delivered", _OF_COUNTS),
    "cancelled": Wordings("cancelled, canceled", _OF_COUNTS),
    "quantity": Wordings(
        "quantity, qty, units, pcs, on order; ordered, order qty, order quantity, po qty, "
        "po quantity, purchase qty, purchase quantity, in transit; cases, boxes, cartons",
        _OF_COUNTS,
    ),
}
_OTHERS = {
    "year": Wordings("year, yr", "due delivery"),
    "unit": Wordings(f"{ROLES['unit'].phrases}, {ROLES['purchase-unit'].phrases}", "measure code"),
    "conversion": ROLES["conversion"],
    "pack-size": ROLES["pack-size"],
    "site": ROLES["site"],
    "order": Wordings(
        "po, purchase order, order, document, line", "no nr num number id ref purchasing line"
    ),
}
_EVENTS = {
    "received-on": Wordings(
        "received, delivered, arrived, actual delivery, actual receipt, goods receipt, gr",
        f"{_OF_DATES} actual",
    ),
    "closed-on": Wordings("cancelled, canceled, cancellation, closed, voided, deleted", _OF_DATES),
}
_UNITS_JUDGED = 30


def settle_columns(reader: Reader, names: Names) -> None:
    """Give the columns their roles. Without the items and a quantity there is nothing to read."""
    table = reader.table
    guesses = {j: found for j in reader.unsettled() if (found := _role_of(table, j))}
    if not reader.find_items(names, [j for j, (role, _) in guesses.items() if role != "site"]):
        reader.find_items_by_header()
    for j in reader.unsettled():
        if role_of(table[j].name) in ("supplier", "supplier-item"):
            reader.use(j, IGNORE)  # a code may look like a count or a date
        elif j in guesses:
            role, rank = guesses[j]
            reader.use(j, role, rank=rank, unit=measure_in(table[j]) if role in _COUNTS else "")
        else:
            reader.doubt_labels(j, lambda text: meaning_of("", text) == DROP)
    if not reader.columns("quantity", "outstanding"):
        counts = [j for j in reader.unsettled() if _holds_bare_counts(table[j])]
        if len(counts) == 1:
            doubt = "was taken for the quantity, being the only counts"
            reader.use(counts[0], "quantity", doubt=doubt, likely="quantity")
    for roles in (("item",), ("quantity", "outstanding")):
        reader.require(*roles, usual="item, due and quantity")


def due_columns(reader: Reader) -> list[int]:
    """The likeliest first. A bare "Date" beside a due date is that of the order."""
    ranks = {j: DUE.rank(reader.name(j)) or 0 for j in reader.columns("due")}
    ranked = sorted(ranks, key=ranks.__getitem__)
    reader.use_all({IGNORE: [j for j in ranked[1:] if ranks[j] == _BARE_DATE]})
    return [j for j in ranked if reader.entries[j].role == "due"]


def _role_of(table: Table, column: int) -> tuple[str, int] | None:
    """With its rank. "Received" may be over dates, counts, or yes and no."""
    name, filled = table[column].name, table[column].filled
    is_number = holds_numbers(table, column)
    is_date = holds_dates(table, column) and not is_number
    is_answer = bool(filled) and all(yes_or_no(text) is not None for text in filled)
    count = first_fit(_COUNTS, name) if measure_in(table[column]) != "money" else None
    if is_date and (event := first_fit(_EVENTS, name)):
        return event
    is_flag = is_answer and not (is_number and count and count[0] != "cancelled")
    if says_status(name) or (is_flag and first_fit(_MEANINGS, name)):
        return STATUS, 0
    has_counts = not is_date and any(text[:1].isdigit() for text in filled)
    if count and (has_counts or not filled or count[0] == "quantity"):
        return count
    if (is_number or not is_answer) and (rank := DUE.rank(name)) is not None:
        return "due", rank
    sizes = [pieces_in(text) for text in filled[:_UNITS_JUDGED]]
    if None not in sizes and any(size != 1 for size in sizes):  # packs, under any header
        return "unit", 0
    return first_fit(_OTHERS, name)


def meaning_of(header: str, text: str) -> str | None:
    """Whether a line is still to come. "Open: no" is closed, but "Shipped: no" is not."""
    opposite = DROP if _COUNTS["outstanding"].fits(header) else KEEP
    return item_words.meaning_of(header, text, _MEANINGS, opposite)


def _holds_bare_counts(column: Column) -> bool:
    """Whole numbers that are no codes, under a header that says nothing."""
    values = None if column.heading.topic else numbers_of(column)
    return values is not None and bool((values % 1 == 0).all()) and not is_running(column, 5)


def has_due_dates(table: Table) -> bool:
    """Whether a header plainly says when a quantity is due."""
    headers = table.headers
    counted = _COUNTS["quantity"].best(headers) or _COUNTS["outstanding"].best(headers)
    return any(DUE.rank(header) in (0, 1) for header in headers) and bool(counted)


def says_what_is_open(table: Table) -> bool:
    """Whether a column tells the lines that are still to come from those that have arrived."""
    roles = (_role_of(table, j) for j in range(len(table.columns)))
    telling = ("outstanding", "received", "received-on", "closed-on", STATUS)
    return any(role in telling for role, _ in filter(None, roles))


def likeness_to_orders(table: Table) -> tuple[bool, int]:
    """Of a workbook's sheets, the sales have a date and a quantity too, but no due date."""
    ranks = [rank for header in table.headers if (rank := DUE.rank(header)) is not None]
    return is_titled_as_orders(table), -min(ranks, default=9)
