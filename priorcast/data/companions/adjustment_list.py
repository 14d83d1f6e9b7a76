"""Reading a buyer's adjustments: whose demand changes, when, and by how much."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.adjustments import Adjustment, first_time
from priorcast.data.calendar import Calendar, periods_a_month
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.matching import Key, Names, match
from priorcast.data.companions.reader import Reader, rows_where
from priorcast.data.companions.tables import amounts_in, days_in, period_numbers_in, texts_in
from priorcast.data.panel import MAX_DEMAND, Panel
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted, text_of
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, plural, some_of, warn

_OF_DATES = "date period month week day on valid effective"
ROLES = {
    "change": Wordings("change, adjustment, override, uplift, cambio", "demand forecast"),
    "from": Wordings("from, start, starts, begin, since, first, desde", _OF_DATES),
    "to": Wordings("to, end, ends, until, till, through, last", _OF_DATES),
    "made": Wordings("made, created, entered, written, added, known, as of", _OF_DATES),
    "note": Wordings("note, notes, comment, comments, reason, why, remark, motivo"),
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
    reader = Reader(table, "adjustments", settings)
    reader.find_columns(ROLES)
    if not reader.find_items(names):
        reader.find_items_by_header()
    for roles in (("item", "group"), ("from",), ("change",)):
        reader.require(*roles, usual="item, from, to and change")
    if not reader.key.columns:
        reader.key = Key(reader.columns("group"))
    passing, _ = rows_where(reader.table, settings.where, reader)
    reader.keep(passing & ~reader.dropped(lambda *_: None))
    reader.finish()
    if not len(table := reader.table):
        return {}, f"No line of {table.name} applies."
    codes, column = reader.codes(), reader.key.columns[0]
    found = match(codes, reader.key, names, once=False)
    lines, owners = _lines(reader, like), np.where(codes == "", reader.texts("group"), codes)
    table.refuse_rows(owners == "", column, "name an item, a group or all")
    adjustments: dict[str, list[Adjustment]] = defaultdict(list)
    unknown = []
    for row, (line, whose) in enumerate(zip(lines, owners, strict=True)):
        items = found.items.get(codes[row]) or _members(whose, names, labels)
        if not items:
            unknown.append(whose)
        sizes = np.full(len(items), line.size)
        if len(items) > 1 and line.kind in ("units", "set"):
            sizes *= _shares(like, items, line, table.place(row, column))
            line = line._replace(text=f"{line.text}, shared over {whose}")
        for item, size in zip(items, sizes.tolist(), strict=True):
            adjustments[item].append(line._replace(size=size))
    if unknown:
        warn(f"{table.name}: left out the lines that match no single item or group", unknown)
    counts = f"{plural(len(table) - len(unknown), 'line')} for {plural(len(adjustments), 'item')}"
    note = reader.note(f"Read {table.name} as adjustments: {counts}.", *found.remarks())
    return dict(adjustments), note


def _lines(reader: Reader, like: Panel) -> list[Adjustment]:
    table, column = reader.table, reader.columns("from")[0]
    times = _times(reader, like.calendar)
    starts, stops = times["from"], np.nan_to_num(times["to"], nan=np.inf)
    changes = _changes(table, reader.columns("change")[0], reader.settings.decimal)
    table.refuse_rows(np.isnan(starts), column, "the change has no start; give its first period")
    table.refuse_rows(stops <= starts, column, "the change ends before it starts; correct it")
    # A job may set an unfinished period aside, and still forecast from today.
    today, first = like.periods - (like.last_share < 1), float(first_time(like.calendar))
    texts = zip(reader.texts("from"), reader.texts("to"), reader.texts("note"), strict=True)
    lines = []
    for row, (since, until, note) in enumerate(texts):
        (kind, size, said), place = changes[row], table.place(row, column)
        start, stop, made = float(starts[row]), float(stops[row]), float(times["made"][row])
        if kind == "ignore" and start >= like.periods:
            warn(f"{place}: there are no sales to ignore yet. For no demand, write -100%.")
        elif kind == "ignore" and stop == np.inf and start < like.periods - 1:
            warn(f"{place}: with no end, all sales from {since} on are ignored.")
        # A line with no date may be hindsight, which is harmless only if it is about the past.
        undated = -np.inf if kind == "ignore" else today
        known = undated if np.isnan(made) else min(made, today)
        ending = f" to {until}" if until else ""
        when = f"in {since}" if since == until else f"from {since}{ending}"
        text = f"{note or 'demand'}: {said} {when}"
        lines.append(Adjustment(kind, size, first + start, first + stop, first + known, text))
    return lines


def _times(reader: Reader, calendar: Calendar) -> dict[str, Floats]:
    """The panel's columns at which each line starts, stops and was made; NaN for a blank."""
    times = dict.fromkeys(("from", "to", "made"), np.full(len(reader.table), np.nan))
    columns = {role: reader.columns(role)[0] for role in times if reader.columns(role)}
    if calendar.freq == "period":
        for role, j in columns.items():
            times[role] = period_numbers_in(reader.table, j, calendar) + (role == "to")
        return times
    spans = days_in(reader.table, columns.values(), calendar.day_first)
    for role, (first, last) in zip(columns, spans, strict=True):
        exact = calendar.positions(last + 1 if role == "to" else first)
        # The date that the sales give a period stands for all of it.
        period = np.floor(np.nan_to_num(calendar.positions(first)))
        is_label = (first == last) & (first == calendar.dates(period)) & (role != "made")
        times[role] = np.where(is_label, period + (role == "to"), exact)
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
