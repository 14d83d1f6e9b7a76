"""Reading a buyer's adjustments: whose demand changes, when, and by how much."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.account import Account, left_aside, warn_of_doubts
from priorcast.data.adjustments import Adjustment, first_time
from priorcast.data.calendar import Calendar, periods_a_month
from priorcast.data.companions.headers import Wordings, first_fit
from priorcast.data.companions.matching import Key, Names, codes_in, find_key, match, rows_where
from priorcast.data.companions.tables import (
    amounts_in,
    best_headed,
    days_in,
    lacking,
    period_numbers_in,
    texts_in,
)
from priorcast.data.panel import MAX_DEMAND, Panel
from priorcast.data.pins import DROP, STATUS
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted, text_of
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, plural, some_of, warn

_OF_DATES = "date period month week day on valid effective"
_ROLES = {
    "change": Wordings("change, adjustment, override, uplift, cambio, ajuste", "demand forecast"),
    "from": Wordings("from, start, starts, begin, since, first, desde, inicio", _OF_DATES),
    "to": Wordings("to, end, ends, until, till, through, last, hasta, fin", _OF_DATES),
    "made": Wordings("made, created, entered, written, added, known, as of", _OF_DATES),
    "note": Wordings("note, notes, comment, comments, reason, why, remark, nota, motivo"),
    "group": Wordings("group, family, category", "item product"),
}
_CHANGE = re.compile(r"(\+|-|=|add|less|set)? ?(\d[\d.,' ]*?|[.,]\d+) ?(%)?")
_SIGNS = {"add": "+", "less": "-", "set": "="}
_EVERY_ITEM = ("all", "*")
_MOST_FACTOR = 1000
_IN_A_SPREADSHEET = (
    "A spreadsheet drops +, = and %, so format the column as text, or write add 200, less 50% or "
    "set 500."
)


def read_adjustments(
    table: Table, like: Panel, names: Names, labels: pd.DataFrame, settings: Settings
) -> tuple[dict[str, list[Adjustment]], str]:
    """Each item's lines, and a note. `labels` has columns by item, in which groups are sought."""
    if not len(table):
        return {}, f"{table.name} has no adjustments."
    account = Account(table, settings.pins("adjustments"))
    key = _settle_columns(table, names, account)
    kept, _ = rows_where(table, settings.where, account)
    for j in account.columns(STATUS):
        kept &= account.meanings(table, j, lambda _: None, None) != DROP
    table = table.take(kept)
    entries = account.close(table)
    warn_of_doubts(entries)
    if not len(table):
        return {}, f"No line of {table.name} applies."
    codes = codes_in(table, key)
    found = match(codes, key, names, once=False)
    groups = _texts(table, account, "group")
    adjustments: dict[str, list[Adjustment]] = defaultdict(list)
    unknown = []
    for row, line in enumerate(_lines(table, account, like, settings)):
        whose = codes[row] or groups[row]
        if not whose:
            raise InputError(f"{table.place(row, key.columns[0])}: name an item, a group or all.")
        items = found.items.get(codes[row]) or _members(whose, names, labels)
        if not items:
            unknown.append(whose)
        sizes = np.full(len(items), line.size)
        if len(items) > 1 and line.kind in ("units", "set"):
            sizes *= _shares(like, items, line, table.place(row, key.columns[0]))
            line = line._replace(text=f"{line.text}, shared over {whose}")
        for item, size in zip(items, sizes.tolist(), strict=True):
            adjustments[item].append(line._replace(size=size))
    if unknown:
        warn(f"{table.name}: left out the lines that match no single item or group", unknown)
    counts = f"{plural(len(table) - len(unknown), 'line')} for {plural(len(adjustments), 'item')}"
    said = [f"Read {table.name} as adjustments: {counts}.", *found.remarks(), *table.remarks]
    return dict(adjustments), " ".join(dict.fromkeys([*said, *left_aside(entries)]))


def likeliest_adjustments(tables: Sequence[Table]) -> Table:
    return best_headed(tables, _ROLES.values())


def _settle_columns(table: Table, names: Names, account: Account) -> Key:
    for j in account.unsettled():
        if (fit := first_fit(_ROLES, table[j].name)) and not account.columns(fit[0]):
            account.use(j, fit[0])
    titled = [j for j in account.unsettled() if table[j].heading.plainly("item")]
    key = find_key(table, names, account=account) or Key((account.columns("item") or titled)[:1])
    for j in key.columns:
        account.use(j, "item")
    key = key if key.columns else Key(account.columns("group"))
    for role in ("item", "from", "change"):
        if not (key.columns if role == "item" else account.columns(role)):
            pin = f'--columns "adjustments:COLUMN={role}"'
            remedy = f"Give it the columns item, from, to and change, or add {pin}."
            raise lacking(table, f"a column {role!r}", "--adjustments", remedy)
    return key


def _texts(table: Table, account: Account, role: str) -> Any:
    return next((texts_in(table, j) for j in account.columns(role)), [""] * len(table))


def _lines(table: Table, account: Account, like: Panel, settings: Settings) -> list[Adjustment]:
    start, stop, made = _times(table, account, like.calendar)
    # A job may set an unfinished period aside, and still forecast from today.
    today = like.periods - (like.last_share < 1)
    changes = _changes(table, account.columns("change")[0], settings.decimal)
    texts = zip(*(_texts(table, account, role) for role in ("from", "to", "note")), strict=True)
    lines = []
    for row, ((kind, size, said), (since, until, note)) in enumerate(
        zip(changes, texts, strict=True)
    ):
        place = table.place(row, account.columns("from")[0])
        if np.isnan(start[row]):
            raise InputError(f"{place}: the change has no start; give its first period.")
        if stop[row] <= start[row]:
            raise InputError(f"{place}: the change ends before it starts; correct the dates.")
        if kind == "ignore" and start[row] >= like.periods:
            warn(f"{place}: there are no sales to ignore yet. For no demand, write -100%.")
        elif kind == "ignore" and np.isnan(stop[row]) and start[row] < like.periods - 1:
            warn(f"{place}: with no end, all sales from {since} on are ignored.")
        # What has no date may be hindsight, which is harmless only about the past.
        undated = -np.inf if kind == "ignore" else today
        known = undated if np.isnan(made[row]) else min(made[row], today)
        times = np.array([start[row], np.nan_to_num(stop[row], nan=np.inf), known])
        when = f"in {since}" if since == until else f"from {since}" + (until and f" to {until}")
        text = f"{note or 'demand'}: {said} {when}"
        begin, end, known = (times + first_time(like.calendar)).tolist()
        lines.append(Adjustment(kind, size, begin, end, known, text))
    return lines


def _times(table: Table, account: Account, calendar: Calendar) -> Floats:
    """The columns at which each line starts, stops and was made; NaN for a blank."""
    found = {at: account.columns(role) for at, role in enumerate(("from", "to", "made"))}
    places, columns = zip(*((at, own[0]) for at, own in found.items() if own), strict=True)
    times = np.full((3, len(table)), np.nan)
    if calendar.freq == "period":
        times[list(places)] = [period_numbers_in(table, j) - calendar.start for j in columns]
        return times + np.array([[0], [1], [0]])
    first, last = (
        days_in(table, list(columns), calendar.day_first, ends=end) for end in (False, True)
    )
    for k, at in enumerate(places):
        days = last[:, k] + 1 if at == 1 else first[:, k]
        # The date that the sales give a period stands for all of it.
        period = np.floor(np.nan_to_num(calendar.positions(first[:, k])))
        is_label = (first[:, k] == last[:, k]) & (first[:, k] == calendar.dates(period)) & (at < 2)
        times[at] = np.where(is_label, period + at, calendar.positions(days))
    return times


def _changes(table: Table, column: int, decimal: str | None) -> list[tuple[Any, float, str]]:
    """Each line's kind and size, and the change as it was understood."""
    texts = [
        t.lower().lstrip("'").replace("−", "-").replace("–", "-") for t in texts_in(table, column)
    ]
    parts = [_CHANGE.fullmatch(text) for text in texts]
    digits = np.array([each[2] if each else "0" for each in parts], dtype=object)
    numbers = amounts_in(table.with_cells(column, digits), [column], decimal)[:, 0].tolist()
    changes: list[tuple[Any, float, str]] = []
    guessed = []
    for row, (text, found, number) in enumerate(zip(texts, parts, numbers, strict=True)):
        if text in ("ignore", "ignorar"):
            changes.append(("ignore", 0.0, "ignore"))
            continue
        sign, is_share = (_SIGNS.get(found[1], found[1]), bool(found[3])) if found else ("=", True)
        is_number = not isinstance(table[column].cells[row], str)
        if is_number and not is_share and 0 < number < 1:  # a cell that shows a percentage
            number, is_share = 100 * number, True
        signed = -number if sign == "-" else number
        most = 100 * _MOST_FACTOR if is_share else MAX_DEMAND
        is_lost = sign is None and number == 0  # a formula that was never worked out
        if is_lost or number > most or (is_share and (sign == "=" or signed < -100)):
            raise InputError(
                f"{table.place(row, column)}: {quoted(table[column].text(row))} is not a change; "
                f"write one like +200, -50%, =500 or ignore. {_IN_A_SPREADSHEET}"
            )
        said = f"{sign or '+'}{number:.10g}{'%' if is_share else ''}"
        if sign is None or (is_number and (is_share or number == 1)):
            guessed.append(f"{text} as {said}")
        kind = "factor" if is_share else "set" if sign == "=" else "units"
        changes.append((kind, 1 + signed / 100 if is_share else signed, said))
    if guessed:
        warn(f"{table.name}: took {some_of(dict.fromkeys(guessed))}. {_IN_A_SPREADSHEET}")
    return changes


def _members(group: str, names: Names, labels: pd.DataFrame) -> list[str]:
    """The items with this label in the first column that has it."""
    wanted = folded(group)
    for _, column in labels.select_dtypes(exclude="number").items():
        if same := [x for x in column.dropna().unique() if folded(text_of(x)) == wanted]:
            return [item for item in labels.index[column.isin(same)] if item in names.exact]
    return list(names.exact) if group.lower() in _EVERY_ITEM else []


def _shares(like: Panel, items: list[str], line: Adjustment, place: str) -> Floats:
    """A group's units are shared by the sales of the year before the line began or was known."""
    end = int(np.clip(min(line.start, line.known) - first_time(like.calendar), 0, like.periods))
    year = like.demand[:, max(end - round(12 * periods_a_month(like.calendar)), 0) : end]
    sold = pd.Series(np.nansum(year, axis=1), like.items).reindex(items)
    if sold.isna().any():
        raise InputError(
            f"{place}: units cannot be shared out over a group in so large a folder; give a "
            "percentage, or a line for each item."
        )
    return np.asarray(sold / sold.sum()) if sold.any() else np.full(len(items), 1 / len(items))
