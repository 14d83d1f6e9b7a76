"""What the columns of an item list are for, by their usual headers in English and Spanish."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.companions.headers import Wordings, words_of
from priorcast.data.companions.tables import PLACEHOLDERS
from priorcast.data.durations import UNIT_WORDS
from priorcast.data.panel import Panel
from priorcast.data.reading.table import quoted, text_of
from priorcast.data.reading.values.numbers import YES_NO, number_in
from priorcast.errors import InputError, some_of, warn

MOVED_TO = "history moved to"
"""The attribute that names the item which took over a replaced item's history."""
LISTED = "in the item list"
"""The attribute that is 1 for an item that the list has, and 0 for the others."""
DORMANT = "listed but never sold"
"""The attribute that is 1 for a listed item with no sales that is not marked as new."""
NEW, LAUNCH = "marked as new", "launched in column"
"""What the item list says of launches, until the history has taken it up."""

_NO_PLAIN_BLANK = ("lead_time", "review", "price")
"""A blank takes the other items' median, so some item must have a value."""

_COUNT = "qty quantity units unit pcs pieces ea each cantidad cant unidades uds"
_MONEY = "unit each ea unitario unidad ud net neto item eur usd gbp mxn cop"
_FLAG = "flag is yn item"
_STOPS = (
    "do not reorder, do not order, don t reorder, dont reorder, no reorder, not reorder, dnr, "
    "do not buy, do not replenish, no reponer, no pedir, no comprar, discontinued, discontinue, "
    "obsolete, inactive, blocked, delisted, withdrawn, end of life, eol, phase out, phased out, "
    "phasing out, run out, descatalogado, descontinuado, discontinuado, obsoleto, inactivo, "
    "bloqueado, baja"
)
_GOES = "active, activo, reorder, reorderable, replenish, purchasable, reponer, vigente"
_STOPPED = Wordings(_STOPS, _FLAG)
_ACTIVE = Wordings(_GOES, _FLAG)
_STOPPED_CELL = Wordings(
    f"{_STOPS}, disc, deleted, retired, stopped, stop, dead, superseded, replaced, clearance, "
    "not active, no activo, descatalogada, obsoleta, inactiva, sustituido, liquidacion"
)
_NEW = Wordings(
    "new, nuevo, nueva, novedad, neu, nouveau, nuovo, launch, launching, pre launch, npi, "
    "phase in, introduction, coming soon, lanzamiento",
    f"{_FLAG} product line sku producto articulo",
)
LAUNCH_DATE = Wordings(
    "launch, launched, release, introduction, intro, introduced, go live, on sale, on sale from, "
    "available from, sell start, sales start, first sale, lanzamiento",
    "date dt on fecha product item planned period month week",
)
_ACTIVE_CELL = Wordings(
    f"{_GOES}, activa, a, {_NEW.phrases}, live, current, ok, normal, regular, standard, released, "
    "stocked, seasonal, alta"
)

ROLES = {
    "description": Wordings(
        "description, descripcion, desc, denominacion, maktx; name, nombre, title",
        "item product article material part sku articulo producto short",
    ),
    "supplier": Wordings(
        "supplier name, vendor name, nombre proveedor; supplier, vendor, proveedor, lifnr; "
        "supplier code, supplier id, supplier no, supplier number, vendor code, vendor id, "
        "vendor no, vendor number, codigo proveedor, cod proveedor",
        "main primary preferred default principal habitual",
    ),
    "on_hand": Wordings(
        "on hand, stock on hand, inventory on hand, on hand inventory, soh, qoh, physical stock, "
        "stock fisico, existencias, existencia, unrestricted, unrestricted stock, labst; "
        "stock, stock level, inventory, inventory level, inventario, closing stock, end inventory; "
        "available, available stock, free stock, disponible, stock disponible",
        f"{_COUNT} current actual actuales total",
    ),
    "on_order": Wordings(
        "on order, on purchase order, on purch order, on po, open po, open pos, "
        "open purchase orders, pendiente de recibir, pendiente recepcion, pedido a proveedor; "
        "open orders, incoming, inbound, pedidos pendientes, pedido pendiente, en camino; "
        "in transit, en transito",
        f"{_COUNT} stock total",
    ),
    "lead_time": Wordings(
        "lead time, lt, plazo de entrega, tiempo de entrega, plazo de aprovisionamiento, "
        "plazo de reposicion, planned delivery time, planned deliv time, plifz; "
        "lead, delivery time, delivery days, plazo, dias de entrega",
        f"{UNIT_WORDS} supplier vendor proveedor purchase replenishment total calculation",
    ),
    "review": Wordings(
        "review, review time, review cycle, review interval, order cycle, order interval, "
        "reorder cycle, periodo de revision, ciclo de pedido",
        UNIT_WORDS,
    ),
    "pack_size": Wordings(
        "pack size, order multiple, multiple, multiplo, multiplo de compra, multiplo de pedido, "
        "rounding value, bstrf; case pack, case size, pack, case, box, carton, box size, "
        "carton size, caja, embalaje, paquete, tamano de paquete; lot size, inner pack, bulto",
        _COUNT,
    ),
    "min_order": Wordings(
        "moq, min order, minimum order, min ord, minimum lot size, min lot size, min purchase, "
        "minimum purchase, pedido minimo, pedido min, compra minima, minima de pedido, "
        "minima de compra, lote minimo, bstmi; min qty, minimum qty, minimum quantity, "
        "cantidad minima",
        f"{_COUNT} supplier vendor size",
    ),
    "price": Wordings(
        "purchase price, purchase cost, buy price, buying price, supplier price, vendor price, "
        "precio de compra; cost, cost price, coste, costo, precio de coste, precio de costo; "
        "last cost, last direct cost, last purchase price, ultimo coste, ultimo costo; "
        "standard cost, std cost, standard price; average cost, avg cost, moving average price, "
        "coste medio, costo promedio; price, precio",
        _MONEY,
    ),
    "do_not_reorder": Wordings(
        f"{_STOPS}; {_GOES}; status, lifecycle, life cycle, lifecycle status, estado, situacion",
        f"{_FLAG} product producto articulo",
    ),
    "replaced_by": Wordings(
        "replaced by, superseded by, successor, replacement, replaced with, follow up, "
        "sustituido por, reemplazado por, sucesor, reemplazo",
        "item sku code part no number material product articulo codigo",
    ),
}
GROUP = Wordings(
    "family, group, category, familia, grupo, categoria; subcategory, subfamilia, department, "
    "division, class, line",
    "item product material producto articulo name",
)
AMOUNTS = ("on_hand", "on_order", "pack_size", "min_order", "price")
_SAID = {"price": "unit cost", "min_order": "minimum order", "review": "review period"}


def role_of(header: str) -> str | None:
    return next((role for role, known in ROLES.items() if known.rank(header) is not None), None)


def recognise_roles(panel: Panel, given: Collection[str] = ()) -> dict[str, str]:
    """The attribute for each role that has one, but for the roles that the user has `given`.

    Two headers that fit an amount or a time equally well are refused.
    """
    roles = {}
    for role, known in ROLES.items():
        if role not in given and (best := known.best(_fitting(panel, role))):
            if len(best) > 1 and role in (*AMOUNTS, "lead_time", "review"):
                raise InputError(
                    f"{some_of(map(repr, best))} could each be the {_said(role)}; "
                    f"name one with --{role.replace('_', '-')}."
                )
            roles[role] = best[0]
    return roles


def roles_sentence(roles: Mapping[str, str], panel: Panel | None = None) -> str:
    """What was recognised; given the panel, also the close headers that were passed over."""
    parts = []
    for role, column in roles.items():
        others = [repr(name) for name in _fitting(panel, role) if name != column] if panel else []
        rivals = f" ({'and' if role == 'do_not_reorder' else 'not'} {some_of(others)})"
        parts.append(f"{_said(role)} from {column!r}{rivals * bool(others)}")
    return f"Took {', '.join(parts)}." if parts else ""


def numbers_in(panel: Panel, column: str, flag: str) -> Floats:
    """An attribute as numbers, with NaN for a blank. Any other cell is refused."""
    return as_numbers(panel.attribute(column), panel.items, f"{flag}: column {column!r}")


def as_numbers(cells: NDArray[Any], items: Any, place: str, yes_no: bool = False) -> Floats:
    if cells.dtype.kind in "iufb":
        return cells.astype(float)
    codes, texts = _distinct(cells)
    numbers, faults = np.full(len(texts), np.nan), {}
    for index, text in enumerate(texts):
        readings = {number_in(text.rstrip("% "), mark) for mark in ".,"} - {None}
        if yes_no and (word := " ".join(words_of(text))) in YES_NO:
            readings = {YES_NO[word]}
        if len(readings) == 1:
            numbers[index] = (readings.pop() or 0) / (100 if text.endswith("%") else 1)
        elif text.lower() not in PLACEHOLDERS:
            faults[index] = bool(readings)
    if faults:
        index = min(faults, key=faults.__getitem__)
        problem = (
            "may have a decimal mark or a thousands mark; add --decimal point or --decimal comma"
            if faults[index]
            else "is not a number; correct it, or leave it empty"
        )
        item = items[int(np.argmax(codes == index))]
        raise InputError(f"{place}, item {quoted(item)}: {quoted(texts[index])} {problem}.")
    return numbers[codes]


def do_not_reorder(panel: Panel, column: str | None = None) -> Bools:
    """The items that a column rules out; by default, that any recognised column does.

    Yes stops an item, or no does under a header such as "active". So does a status such as
    "discontinued". A blank never does.
    """
    stopped = np.zeros(len(panel), dtype=bool)
    for name in [column] if column else _fitting(panel, "do_not_reorder"):
        codes, texts = _distinct(panel.attribute(name))
        verdicts = [_stops(name, text) for text in texts]
        stopped |= np.array([bool(verdict) for verdict in verdicts])[codes]
        for index in (i for i, verdict in enumerate(verdicts) if verdict is None):
            warn(
                f"{quoted(texts[index])} under {name!r} is no known status and stops no order; "
                "write 'discontinued' if it should",
                panel.take(codes == index).items,
            )
    return stopped


def marked_new(columns: pd.DataFrame) -> Bools:
    """The rows with yes under a header such as "New", or with such a status."""
    marked = np.zeros(len(columns), dtype=bool)
    for name in columns:
        is_flag = _NEW.rank(name) is not None
        if is_flag or ROLES["do_not_reorder"].rank(name) == 2:
            codes, texts = _distinct(columns[name].to_numpy())
            yes = [is_flag and {"1": 1.0, **YES_NO}.get(" ".join(words_of(t))) == 1 for t in texts]
            marked |= (np.array(yes) | [_NEW.rank(text) is not None for text in texts])[codes]
    return marked


def dormant(panel: Panel) -> Bools:
    """The listed items that never sold and are not marked as new, which are never ordered."""
    return np.asarray(panel.attributes.get(DORMANT, np.zeros(len(panel))) == 1)


def has_item_list(panel: Panel) -> bool:
    return LISTED in panel.attributes


def unlisted(panel: Panel) -> Bools:
    """The items of the sales that the item list lacks; none if there is no list."""
    return np.asarray(panel.attributes.get(LISTED, np.ones(len(panel))) == 0)


def successors(panel: Panel) -> NDArray[Any]:
    """The item that now has each item's history, or "" if it was not replaced."""
    return panel.attributes.get(MOVED_TO, np.full(len(panel), "", dtype=object))


def _stops(header: str, text: str) -> bool | None:
    """None for a cell that says neither."""
    if text.lower() in PLACEHOLDERS:
        return False
    yes = {"1": 1.0, "0": 0.0, **YES_NO}.get(" ".join(words_of(text)))
    if yes is not None:
        if _ACTIVE.rank(header) is not None and _STOPPED.rank(header) is None:
            return not yes
        is_status = ROLES["do_not_reorder"].rank(header) == 2
        return None if is_status else bool(yes)
    if _STOPPED_CELL.rank(text) is not None:
        return True
    return False if _ACTIVE_CELL.rank(text) is not None else None


def _fitting(panel: Panel, role: str) -> list[str]:
    """The attributes with a header for the role, and cells that it could have."""
    if role == "replaced_by" and MOVED_TO not in panel.attributes:
        return []
    named = (name for name in panel.attributes if ROLES[role].rank(name) is not None)
    return [name for name in named if _could_be(role, panel.attributes[name])]


def _could_be(role: str, cells: NDArray[Any]) -> bool:
    """Not so "In stock" over yes and no, "Reorder" over quantities, or a column nobody keeps."""
    if cells.dtype.kind in "iuf":
        if role in _NO_PLAIN_BLANK:
            return bool((~np.isnan(cells) & ((cells != 0) | (role == "lead_time"))).any())
        return role != "do_not_reorder" or not (cells > 1).any()
    filled = [text for text in _distinct(cells)[1] if text.lower() not in PLACEHOLDERS]
    if not filled:
        return role not in _NO_PLAIN_BLANK
    return role not in AMOUNTS or any(c.isdigit() for text in filled for c in text)


def _distinct(cells: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, list(map(text_of, distinct))


def _said(role: str) -> str:
    return _SAID.get(role, role.replace("_", " "))
