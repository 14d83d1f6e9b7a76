"""What one label of a period says, before the rest of its column is known."""

from __future__ import annotations

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from priorcast.data.reading.words import ENGLISH, UNITS, folded

FIRST_YEAR, LAST_YEAR = 1800, 2200
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_EXCEL_SERIALS = range(20_000, 80_000)  # 1954 to 2119
_MONTH_NAMES = (
    "january jan enero ene januar janner janvier janv gennaio gen janeiro januari",
    "february feb febrero febr februar fevrier fevr fev febbraio fevereiro februari",
    "march mar marzo marz maerz mrz mars marco maart mrt",
    "april apr abril abr avril avr aprile",
    "may mayo mai maggio mag maio mei",
    "june jun junio juni juin giugno giu junho",
    "july jul julio juli juillet juil luglio lug julho",
    "august aug agosto ago aout augustus",
    "september sep sept septiembre setiembre set septembre settembre setembro",
    "october oct octubre oktober okt octobre ottobre ott outubro out",
    "november nov noviembre novembre novembro",
    "december dec diciembre dic dezember dez decembre dicembre dezembro",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
WEEKDAY = (
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|lun(?:es)?|martes|mie(?:rcoles)?|jue(?:ves)?|vie(?:rnes)?|sab(?:ado)?|dom(?:ingo)?"
)
TIME = (
    r",?[ tT]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)?"
    r" ?(?:z|utc|[a-z]{2,3}t|[+-]\d\d:?(?:\d\d)?)?"
)
_PROVISIONAL = r"(?<=\w) ?(?:\*+|[(\[][pre][)\]])"
_STEMS = UNITS | {"w": "week", "s": "week", "q": "quarter", "m": "month", "mm": "month", "d": "day"}
_STEMS |= dict.fromkeys(("p", "per", "x", "v", "n"), "period")
_STEMS |= {word: UNITS[english] for word, english in ENGLISH.items() if english in UNITS}
_UNIT = r"(?:period|month|week|day|quarter|year|periodo|mes|semana|dia|trimestre|ano)(?:e?s)?"
_NOW = r"latest|last|current|this|now|present|most recent|newest|actual|ultim[oa]|este|esta"
_ANCHOR = rf"(?:(?:{_NOW})(?: {_UNIT})?|{_UNIT} (?:{_NOW}))"
_IN_FIGURES = (
    ("month", r"(0[1-9]|1[0-2])(20\d\d)", (2, 1)),  # 012024
    ("either", r"([0-3]\d)([0-3]\d)(20\d\d)", (1, 2, 3)),  # 31012024; not ISO, as no month is 20
    ("integer", r"([+-]?[0-9]{1,9})(?:\.0+)?", (1,)),
    # 2024-01-31. The second date is there when pandas prints a week.
    ("day", r"(\d{4})([-/._ ]) ?(\d\d?)\2 ?(\d\d?)\.?(/\d{4}-\d\d-\d\d)?", (1, 3, 4)),
    ("either", r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d\d|\d{4})", (1, 3, 4)),  # 31/01/24
    ("part", r"(\d{4})[-/_ ](\d\d?)", (1, 2)),  # 2024-1
    ("part", r"(\d{4})[./](0?\d\d)", (1, 2)),  # not 2024.1, as a spreadsheet shows 2024.10 too
    ("part", r"(0?\d\d?)[-/._ ](\d{4})", (2, 1)),  # 01/2024
    ("pair", r"(\d\d?)[-/](\d\d)", (1, 2)),  # 01/24
)
"""Each spelling's kind of label, its pattern, and the groups that give the label's numbers."""
_COUNTING = (
    ("back", rf"(?:{_ANCHOR}|[tmn]) ?\(?(?:-|minus|menos) ?(\d+)\)?"),  # t-1
    ("back", rf"(?:{_UNIT}|[wpq]) \(?-(\d+)\)?"),  # Month (-1)
    ("back", rf"(\d+) {_UNIT} (?:ago|back|atras)"),
    ("back", rf"hace (\d+) {_UNIT}"),
    ("back", r"lag ?(\d+)"),
    ("hyphened", rf"(?:{_UNIT}|[wpq]) ?- ?(\d+)"),  # Month-1
)


class Label(NamedTuple):
    """A label's numbers, by its kind:

    day, month, week, quarter, year: the year, then the month and day, or the number in the year.
    either: three numbers as written, of a date whose order is open (03/04/2024).
    pair: two numbers as written (01/24). part: a year, and a number whose unit is open.
    integer: a bare number. numbered: a number, with its unit in `stem`. name: a month, no year.
    back: so many periods before the latest. hyphened: Month-2, either numbered or back.
    """

    kind: str
    numbers: tuple[int, ...]
    stem: str = ""


DATED = frozenset({"day", "either", "month", "week", "quarter", "year", "part", "pair"})


def full_year(year: int) -> int:
    """A two-digit year is the latest that lies at most ten years ahead."""
    if year >= 100:
        return year
    return 2000 + year - (100 if 2000 + year > dt.date.today().year + 10 else 0)


def plain_year(text: str) -> str:
    """A number format writes the year as 2.024 or 2,024."""
    return re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text)


@lru_cache(maxsize=65_536)
def parse_label(text: str) -> Label | None:
    """What a text says of a period, less any weekday or time of day; None if it is no label."""
    if len(text) > 60:
        return None
    text = folded(text).replace("−", "-").replace("–", "-").replace("’", "'").lstrip("'")
    text = re.sub(rf"{TIME}$|{_PROVISIONAL}$|[月日]$", "", text)
    text = re.sub(r"(?<=\d)[年月](?=\d)", "-", text)
    text = re.sub(rf"^(?:{WEEKDAY})\b[., ]*(?=\d+[-/.]\d)", "", text)
    for kind, pattern, groups in _IN_FIGURES:
        if found := re.fullmatch(pattern, text):
            numbers = tuple(int(found[group]) for group in groups)
            return Label(kind, numbers, "month" if kind == "part" else "")
    return _relative(text) or _worded(text)


def from_integer(label: Label, serial_offset: int = 0) -> Label:
    """2024, 202401, 20240131, or a spreadsheet's count of days."""
    if label.kind != "integer":
        return label
    number = label.numbers[0]
    if FIRST_YEAR <= number <= LAST_YEAR:
        return Label("year", (number,))
    if number in _EXCEL_SERIALS:
        return Label("day", (_EXCEL_EPOCH + dt.timedelta(number + serial_offset)).timetuple()[:3])
    if FIRST_YEAR * 100 <= number < 1_000_000:
        return Label("part", divmod(number, 100), "month")
    if FIRST_YEAR <= number // 1000 <= LAST_YEAR and 1 <= number % 1000 <= 12:  # SAP's 2024001
        return Label("part", divmod(number, 1000), "month")
    if FIRST_YEAR * 10_000 <= number < 100_000_000:
        return Label("day", (number // 10_000, number // 100 % 100, number % 100))
    return label


@lru_cache(maxsize=65_536)
def kind_of(text: str) -> str:
    """The kind of label, where 202401 is a part of a year; empty if the text is none."""
    return from_integer(label).kind if (label := parse_label(text)) else ""


def is_dated(text: str) -> bool:
    return kind_of(text) in DATED


def _relative(text: str) -> Label | None:
    """A label that counts back from the present: "this month", "t-1", "2 months ago"."""
    text = text.replace("_", " ")
    if re.fullmatch(_ANCHOR, text):
        return Label("back", (0,), "last" if text.startswith("last") else "now")
    if re.fullmatch(rf"(previous|prev|prior)( {_UNIT})?|({_UNIT} )?(anterior|pasad[oa])", text):
        return Label("back", (1,))
    if text in ("t", "m", "n", "w"):
        return Label("back", (0,))
    for kind, pattern in _COUNTING:
        if found := re.fullmatch(pattern, text):
            return Label(kind, (int(found[1]),))
    return None


def _worded(text: str) -> Label | None:
    """A label with one word among its figures: "Jan 24", "Week 7", "2024Q1"."""
    text = re.sub(rf"^(?:{WEEKDAY})\b", "", text)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er|[drt]?o)\b|\b(?:de|del|of)\b", " ", text)
    if not re.fullmatch(r"[a-z0-9 ,./'_-]+", text):
        return None
    words, digits = re.findall("[a-z]+", text), re.findall("[0-9]+", text)
    if len(words) == 2 and words[0] == "fy":
        words = words[1:]
    if len(words) != 1 or any(len(number) > 6 for number in digits):
        return None
    if words[0] in MONTHS:
        return _with_month(MONTHS[words[0]], digits)
    if words[0] not in _STEMS or not digits:
        return None
    word, unit = words[0], _STEMS[words[0]]
    if len(digits) == 1:
        if unit == "year" and (len(digits[0]) == 4 or word == "fy"):
            return Label("year", (full_year(int(digits[0])),))
        return None if word == "s" else Label("numbered", (int(digits[0]),), unit)
    return _in_year(text, word, digits)


def _with_month(month: int, digits: list[str]) -> Label | None:
    sizes, numbers = [len(each) for each in digits], [int(each) for each in digits]
    match sizes:
        case []:
            return Label("name", (month,))
        case [2] | [4]:
            return Label("month", (full_year(numbers[0]), month), "short" if sizes == [2] else "")
        case [4, 1 | 2]:
            return Label("day", (numbers[0], month, numbers[1]))
        case [1 | 2, 2 | 4]:
            return Label("day", (full_year(numbers[1]), month, numbers[0]))
    return None


def _in_year(text: str, word: str, digits: list[str]) -> Label | None:
    """2024-W07, Q1 24, 1T2024, 2024M01: a year, and a number in it that a word gives a unit."""
    unit = "quarter" if word == "t" else _STEMS[word]
    if len(digits) == 3 and unit == "week" and len(digits[0]) == 4 and len(digits[2]) == 1:
        digits = digits[:2]  # an ISO week date
    if len(digits) != 2 or word in ("x", "v", "n"):
        return None
    first, second = digits
    year_first = len(first) == 4 or (
        len(first) == 2 and len(second) < 4 and text[0] in "f0123456789"
    )
    year, number = (first, second) if year_first else (second, first)
    if len(year) not in (2, 4) or len(number) > 2 or (word == "s" and len(number) < 2):
        return None  # 2024 S1 is half a year
    numbers = (full_year(int(year)), int(number))
    if unit in ("week", "month", "quarter"):
        return Label(unit, numbers)
    return Label("part", numbers) if unit == "period" else None


def in_year(year: str, part: str, unit: str | None = None) -> str:
    """One label from a year and a part of it, such as Jan, W7 or 7. Others stay as they are."""
    label, whole = parse_label(part), parse_label(year)
    if label is None or label.kind not in ("integer", "numbered", "name"):
        return part
    if whole is not None and whole.kind in ("integer", "year"):
        year = str(full_year(whole.numbers[0]))
    if label.kind == "numbered" and label.stem != "period":
        unit = label.stem
    elif re.fullmatch(r"[tT][1-4]", part):
        unit = "quarter"
    letter = {"week": "W", "month": "M", "quarter": "Q"}.get(unit or "", "P")
    return f"{year} {part}" if label.kind == "name" else f"{year} {letter}{label.numbers[0]}"
