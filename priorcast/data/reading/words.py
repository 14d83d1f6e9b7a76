"""What a header says its column is about. The glossary puts it into English first."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from priorcast.data.reading.glossary import GLOSSARY


def words_for(kinds: str, *more: str) -> set[str]:
    """The known words of these kinds, and some more."""
    return {word for word in _KIND if _KIND[word] in kinds.split()} | set(" ".join(more).split())


def _kinds(**rows: str) -> dict[str, str]:
    return {word: kind for kind, words in rows.items() for word in words.split()}


UNITS = _kinds(
    date="date dates ds datetime timestamp",
    period="period periods time t yearmonth yyyymm",
    day="day",
    week="week wk cw yearweek yyyyww",
    month="month mth",
    quarter="quarter qtr",
    year="year yr fy",
)
"""Words for a column of periods, the most telling first."""

_KIND = UNITS | _kinds(
    clock="time t hour minute",
    helper="weekday weekend dow daypart daytype season holiday weather workday workdays workingday",
    demand="demand",
    units="qty quantity quantities units sold usage consumption pcs pieces",
    sales="sales sale volume orders shipments shipped ordered issues issued actual actuals real",
    amount="value values amount amt count cnt total mean",
    money="revenue turnover eur usd gbp dollars money profit cogs tax vat income subtotal spent",
    price="price cost lead leadtime lt pvp msrp",
    measure="stock inventory hand onhand weight moq safety reorder min max margin discount promo "
    "promotion stockout exposure pack rating pct percent percentage temperature",
    plan="forecast fcst budget plan target",
    item="item items sku skus part parts partno product products material article series upc ean "
    "gtin pn ref",
    family="category subcategory family dept department model",
    type="type class group",
    site="site store shop warehouse plant location loc depot branch dc colour color size variant "
    "channel ubicacion",
    area="region country market",
    address="city state province territory postal postcode zip",
    order="order invoice document doc line ticket transaction po bestellung auftrag",
    receipt="receipt bill basket txn bon beleg row till register kasse table mesa tisch",
    customer="customer client cust member buyer",
    trait="gender sex age segment loyalty payment pay card tender email address contact",
    remark="supplier vendor comment comments note notes remark remarks status currency cashier rep "
    "salesperson person user dealer priority",
    movement="movement mvt",
    uom="unit uom um",
    code="id code no nr nbr nmbr num number n o key unique index sort seq sequence",
    name="name description desc",
    qualifier="start end ending ended beginning starting commencing fiscal calendar cal iso "
    "monthly weekly daily net gross per on days months invoiced billed delivered requested sum "
    "each base is measure",
)
_PHRASES = {
    frozenset(phrase.split("-")): topic
    for phrase, topic in _kinds(
        item="unique-id stock-code stock-id stock-no stock-number stock-nr stock-num",
        family="product-line item-line",
        helper="day-week day-year period-day",
        movement="transaction-type trans-type tran-type txn-type entry-type",
        order="material-document material-doc",
        trait="cash-type phone phone-number phone-no",
        period="time t time-period",
        uom="unit-entry",
        sales="y",
    ).items()
}
QUANTITIES = ("demand", "units", "sales", "amount")
MEASURES = ("plan", "price", "measure", "money")
PARTIES = ("trait", "customer")
_NOUNS = ["movement", "remark", *PARTIES, "helper", "clock", "family", "site", "area", "address"]
_NOUNS += ["order", "receipt", "uom"]
_VALUE = {"value", "amount", "amt"}
_NOT_DEMAND = words_for(
    "plan",
    "cancelled canceled void voided rejected deleted quote quotation receipt receipts purchase "
    "transfer adjustment scrap stock inventory hand saldo revenue money",
)
_OTHER_QUANTITY = _NOT_DEMAND | words_for(
    "",
    "received return returns returned open pending available backorder backordered avg "
    "average ly py ytd cumulative last prior previous class type",
)
_ENDS = {"end", "ends", "to", "until", "through", "last", "finish", "final"}
_STOP = frozenset({"de", "del", "of", "the", "la", "el", "in", "en"})
_SUM = (
    r"(grand |gran |sub ?)?total(s|es)?( general)?|sum|suma|overall result|result|resultado"
    r"|(gesamt|zwischen)?summe|(ins)?gesamt|(gesamt)?ergebnis|totale|totaal"
)
_AVERAGE = r"average|avg|mean|promedio|media"


class Heading(NamedTuple):
    topic: str = ""
    """The kind of word that decides, such as "units" or "site"; empty if none does."""
    plain: bool = False
    """Whether it says nothing else. "Lead time" is plain, and "Lead pipe" may be an item."""
    kinds: frozenset[str] = frozenset()
    """The kinds of all its words."""

    def plainly(self, *topics: str) -> bool:
        return self.plain and self.topic in topics


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Lower case, with no accents and single spaces."""
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    return " ".join(text.casefold().split())


ENGLISH = {folded(word): english for word, english in GLOSSARY.items()}
_PARTS = {*_KIND, *_OTHER_QUANTITY, *ENGLISH, "of", "ship", "posting"}


@lru_cache(maxsize=4096)
def in_english(text: str) -> tuple[str, ...]:
    """Its words in their order: OffeneBestellmenge has open, order and quantity."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", " ", text[:200].replace("MwSt", "VAT"))
    found = re.findall(r"[^\W_]+", folded(spaced))
    parts = (part for word in found for part in _unglued(word) or [word])
    return tuple(word for part in parts for word in ENGLISH.get(part, part).split())


@lru_cache(maxsize=4096)
def tokens(name: str) -> frozenset[str]:
    """The words of a header, less any unit in brackets: OrderQty (kg) has order and qty."""
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", " ", name[:200])
    bare = re.sub(r"(?i)^line[ _]?item(?=.+[a-z]{3})", "item ", bare)  # not "Line item no"
    return frozenset(in_english(bare)) - _STOP


@lru_cache(maxsize=4096)
def _unglued(word: str) -> tuple[str, ...]:
    """QUANTITYORDERED as its words, if it consists of known ones and nothing else."""
    if word in _PARTS:
        is_word = len(word) > 2 or word in ("id", "no", "nr", "of") or not word.isascii()
        return (word,) if is_word else ()
    cuts = (n for n in range(len(word) - 1, 0, -1) if word[:n] in _PARTS and _unglued(word[:n]))
    return next(((word[:n], *rest) for n in cuts if (rest := _unglued(word[n:]))), ())


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """What a header is about.

    Its words decide in this order: a known phrase, a period, a measure that is no demand, a
    quantity, an item, any other noun, and last a bare "code" or "name".
    """
    words = tokens(name)
    kinds = frozenset(_KIND.get(word, "") for word in words)
    if words in _PHRASES:
        return Heading(_PHRASES[words], True, kinds)
    about = kinds - {"code", "name", "qualifier"}
    units = [unit for unit in UNITS.values() if unit in kinds]
    if "date" in kinds or (units and about <= {*units, "order"}):
        return Heading(units[0], True, kinds)
    if topic := next((each for each in MEASURES if each in kinds), ""):
        return Heading(topic, kinds <= {*MEASURES, "qualifier", "clock", "uom"}, kinds)
    noun = next((each for each in _NOUNS if each in kinds), "")
    # "Sales order" is no quantity, though "Store sales" is.
    of_sales = about == {"sales", noun} and folded(name).startswith("sales")
    if not (of_sales or is_code(name)) and (found := [q for q in QUANTITIES if q in kinds]):
        return Heading(found[0], kinds <= {*found, "qualifier", "order", "uom", "clock"}, kinds)
    if "item" in kinds and noun not in ("remark", "site"):
        topic = "family" if kinds & {"family", "type"} else "item"
        return Heading(topic, about <= {"item", "family", "type"}, kinds)
    if noun:
        rest = about - {noun, "area" if noun in ("site", "area") else "sales"}
        return Heading(noun, not rest or (noun in (*PARTIES, "movement") and "" not in rest), kinds)
    if kinds and kinds <= {"code", "name"}:
        return Heading("name" if "name" in kinds else "code", True, kinds)
    return Heading("", False, kinds)


def period_unit(name: str) -> str | None:
    """The unit that a header is plainly about: not so "Lead time" or "Days open"."""
    return topic if (topic := heading(name).topic) in UNITS.values() else None


def is_end(name: str) -> bool:
    """Whether it says when something ends: "Valid to", "End date"."""
    return bool(tokens(name) & _ENDS) and not tokens(name) & {"ship", "bill", "sold"}


def called(name: str | None, headers: Iterable[str]) -> str | None:
    """The header that is this name, at need in other capitals or accents."""
    same = [header for header in headers if name and folded(header) == folded(name)]
    return name if name in same else next(iter(same), None)


def split_names(names: Iterable[str], headers: Iterable[str]) -> list[str]:
    """Names, of which any that is not itself a header may be several joined by commas."""
    known = set(map(folded, headers))
    parts = ([name] if folded(name) in known else name.split(",") for name in names)
    return list(dict.fromkeys(part.strip() for each in parts for part in each if part.strip()))


def is_site(name: str) -> bool:
    """Whether the column splits an item into series of their own, by place or variant."""
    return heading(name).plainly("site", "area")


def is_code(name: str) -> bool:
    """Whether it says code or id. "Number of visits" does not."""
    words = tokens(name) - {"n", "o", "no", "num", "number"}
    return any(_KIND.get(word) == "code" for word in words)


def is_other_quantity(name: str) -> bool:
    """Whether a header has a word for demand but counts something else: Qty (returned)."""
    inward = re.search(r"(?:[\W_](?i:in)|[a-z]In)$|^(?i:in)[\W_](?i:q)", name)  # Qty In
    return bool(inward or tokens(re.sub(r"[()\[\]]", " ", name)) & _OTHER_QUANTITY)


def says_money(name: str) -> bool:
    currency = re.search(r"[$€£¥]|\b(eur|usd|gbp|mxn|cop|dollars)\b", folded(name))
    return bool(currency) or (heading(name).topic != "amount" and bool(tokens(name) & _VALUE))


def is_not_demand(text: str) -> bool:
    """Whether a cell marks its row as something else: cancelled, a receipt, a forecast."""
    words = tokens(text) - {"goods", "order", "qty", "on", "sales"}
    return bool(words) and words <= _NOT_DEMAND


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_SUM, folded(text).strip("*:. ")))


@lru_cache(maxsize=4096)
def mentions_total(text: str) -> bool:
    """Whether the text could label a sum or an average: "Filters total", but also "Total 5W30"."""
    return bool(re.search(rf"\b({_SUM}|{_AVERAGE}|ytd|acumulado)\b|^\*+$", folded(text)))


def is_average(text: str) -> bool:
    return bool(re.fullmatch(_AVERAGE, folded(text).strip("*:. ")))
