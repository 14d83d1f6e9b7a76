"""Reading a firm's files as `order` would, until every close call has been put to the user."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from priorcast.checks import one_of
from priorcast.data.account import Entry, record, recorded_entries
from priorcast.data.companions.item_roles import TIMES
from priorcast.data.companions.matching import Names
from priorcast.data.durations import durations, unit_in
from priorcast.data.panel import Panel
from priorcast.data.pins import (
    IGNORE,
    STATUS,
    load_toml,
    meanings_for,
    read_pins,
    roles_for,
    several,
)
from priorcast.data.reading import ReadOptions
from priorcast.data.reading.roles.scoring import CloseCall
from priorcast.data.reading.table import quoted
from priorcast.errors import InputError, collected_warnings
from priorcast.execution.catalogue import open_catalogue
from priorcast.inventory.ordering.deliveries import Deliveries
from priorcast.inventory.ordering.order_sheet import (
    find_customer_orders,
    find_open_orders,
    opened_early,
)
from priorcast.inventory.policy.item_columns import Tie
from priorcast.inventory.policy.listed_terms import ListedTerms
from priorcast.inventory.suppliers.files import supplier_files

Ask = Callable[[str, list[str]], str | None]
_Check = Callable[[str], object]
_TIME_UNITS = ("days", "working days", "weeks", "months")


class Survey:
    """An answer can raise new questions, so the files are read again after each round."""

    def __init__(
        self, data: Any, orders: dict[str, Any], options: ReadOptions, target: Path, ask: Ask | None
    ) -> None:
        self.options: dict[str, Any] = {k: v for k, v in options.items() if v is not None}
        self._data, self._orders, self._ask = data, orders, ask
        self._pins = _confirmed(self.options.pop("columns", None), target)
        self._asked: set[tuple[str, str]] = set()
        self._guessed: dict[tuple[str, str], str] = {}
        """The doubts of the calls that had to be made for the reading to go on."""

    def entries(self) -> list[Entry]:
        while True:
            try:
                entries = self._read()
            except CloseCall as call:
                self._choose_for_sales(call)
            except Tie as tie:
                self._choose_among(tie)
            else:
                answered = [self._settle(entry) for entry in entries if entry.doubt]
                if not any(answered):
                    break
        return [replace(e, doubt=self._guessed.get((e.file, e.header), e.doubt)) for e in entries]

    def _read(self) -> list[Entry]:
        for source in (self._data, *self._orders.values(), *self.options.values()):
            if isinstance(source, io.IOBase) and source.seekable():
                source.seek(0)
        options = cast("ReadOptions", {**self.options, "columns": self._pins})
        with recorded_entries() as entries, collected_warnings():
            sample = self._read_files(options)
            record([_with_time_unit(e, sample) for e in entries.values() if e.role in TIMES])
        if (day_first := sample.calendar.day_first) is not None:
            self.options.setdefault("day_first", day_first)
        # Denser sales could turn months into days, and with them every time that has no unit.
        freq, sold = sample.calendar.freq, (sample.demand > 0).any(axis=0)
        if freq != "period" and 1 in np.diff(np.flatnonzero(sold)):
            self.options.setdefault("freq", freq)
        return list(entries.values())

    def _read_files(self, options: ReadOptions) -> Panel:
        """Take every step of `order` that reads a file, and return a sample of the sales."""
        data, orders = self._data, self._orders
        given, options = opened_early(orders["open_orders"], data, options)
        catalogue = open_catalogue(data, options, jobs=1)
        files = supplier_files(orders["purchases"], orders["closures"], data, options)
        for own in filter(None, files):
            own.read(Names(catalogue.sample.items), catalogue.sample.calendar)
        file = find_open_orders(given, data, options, wanted=True, history=files.history)
        listed = ListedTerms(catalogue.sample, {}, True, ())
        listed.notes(())
        booked = find_customer_orders(orders["customer_orders"], data, options, file)
        for each in filter(None, [file, booked]):
            Deliveries.read(each, catalogue, listed.packing)
        return catalogue.sample

    def _answer(self, question: str, choices: list[str], check: _Check) -> str | None:
        """Ask until the answer passes the `check`, or the call is left open."""
        answer = self._ask(question, list(dict.fromkeys(choices))) if self._ask else None
        if answer is not None:
            try:
                check(answer)
            except InputError as error:
                if error.args[0] in question:  # the same wrong answer again
                    raise
                return self._answer(f"{error} {question}", choices, check)
        return answer

    def _choice(self, question: str, choices: list[str]) -> str | None:
        return self._answer(question, choices, lambda text: one_of(text, "choice", choices))

    def _pin(self, file: str, header: str, answer: Any, doubt: str = "") -> None:
        self._pins.setdefault(file, {})[header] = answer
        if doubt:
            self._guessed[file, header] = doubt

    def _choose_for_sales(self, call: CloseCall) -> None:
        role = call.option.removesuffix("_column")
        if ("sales", call.option) in self._asked:
            raise call
        self._asked.add(("sales", call.option))
        names = [" and ".join(headers) or "the count of rows" for headers in call.choices]
        chosen = self._choice(f"{call.question} Which is it?", names)
        headers = call.choices[names.index(chosen) if chosen else 0]
        if not (headers or chosen):
            raise call  # no column could carry the mark
        if not headers:
            self.options["count_rows"] = True
        doubt = f"was taken for the {role}, which could be any of {', '.join(names)}"
        for header in headers:
            self._pin("sales", header, role, "" if chosen else doubt)

    def _choose_among(self, tie: Tie) -> None:
        headers = [entry.header for entry in tie.entries]
        chosen = self._choice(f"Which of these is {tie.role}?", headers)
        doubt = "" if chosen else f"is one of {len(headers)} that could be {tie.role}"
        for entry in tie.entries:
            role = role_with_unit(entry) if entry.header == (chosen or headers[0]) else IGNORE
            self._pin(entry.file, entry.header, role, doubt)

    def _settle(self, entry: Entry) -> bool:
        """Whether the user has said something new of this column."""
        key = (entry.file, f"{entry.header}: {entry.role}")
        if key in self._asked:
            return False
        self._asked.add(key)
        if answer := self._meanings(entry) if entry.role == STATUS else self._role(entry):
            self._pin(entry.file, entry.header, answer)
        return bool(answer)

    def _role(self, entry: Entry) -> str | None:
        question = f"{entry.source}: {quoted(entry.header)} {entry.doubt}. What is it?"
        others = [*roles_for(entry.file), STATUS]
        if entry.role in TIMES:
            others = [f"{entry.role} in {unit}" for unit in _TIME_UNITS]
        choices = [role_with_unit(entry), entry.likely, *others]
        return self._answer(question, choices, lambda a: read_pins({entry.file: {entry.header: a}}))

    def _meanings(self, entry: Entry) -> dict[str, str]:
        """Those that were confirmed before, and the answers for the statuses that are unknown."""
        known = self._pins.get(entry.file, {}).get(entry.header)
        meanings = dict(known) if isinstance(known, dict) else {}
        for value in entry.unknown:
            status = f"{quoted(value)} under {quoted(entry.header)}"
            choices = list(meanings_for(entry.file))
            if chosen := self._choice(f"{entry.source}: what does {status} mean?", choices):
                meanings[value] = chosen
        return meanings


def role_with_unit(entry: Entry) -> str:
    return f"{entry.role} in {entry.unit}" if entry.unit else entry.role


def _with_time_unit(entry: Entry, sample: Panel) -> Entry:
    """Bare numbers count periods, unless they are so large that days are likelier."""
    is_bare = entry.header in sample.attributes and sample.attribute(entry.header).dtype.kind == "f"
    freq = sample.calendar.freq
    if entry.pinned or unit_in(entry.header) or not is_bare or freq in ("day", "period"):
        return entry
    unit = "day" if durations(entry.header, sample, f"--{entry.role}").doubt else freq
    return replace(entry, unit=f"{unit}s", doubt="has no unit", likely=f"{entry.role} in days")


def _confirmed(given: Any, target: Path) -> dict[str, dict[str, Any]]:
    """The pins of the old file and of the options, less those that are still marked."""
    sources = [] if given is None else several(given)
    with suppress(InputError):  # there is no such file, or it is beyond reading
        sources.insert(0, load_toml(target).get("columns", {}))
    confirmed: dict[str, dict[str, Any]] = {}
    for file, pins in read_pins(sources).items():
        own = confirmed[file] = {}
        for header in (header for header in pins.roles if (header, "") not in pins.marked):
            values = pins.meanings.get(header, {}).items()
            sure = {value: each for value, each in values if (header, value) not in pins.marked}
            own[header] = sure if sure and pins.roles[header] == STATUS else pins.roles[header]
    return confirmed
