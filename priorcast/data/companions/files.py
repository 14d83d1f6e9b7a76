"""The companion files of one run: opened before the sales are read, and matched to them after."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.checks import one_of
from priorcast.data.account import pinned_entries
from priorcast.data.companions.adjustment_list import ROLES, read_adjustments
from priorcast.data.companions.by_period import Measure, measures_in, with_items_down
from priorcast.data.companions.event_list import with_events
from priorcast.data.companions.headers import marks_in_stock
from priorcast.data.companions.item_list import (
    ItemList,
    is_titled_as_list,
    likeliest_list,
    read_item_list,
)
from priorcast.data.companions.item_words import GROUP
from priorcast.data.companions.joining import Companions, Driver
from priorcast.data.companions.matching import Names
from priorcast.data.companions.period_values import Role, account_for, read_values
from priorcast.data.companions.reader import column_in
from priorcast.data.companions.tables import best_headed, tables_given, title_of, without_empty_rows
from priorcast.data.panel import Panel
from priorcast.data.pins import several
from priorcast.data.reading.options import COMPANIONS, ReadOptions, Settings
from priorcast.data.reading.table import Table
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.data.reading.words import called, folded, split_names
from priorcast.errors import InputError, collected_warnings, some_of, warn

_OF_ORDERS = ("open_orders", "customer_orders", "purchases", "closures")
FILE_OPTIONS = ("items", "events", "adjustments", *_OF_ORDERS)
"""Those that name one file beside the sales. `period_values` may name several."""
_Source = tuple[Role, str, Measure | None]
"""An option, the name that it gives, and the values by period of that name, if there are any."""


class Met(str):
    """A condition of --where whose column the open orders have, so that the sales need not."""


@dataclass(frozen=True)
class CompanionFiles:
    options: ReadOptions
    settings: Settings
    headers: Sequence[str]
    """Those of the sales."""
    lists: list[Table]
    """The tables of which one may be the item list."""
    measures: list[Measure]
    adjustments: Table | None

    @classmethod
    def open(
        cls, options: ReadOptions, headers: Iterable[str], sheets: Sequence[Table] = ()
    ) -> CompanionFiles:
        """`sheets` are the other sheets of the sales' workbook."""
        settings, sheets = Settings.of(options), list(map(without_empty_rows, sheets))
        encoding, adjustments, items = settings.encoding, None, options.get("items")
        if tables := tables_given(options.get("adjustments"), "--adjustments", encoding, sheets):
            adjustments = best_headed(tables, ROLES.values())
            sheets = [s for s in sheets if title_of(s) != title_of(adjustments)]
        lists = sheets if items is None else tables_given(items, "--items", encoding, sheets)
        measures = []
        for name, source in named_sources(options.get("period_values")):
            tables = tables_given(source, "--period-values", encoding, sheets)
            measures += _values_in(tables, name, settings)
        return cls(options, settings, list(headers), lists, measures, adjustments)

    def for_sales(self, settings: Settings, *, read_already: bool = False) -> Settings:
        """Without the options that name a column of another file.

        Sales that are read already need no help with dates or marks.
        """
        settings = replace(settings, where=tuple(filter(self._is_for_sales, settings.where)))
        if self.lists or self.measures:
            named = {key: getattr(settings, key) for key in ("group", "exposure", "stockout")}
            gone: Any = {k: None for k, name in named.items() if name and not self._in_sales(name)}
            covariates = tuple(filter(self._in_sales, self._covariates()))
            settings = replace(settings, covariates=covariates, future_exposure=None, **gone)
        has_files = any(self.options.get(name) is not None for name in (*COMPANIONS, "columns"))
        if read_already and has_files:
            return replace(settings, columns=(), day_first=None, decimal=None)
        return settings

    def matched(self, like: Panel, sold: Sequence[str] | None = None) -> Companions:
        """`like` is the sales, or some of their items where `sold` names them all."""
        names = Names(like.items if sold is None else sold)
        companions = self._without_adjustments(like, names)
        if self.adjustments is None:
            return companions
        with collected_warnings():  # the join that counts will give them
            whole = companions.join(like, companions.unsold)
        names = names.plus(companions.unsold)
        listed = pd.DataFrame() if companions.items is None else companions.items.columns
        # Of a large folder's items, only the list knows every one.
        if len(names.exact) <= len(like) + len(companions.unsold):
            groups = {} if whole.groups is None else {"": whole.groups}
            listed = pd.DataFrame({**groups, **whole.attributes}, list(whole.items))
        lines, note = read_adjustments(self.adjustments, whole, names, listed, self.settings)
        return replace(companions, adjustments=lines, notes=(*companions.notes, note))

    def _without_adjustments(self, like: Panel, names: Names) -> Companions:
        settings, calendar = self.settings, like.calendar
        if settings.day_first is not None:
            calendar = replace(calendar, day_first=settings.day_first)
        holidays, events = self.options.get("holidays"), self.options.get("events")
        calendar, notes = with_events(calendar, like.periods, holidays, events, settings)
        # Some of the sales' own columns may describe the items.
        pinned = pinned_entries(settings.pins("sales"), "the sales")
        account = [entry for entry in pinned if called(entry.header, self.headers)]
        if not (self.lists or self.measures):
            return Companions(calendar, notes, account)
        like = like._changed(calendar=calendar)
        items = self._item_list(like, names)
        columns = [] if items is None else list(items.columns)
        if items is not None:
            names = names.plus(items.unsold)
            notes.append(items.note)
            account += items.account
            if like.groups is None and not settings.group and (families := GROUP.best(columns)):
                notes.append(f'--group "{families[0]}" would let similar items inform each other.')
        group = called(settings.group, columns)
        if settings.group and not (group or self._in_sales(settings.group)):
            one_of(settings.group, "--group column", self._known(columns))
        drivers, measures = [], with_items_down(self.measures, names)
        sources = self._sources(columns, measures)
        account_for([measure for _, _, measure in sources if measure], names, like)
        for role, name, measure in sources:
            values = None
            if measure is not None:
                values, note = read_values(measure, role, names, like, settings.decimal)
                notes.append(note)
            drivers.append(Driver(role, name, values, called(name, columns)))
        ahead = settings.future_exposure
        companions = Companions(calendar, notes, account, items, group, drivers, ahead)
        companions.warn_of_dead_lines(like)
        return companions.with_typical_values(like)

    def _item_list(self, like: Panel, names: Names) -> ItemList | None:
        settings, asked = self.settings, self.options.get("items") is not None
        table = likeliest_list(self.lists, names, asked=asked) if self.lists else None
        if table is None:
            for sheet in filter(is_titled_as_list, self.lists):
                warn(f"{sheet.name} was not used: it has no row for each item of the sales.")
            return None
        wanted = [*filter(None, [settings.group, settings.exposure]), *self._covariates()]
        try:
            return read_item_list(table, names, like, wanted, settings)
        except InputError as error:
            if asked or is_titled_as_list(table):
                raise
            warn(f"Another sheet looks like an item list, but was not used. {error}")
            return None

    def _sources(self, columns: list[str], measures: list[Measure]) -> list[_Source]:
        """The options that other files have a say in. `columns` are those of the item list."""
        settings = self.settings
        asked: list[tuple[Role, str]] = [("covariates", name) for name in self._covariates()]
        asked += [("exposure", settings.exposure)] if settings.exposure else []
        asked += [("stockout", settings.stockout)] if settings.stockout else []
        by_name = {folded(measure.name): measure for measure in measures}
        idle = [m for key, m in by_name.items() if key not in {folded(n) for _, n in asked}]
        flags = [m for m in idle if marks_in_stock(m.name) is not None]
        sources: list[_Source] = []
        for role, name in asked:
            measure = by_name.get(folded(name))
            listed = role != "stockout" and called(name, columns)
            if measure is None and not listed and not self._in_sales(name):
                # A wide table has no header for its values, so the option may name them.
                fitting = [m for m in idle if m.is_unnamed and (m in flags) == (role == "stockout")]
                fitting = fitting or [m for m in idle if m.is_unnamed and m not in flags]
                if len(fitting) != 1:
                    known = self._known([] if role == "stockout" else columns)
                    one_of(name, f"--{role} column", [each for each in known if each != name])
                idle.remove(fitting[0])
                measure = fitting[0] if fitting[0] in flags else replace(fitting[0], name=name)
            if measure is not None or not self._in_sales(name):
                sources.append((role, name, measure))
        if not settings.stockout and len(flags) == 1:
            sources.append(("stockout", flags[0].name, flags[0]))
        used = {measure.table.name for _, _, measure in sources if measure}
        for file in dict.fromkeys(m.table.name for m in measures if m.table.name not in used):
            offered = some_of(repr(m.name) for m in measures if m.table.name == file)
            warn(f"{file} was not used; name {offered} in --covariates, --exposure or --stockout.")
        return sources

    def _covariates(self) -> list[str]:
        headers = [*self.headers, *(m.name for m in self.measures)]
        headers += [column.name for table in self.lists for column in table.columns]
        return split_names(self.settings.covariates, headers)

    def _is_for_sales(self, condition: str) -> bool:
        """A condition on a column that only another file has is not held against the sales."""
        name = column_in(str(condition))
        listed = called(name, [column.name for table in self.lists for column in table.columns])
        return bool(called(name, self.headers)) or not (listed or isinstance(condition, Met))

    def _in_sales(self, name: str) -> bool:
        """Wide sales have it as a word beside each period: "price 2024-01"."""
        word = folded(name)
        rests = (
            header.removeprefix(word).removesuffix(word).strip(" _-:")
            for header in map(folded, self.headers)
            if word in header
        )
        return any(not rest or parse_label(rest) for rest in rests)

    def _known(self, columns: list[str]) -> list[str]:
        own = [header for header in self.headers if header and not parse_label(header)]
        return list(dict.fromkeys([*own, *columns, *(m.name for m in self.measures)]))


def _values_in(tables: list[Table], name: str | None, settings: Settings) -> list[Measure]:
    """The measures of one source of --period-values. If it has only one, that takes the `name`."""
    found = []
    for table in tables:
        pins = settings.pins(f"period-values/{title_of(table)}")
        found += [each for each in measures_in(table, name, pins, settings.where) if each.is_value]
    if tables and not found:
        raise InputError(
            f"--period-values: {tables[0].name} has no values by period. Give it the columns "
            "item, date and the values, or a row an item and a column a period."
        )
    return [replace(found[0], name=name)] if name and len(found) == 1 else found


def named_sources(given: Any) -> list[tuple[str | None, Any]]:
    """Each file or frame of `period_values`, with the name that it was given: "price=FILE"."""
    if given is None:
        return []
    is_named = isinstance(given, Mapping)
    if is_named and not any(isinstance(each, list | np.ndarray) for each in given.values()):
        return [(str(name), source) for name, source in given.items()]
    sources = []
    for source in several(given):
        is_pair = isinstance(source, str) and "=" in source and not os.path.lexists(source)
        name, _, path = source.partition("=") if is_pair else ("", "", source)
        sources.append((name.strip() or None, path))
    return sources


def companion_paths(options: Mapping[str, Any]) -> list[str]:
    """The files that these options read, so that nothing is written over them."""
    sources = [options.get(name) for name in FILE_OPTIONS]
    sources += [source for _, source in named_sources(options.get("period_values"))]
    return paths_among(sources)


def paths_among(sources: Iterable[Any]) -> list[str]:
    """Of the paths and the open files, in a form that holds if the current folder changes."""
    names = (
        each.name if isinstance(each, io.IOBase) and hasattr(each, "name") else each
        for each in sources
    )
    paths = (name for name in names if isinstance(name, str | os.PathLike) and name != "")
    return [str(Path(os.path.expanduser(path)).absolute()) for path in paths]
