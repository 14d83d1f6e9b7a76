"""What a header says its column is, in English or Spanish."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _table(**rows: str) -> dict[str, str]:
    return {word: meaning for meaning, words in rows.items() for word in words.split()}


UNITS = _table(
    date="date dates fecha ds datetime timestamp budat",
    period="period periods periodo time t yearmonth yyyymm",
    day="day dia",
    week="week wk cw semana sem yearweek yyyyww",
    month="month mth mes",
    quarter="quarter qtr trimestre trim",
    year="year yr fy ano anio anyo ejercicio",
)
"""Words for a column of periods, the most telling first."""

_DEMAND = (
    _set("demand demanda"),
    _set("qty quantity quantities units cantidad cant cantidades unidades uds sold vendido")
    | _set("vendidas vendidos usage consumption consumo consumos pcs pieces piezas menge"),
    _set("sales sale ventas venta volume volumen orders pedidos shipments shipped ordered")
    | _set("issues issued salidas actual actuals real y"),
    _set("value values valor amount count total mean"),
)
VAGUE_DEMAND = 6
"""From this `demand_rank` on, a header says only that it holds a number. Odd ranks are money."""
_ITEM = _set(
    "item items sku skus part parts partno product products material matnr article series upc ean "
    "gtin pn articulo articulos producto productos pieza repuesto referencia ref serie"
)
_CODE = _set("id code no nr nbr num number n o key unique codigo cod numero clave")
_NAME = _set("name nombre description desc descripcion denominacion")
_SITE = _set(
    "site store shop warehouse plant location loc depot branch dc region country market channel "
    "colour color size variant sitio tienda almacen bodega planta centro ubicacion sucursal sede "
    "deposito delegacion zona pais canal talla"
)
_ORDER = _set("order invoice document doc line ticket transaction po pedido factura albaran linea")
_REMARK = _set(
    "customer client supplier vendor comment comments note notes remark remarks status unit uom "
    "weekday currency cliente proveedor comentario comentarios nota notas observaciones estado "
    "unidad moneda"
)
_PLANNED = _set("forecast fcst budget plan target prevision pronostico presupuesto ppto")
_NOT_DEMAND = _PLANNED | _set(
    "cancelled canceled void voided rejected deleted quote quotation receipt receipts purchase "
    "transfer adjustment scrap stock inventory hand cancelado cancelada anulado anulada rechazado "
    "rechazada cotizacion entrada entradas compra compras traspaso traslado ajuste existencias "
    "inventario saldo"
)
_LATEST = _set("price cost lead leadtime lt precio coste costo plazo pvp")
_MEASURE = (
    _LATEST
    | _PLANNED
    | _set(
        "stock inventory hand onhand weight moq safety reorder min max margin discount revenue "
        "promo promotion stockout exposure pack existencias inventario peso "
        "importe ingresos margen descuento promocion eur usd gbp"
    )
)
_QUALIFIER = _set(
    "start end ending beginning starting commencing fiscal calendar cal iso inicio fin monthly "
    "weekly daily net gross mensual mensuales semanal netas per unit unitario on time days months "
    "invoiced billed delivered requested sum suma facturada facturadas entregada entregadas pedida "
    "pedidas solicitada despachada vendida"
)
_OTHER_QUANTITY = _NOT_DEMAND | _set(
    "received return returns returned open available backorder backordered avg average ly py ytd "
    "cumulative last prior previous class type recibida recibidas devuelta devueltas devolucion "
    "devoluciones pendiente disponible promedio acumulado acumulada anterior clase tipo"
)
_UNIT_OF_MEASURE = _set("unit uom um unidad measure medida")
_STOP = _set("de del of the la el in en")
_SUM = r"(grand |gran |sub ?)?total(s|es)?( general)?|sum|suma|overall result|result|resultado"
_MONEY = r"[$€£¥]|\b(eur|usd|gbp|mxn|cop)\b"
_AVERAGE = r"average|avg|mean|promedio|media"


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Lower case, with no accents and single spaces."""
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def tokens(name: str) -> frozenset[str]:
    """The words of a header, less any unit in brackets: OrderQty (kg) has order and qty."""
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", " ", name[:200])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return frozenset(re.findall(r"[^\W_]+", folded(spaced))) - _STOP


def period_unit(name: str) -> str | None:
    """The key of `UNITS` that a header is plainly about: not so "Lead time" or "Days open"."""
    words = tokens(name)
    units = [unit for word, unit in UNITS.items() if word in words]
    if "date" in units:
        return "date"
    if words & {"time", "t"} and folded(name) not in ("time", "t", "time period"):
        return None
    return units[0] if units and words <= {*UNITS, *_QUALIFIER, *_CODE, *_NAME, *_ORDER} else None


def demand_rank(name: str) -> int | None:
    """0 for the surest words for demand, more for vaguer ones, None for other headers."""
    words = tokens(name)
    if words & (_MEASURE | _CODE - {"no", "number", "n", "o", "numero"}) or is_order(name):
        return None
    if "y" in words and len(words) > 1:
        words -= {"y"}
    ranks = [rank for rank, known in enumerate(_DEMAND) if words & known]
    if not ranks or period_unit(name):
        return None
    # "Sales value" is money, so it comes after plain "Sales".
    money = words & {"value", "valor", "amount"} or re.search(_MONEY, folded(name))
    return 2 * ranks[0] + bool(money)


def is_other_quantity(name: str) -> bool:
    """Whether a header has a word for demand but counts something else: Qty (returned)."""
    return bool(tokens(re.sub(r"[()\[\]]", " ", name)) & _OTHER_QUANTITY)


def is_history(text: str) -> bool:
    return folded(text) in ("history", "historical", "historia", "historico")


def is_unit_of_measure(name: str) -> bool:
    words = tokens(folded(name)) - {"base", "sales"}
    return words <= _UNIT_OF_MEASURE and bool(words - {"measure", "medida"})


def is_plain_demand(name: str) -> bool:
    """Whether the header says demand and nothing else, so that it cannot be an item's name."""
    rest = tokens(name).difference(*_DEMAND, _QUALIFIER, _ORDER)
    return demand_rank(name) is not None and not rest


def item_rank(name: str) -> int | None:
    """0 for an item's code, 1 for its name, 2 for a bare "code" or "id", 3 for a bare "name"."""
    words = tokens(name)
    if words & _ITEM and words <= _ITEM | _CODE | _NAME:
        return int(bool(words & _NAME))
    if words == {"unique", "id"} or ("stock" in words and words & _CODE and len(words) == 2):
        return 0
    if words and words <= _CODE | _NAME:
        return 3 if words & _NAME else 2
    return None


def is_site(name: str) -> bool:
    """Whether the column splits an item into series of their own, by place or variant."""
    return _is_only(name, _SITE)


def is_order(name: str) -> bool:
    words = tokens(name)
    return bool(words & _ORDER) and words <= _ORDER | _CODE | {"sales", "venta"}


def is_remark(name: str) -> bool:
    """Whether the column describes a row, and never tells items apart."""
    return _is_only(name, _REMARK) or is_order(name)


def is_measure(name: str) -> bool:
    """Whether the header mentions a number that is not demand."""
    return bool(tokens(name) & _MEASURE)


def is_plain_measure(name: str) -> bool:
    """The same, where it cannot be the name of an item such as "Lead pipe"."""
    return is_measure(name) and tokens(name) <= _MEASURE | _QUALIFIER


def is_not_demand(text: str) -> bool:
    """Whether a cell marks its row as something else: cancelled, a receipt, a forecast."""
    words = tokens(text) - {"goods", "order", "qty", "on", "sales"}
    return bool(words) and words <= _NOT_DEMAND


def keeps_latest(name: str) -> bool:
    """Whether this is a price or a lead time, of which the latest value stands for the item."""
    return bool(tokens(name) & _LATEST)


def is_known(name: str) -> bool:
    ranks = (period_unit(name), item_rank(name))
    plain = is_plain_demand(name) or is_plain_measure(name) or is_site(name) or is_remark(name)
    return plain or any(rank is not None for rank in ranks)


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_SUM, folded(text).strip("*:. ")))


def mentions_total(text: str) -> bool:
    """Whether the text could label a sum or an average: "Filters total", but also "Total 5W30"."""
    return bool(re.search(rf"\b({_SUM}|{_AVERAGE}|ytd|acumulado)\b", folded(text)))


def _is_only(name: str, known: frozenset[str]) -> bool:
    words = tokens(name)
    return bool(words & known) and words <= known | _CODE | _NAME


def is_code(name: str) -> bool:
    return bool(tokens(name) & (_CODE - {"n", "o", "number", "numero"}))


def is_average(text: str) -> bool:
    return bool(re.fullmatch(_AVERAGE, folded(text).strip("*:. ")))
