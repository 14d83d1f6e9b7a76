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
                    return [
                        replace(e, doubt=self._guessed.get((e.file, e.header), e.doubt))
                        for e in entries
                    ]

    def _read(self) -> list[Entry]:
        for source in (self._data, *self._orders.values(), *self.options.values()):
            if isinstance(source, io.IOBase) and source.seekable():
                source.seek(0)
        options = cast("ReadOptions", {**self.options, "columns": self._pins})
        with recorded_entries() as entries, collected_warnings():
            given, options = opened_early(self._orders["open_orders"], self._data, options)
            catalogue = open_catalogue(self._data, options, jobs=1)
            files = supplier_files(
                self._orders["purchases"], self._orders["closures"], self._data, options
            )
            for own in filter(None, files):
                own.read(Names(catalogue.sample.items), catalogue.sample.calendar)
            file = find_open_orders(given, self._data, options, wanted=True, history=files.history)
            listed = ListedTerms(catalogue.sample, {}, True, ())
            listed.notes(())
            booked = find_customer_orders(
                self._orders["customer_orders"], self._data, options, file
            )
            for each in filter(None, [file, booked]):
                Deliveries.read(each, catalogue, listed.packing)
            record(
                [_with_time_unit(e, catalogue.sample) for e in entries.values() if e.role in TIMES]
            )
        if (day_first := catalogue.sample.calendar.day_first) is not None:
            self.options.setdefault("day_first", day_first)
        # Denser sales could turn months into days, and with them every time that has no unit.
        freq, sold = catalogue.sample.calendar.freq, (catalogue.sample.demand > 0).any(axis=0)
        if freq != "period" and 1 in np.diff(np.flatnonzero(sold)):
            self.options.setdefault("freq", freq)
        return list(entries.values())

    def _answer(
        self, question: str, choices: list[str], valid: Callable[[str], object]
    ) -> str | None:
        answer = self._ask(question, list(dict.fromkeys(choices))) if self._ask else None
        if answer is not None:
            try:
                valid(answer)
            except InputError as error:
                if error.args[0] in question:  # the same wrong answer again
                    raise
                return self._answer(f"{error} {question}", choices, valid)
        return answer

    def _choice(self, question: str, choices: list[str]) -> int | None:
        answer = self._answer(question, choices, lambda text: one_of(text, "choice", choices))
        return None if answer is None else choices.index(answer)

    def _choose_for_sales(self, call: CloseCall) -> None:
        role = call.option.removesuffix("_column")
        if ("sales", call.option) in self._asked:
            raise call
        self._asked.add(("sales", call.option))
        names = [" and ".join(headers) or "the count of rows" for headers in call.choices]
        chosen = self._choice(f"{call.question} Which is it?", names)
        headers = call.choices[chosen or 0]
        if not headers and chosen is None:
            raise call  # no column could carry the mark
        self.options |= {} if headers else {"count_rows": True}
        for header in headers:
            self._pins.setdefault("sales", {})[header] = role
            if chosen is None:
                self._guessed["sales", header] = (
                    f"was taken for the {role}, which could be any of {', '.join(names)}"
                )

    def _choose_among(self, tie: Tie) -> None:
        headers = [entry.header for entry in tie.entries]
        chosen = self._choice(f"Which of these is {tie.role}?", headers)
        for index, entry in enumerate(tie.entries):
            role = role_with_unit(entry) if index == (chosen or 0) else IGNORE
            self._pins.setdefault(entry.file, {})[entry.header] = role
            if chosen is None:
                self._guessed[entry.file, entry.header] = (
                    f"is one of {len(headers)} that could be {tie.role}"
                )

    def _settle(self, entry: Entry) -> bool:
        """Whether the user has said something new of this column."""
        key = (entry.file, f"{entry.header}: {entry.role}")
        if key in self._asked:
            return False
        self._asked.add(key)
        answer: Any = entry.role
        if entry.role != STATUS:
            question = f"{entry.source}: {quoted(entry.header)} {entry.doubt}. What is it?"
            choices = [role_with_unit(entry), entry.likely, *_others(entry)]
            answer = self._answer(
                question, choices, lambda text: read_pins({entry.file: {entry.header: text}})
            )
        if entry.role == STATUS:
            known = self._pins.get(entry.file, {}).get(entry.header)
            answer = dict(known) if isinstance(known, dict) else {}
            choices = list(meanings_for(entry.file))
            for value in entry.unknown:
                question = (
                    f"{entry.source}: what does {quoted(value)} under {quoted(entry.header)} mean?"
                )
                if (chosen := self._choice(question, choices)) is not None:
                    answer[value] = choices[chosen]
        if answer:
            self._pins.setdefault(entry.file, {})[entry.header] = answer
        return bool(answer)


def role_with_unit(entry: Entry) -> str:
    return f"{entry.role} in {entry.unit}" if entry.unit else entry.role


def _others(entry: Entry) -> list[str]:
    if entry.role in TIMES:
        return [f"{entry.role} in {unit}" for unit in ("days", "working days", "weeks", "months")]
    return [*roles_for(entry.file), STATUS]


def _with_time_unit(entry: Entry, sample: Panel) -> Entry:
    """Bare numbers count periods, unless they are so large that days are likelier."""
    is_bare = entry.header in sample.attributes and sample.attribute(entry.header).dtype.kind == "f"
    if (
        entry.pinned
        or unit_in(entry.header)
        or not is_bare
        or sample.calendar.freq in ("day", "period")
    ):
        return entry
    unit = (
        "day" if durations(entry.header, sample, f"--{entry.role}").doubt else sample.calendar.freq
    )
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
