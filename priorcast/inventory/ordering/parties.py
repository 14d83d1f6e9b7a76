"""Telling a file of customers' orders from one of purchases. A mix-up would count twice over."""

from __future__ import annotations

from priorcast.data.companions.headers import Wordings, words_of
from priorcast.data.companions.reader import Reader
from priorcast.data.companions.tables import holds_dates, holds_numbers, title_of
from priorcast.data.pins import DROP, IGNORE, STATUS
from priorcast.data.reading.table import Table, quoted
from priorcast.errors import warn
from priorcast.inventory.ordering.order_columns import meaning_of

_NUMBERS = "no nr num number id ref name code line account"
_CUSTOMER = Wordings("cust, sold to, bill to, sales order, so", _NUMBERS)
_SUPPLIER = Wordings("supplier, vendor", _NUMBERS)
_SHIPPED = Wordings("shipped, dispatched, despatched", "fully qty quantity units date on")
_SHIPPING = Wordings("ship, shipping, shipment, dispatch", "date by planned requested promised")


def is_titled_for_customers(table: Table) -> bool:
    words = {word.removesuffix("s") for word in words_of(title_of(table).rpartition("/")[2])}
    return table.origin != "frame" and (
        bool(words & {"customer", "client"}) or {"sale", "order"} <= words
    )


def sign_of_customers(table: Table) -> str:
    """What shows that its orders are customers', if anything does."""
    if headers := list(filter(_names_customers, table.headers)):
        return f"its column {quoted(headers[0])}"
    return "its name" if is_titled_for_customers(table) else ""


def _names_customers(header: str) -> bool:
    return bool({"customer", "client"} & set(words_of(header))) or _CUSTOMER.fits(header)


def settle_parties(reader: Reader) -> None:
    """Warn if the file seems to be of the other kind, unless its columns were confirmed."""
    table, of_customers = reader.table, reader.kind == "customer-orders"
    sign, suppliers = sign_of_customers(table), _SUPPLIER.best(table.headers)
    if of_customers and _SUPPLIER.best(map(reader.name, reader.unsettled())) and not sign:
        warn(
            f"{table.name} names suppliers and no customer, yet it was counted as demand. If these "
            "are your own purchases, give it as --open-orders."
        )
    doubt = "suggests that these are customers' orders, yet they were counted as stock on its way. "
    doubt += "If they are, give the file as --customer-orders"
    if not of_customers and not suppliers and sign == "its name" and not reader.pins.complete:
        warn(f"{table.name}: its name {doubt}.")
    for j in reader.unsettled():
        name = table[j].name
        if _names_customers(name) and not (table[j].blank.all() or holds_dates(table, j)):
            # A purchase may be for one customer, but then most lines name none or a supplier too.
            is_odd = not of_customers and not suppliers and table[j].blank.mean() < 0.5
            reader.use(j, IGNORE, doubt=doubt if is_odd and quoted(name) in sign else "")
        elif of_customers and _SHIPPED.fits(name):
            role = "received-on" if holds_dates(table, j) else STATUS
            reader.use(j, "received" if holds_numbers(table, j) else role)
        elif of_customers and _SHIPPING.fits(name) and holds_dates(table, j):
            reader.use(j, "due")


def meaning_for_customers(header: str, text: str) -> str | None:
    """What has been shipped is still to come to a buyer, but it has left the seller's stock."""
    if _SHIPPED.fits(text):
        return DROP
    return meaning_of("delivered" if _SHIPPED.fits(header) else header, text)
