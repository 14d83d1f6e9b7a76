"""The usual headers of an item list, and the usual words for an item's status."""

from __future__ import annotations

import re
from collections.abc import Mapping

from priorcast.data.companions.headers import Wordings, first_fit, words_of
from priorcast.data.durations import UNIT_WORDS
from priorcast.data.pins import KEEP
from priorcast.data.reading.table import PLACEHOLDERS, Column
from priorcast.data.reading.values.numbers import yes_or_no

PACKS = (
    "case cases cs box boxes bx carton cartons ctn ctns pack packs pk pkg crate crates pallet "
    "pallets colis dozen"
)
CURRENCIES = "eur usd gbp mxn cop cad aud nzd chf inr brl jpy cny rmb sek dkk nok pln czk zar"
_MONEY = f"value amount cost money {CURRENCIES}"
COUNT = "qty quantity units unit pcs pieces ea each"
_AMOUNT = f"{COUNT} {PACKS} {_MONEY} total current actual actuales item product no number"
_STOCK = f"{_AMOUNT} stock inventory level"
_FLAG = "flag is yn item product"
_STOPS = (
    "do not reorder, do not order, don t reorder, dont reorder, no reorder, not reorder, dnr, "
    "do not buy, do not replenish, no reponer, no pedir, no comprar, discontinued, discontinue, "
    "obsolete, inactive, disabled, archived, deleted, blocked, purchasing blocked, delisted, "
    "withdrawn, end of life, eol, phase out, phased out, phasing out, run out, baja"
)
_GOES = "active, enabled, reorder, reorderable, replenish, purchasable, reponer"
_NEW = "new, launch, launching, pre launch, npi, phase in, introduction, coming soon"
_HELD = (
    "quarantine, quarantined, damaged, defective, expired, rejected, recalled, qc, qc hold, "
    "quality hold, inspection, quality inspection, unsellable"
)
_MEANINGS = {
    "do-not-reorder": Wordings(
        f"{_STOPS}, disc, retired, stopped, stop, dead, superseded, replaced, clearance, "
        "not active, no active, sustituido, liquidacion",
        _FLAG,
    ),
    "new": Wordings(_NEW, f"{_FLAG} line sku"),
    "blocked": Wordings(_HELD, f"{_FLAG} stock"),
    KEEP: Wordings(
        f"{_GOES}, live, current, ok, good, normal, regular, standard, released, published, "
        "stocked, seasonal, alta, available, unrestricted, approved, sellable, stock, instock, "
        "low, out of stock, on order, backordered, backorder, overstock",
        f"{_FLAG} stock",
    ),
}
HELD_LOT = Wordings("blocked, hold, on hold, held, locked, restricted", _FLAG)
"""Of one lot these words block its stock, and not the item's orders."""

ROLES = {
    "description": Wordings(
        "description, desc; name, title", "item product article material part sku short"
    ),
    "supplier": Wordings(
        "supplier name, vendor name; supplier, vendor; supplier code, supplier id, supplier no, "
        "supplier number, vendor code, vendor id, vendor no, vendor number",
        "main primary preferred default principal habitual",
    ),
    "supplier-item": Wordings(
        "supplier item, supplier part, supplier sku, supplier article, supplier product, vendor "
        "item, vendor part, vendor sku, vendor product, vendor material, idnlf; supplier ref, "
        "supplier reference, vendor ref",
        "s no nr num number code id",
    ),
    "pack-size": Wordings(
        "pack size, order multiple, purchase multiple, multiple, rounding value, bstrf, vpe; "
        "case pack, case size, pack, case, box, carton, box size, carton size, embalaje, "
        "tamano de paquete; lot size, inner pack, bulto",
        f"{COUNT} items",
    ),
    "on-hand": Wordings(
        "on hand, stock on hand, inventory on hand, soh, qoh, physical stock, stock fisico, "
        "unrestricted, unrestricted stock, unrestricted use; stock, stock level, inventory, "
        "inventory level, closing stock, end inventory, ending inventory, stock count, "
        "stock balance, physical qty, actual qty, current qty, current quantity; ; ; qty, quantity",
        _AMOUNT,
    ),
    "available": Wordings("; ; available, avail, free; ; ; atp", f"{_STOCK} physical sale for"),
    "reserved": Wordings(
        "reserved, allocated, committed; on sales order, on sales orders, on so, "
        "on customer order, menge in auftrag",
        f"{_STOCK} physical",
    ),
    "expired": Wordings("expired", _STOCK),
    "blocked": Wordings(f"{_HELD}, {HELD_LOT.phrases}, unavailable, quality control", _STOCK),
    "on-order": Wordings(
        "on order, on ord, on purchase order, on purch order, on po, open po, open pos, "
        "open purchase orders, pendiente de recibir, pendiente recepcion, pedido a proveedor, "
        "menge in bestellung; open orders, incoming, inbound, ordered, pending orders, "
        "pending order, en camino; in transit",
        _STOCK,
    ),
    "lead-time": Wordings(
        "lead time, lt, tiempo de entrega, planned delivery time, planned deliv time; lead, "
        "delivery time, delivery days",
        f"{UNIT_WORDS} supplier vendor purchase replenishment aprovisionamiento reposicion total "
        "calculation delivery average avg",
    ),
    "review": Wordings(
        "review, review time, review cycle, review interval, order cycle, order interval, "
        "reorder cycle, periodo de revision, ciclo de pedido",
        UNIT_WORDS,
    ),
    "min-order": Wordings(
        "moq, min order, minimum order, min ord, min lot, minimum lot, min purchase, "
        "minimum purchase, bstmi; min qty, min quantity, minimum qty, minimum quantity",
        f"{_AMOUNT} supplier vendor size",
    ),
    "min-stock": Wordings(
        "min stock, minimum stock, min level, minimum level, min inventory, minimum inventory, "
        "min on hand, lminb",
        _STOCK,
    ),
    "max-stock": Wordings(
        "max stock, maximum stock, max level, maximum level, max inventory, maximum inventory, "
        "max on hand; max, maximum",
        _STOCK,
    ),
    "price-per": Wordings("price unit, peinh; price"),
    "price": Wordings(
        "purchase price, purchase cost, buy price, buying price, supplier price, vendor price, "
        "ek preis; cost, cost price; last cost, last direct cost, last purchase price, "
        "ultimo coste; standard cost, std cost, standard price; average cost, avg cost, "
        "moving average price, valuation rate, coste medio; price",
        f"unit each ea ud net item {CURRENCIES} {PACKS}",
    ),
    "currency": Wordings("currency, curr, ccy", "code cost base price supplier vendor purchase"),
    "purchase-unit": Wordings(
        "purchase uom, purchase unit, purchasing uom, purchasing unit, purch unit, order unit, "
        "order uom, buy uom, buying unit, bstme",
        "measure",
    ),
    "conversion": Wordings(
        "conversion, conversion factor, conv factor, units per purchase unit, "
        "items per purchase unit, qty per unit measure, qty per uom",
        "uom purchase unit no",
    ),
    "unit": Wordings("uom, unit, um", "base stock measure"),
    "site": Wordings(
        "warehouse, facility, site, store, plant, branch, depot, dc, whse, location, lager",
        "id code no name number stock location default",
    ),
    "lot": Wordings(
        "lot, batch, serial, lot serial, bin, shelf, rack, pallet id, storage location, sloc, "
        "lgort, ubicacion, charge, lagerplatz, lagerort",
        "id code no nr name number location",
    ),
    "expiry": Wordings(
        "expiry, expiration, expires, exp, expire, best before, use by, bbd, sled, vencimiento",
        "date data dt on lot batch",
    ),
    "as-of": Wordings("date, as of, snapshot, stock date, inventory date, month", "date"),
    "priority": Wordings(
        "priority, rank, preference, sequence; preferred, primary, default, main",
        "supplier vendor source is",
    ),
    "launch": Wordings(
        "launch, launched, release, introduction, intro, introduced, go live, on sale, "
        "on sale from, available from, sell start, sales start, first sale",
        "date dt on product item planned period month week",
    ),
    "status": Wordings(f"{_STOPS}, {_NEW}, {_HELD}, {HELD_LOT.phrases}; {_GOES}", f"{_FLAG} line"),
    "replaced-by": Wordings(
        "replaced by, superseded by, successor, replacement, replaced with, follow up, "
        "sustituido por, reemplazado por, sucesor, reemplazo",
        "item sku code part no number material product",
    ),
}
"""A header has the first role that it fits, and that its cells can have."""
GROUP = Wordings(
    "family, group, category; subcategory, subfamilia, department, division, class, line",
    "item product material name",
)


def says_status(header: str) -> bool:
    words = set(words_of(header))
    named = words & {"status", "lifecycle"} or {"life", "cycle"} <= words
    return bool(named) and not words & {"tax", "payment", "invoice", "billing", "paid", "date"}


def meaning_of(
    header: str,
    text: str,
    meanings: Mapping[str, Wordings] = _MEANINGS,
    opposite: str = "do-not-reorder",
) -> str | None:
    """What a cell of a status says, if that is known.

    Yes and no take it from the header: no under "Active" means the `opposite` of keeping.
    """
    if text.lower() in PLACEHOLDERS:
        return KEEP
    yes = yes_or_no(text)
    meaning, _ = first_fit(meanings, text if yes is None else header) or (None, 0)
    if meaning is None or yes is not False:
        return meaning
    return opposite if meaning == KEEP else KEEP


def measure_in(column: Column) -> str:
    """What a quantity counts, by its header or signs: "money", "packs", or "" for pieces."""
    words = set(words_of(column.name))
    if re.search("[$€£¥₹]", " ".join([column.name, *column.sample])) or words & set(_MONEY.split()):
        return "money"
    return "packs" if words & set(PACKS.split()) else ""
