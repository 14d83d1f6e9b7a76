"""Named days that may move demand: a country's public holidays, and a firm's own events."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from priorcast.errors import InputError, some_of, warn

DAY_IN_LIEU = "Day off in lieu"
"""One name for every day off that stands in for another, since each alone is too rare to learn."""
_SUBSTITUTED = re.compile(r"\(substituted from|\d/\d+/\d{4}")
_ESTIMATED = re.compile(r"\s*\(estimated\)")


class Event(NamedTuple):
    name: str
    first: dt.date
    last: dt.date


@dataclass(frozen=True)
class Events:
    """Which named days there are. It holds no table of holidays, so it is small and hashable."""

    holidays: str | None = None
    """A code as `holiday_code` returns it."""
    listed: tuple[Event, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.holidays or self.listed)

    def between(self, first: Any, last: Any) -> dict[str, NDArray[np.datetime64]]:
        """The sorted days of each name from `first` to `last` inclusive, in order of name."""
        first, last = np.datetime64(first, "D").item(), np.datetime64(last, "D").item()
        days: dict[str, set[dt.date]] = defaultdict(set)
        years = range(first.year, last.year + 1) if self.holidays else ()
        public = [event for year in years for event in _public_holidays(self.holidays, year)]
        for name, start, end in (*public, *self.listed):
            start, end = max(start, first), min(end, last)
            for offset in range((end - start).days + 1):
                days[name].add(start + dt.timedelta(offset))
        return {name: np.array(sorted(days[name]), "datetime64[D]") for name in sorted(days)}


def holiday_code(code: object) -> str:
    """A country or a part of one in its standard spelling, such as US or DE-BY."""
    import holidays

    country, _, part = str(code).strip().replace("_", "-").partition("-")
    try:
        known = holidays.country_holidays(country.upper())
        country = known.country  # the package also knows stock exchanges, which have none
    except (AttributeError, NotImplementedError, TypeError, ValueError):
        raise InputError(
            f"--holidays {code}: there is no such country. Give its ISO code, such as US, GB or "
            "IT, or a part of it, such as US-CA or DE-BY."
        ) from None
    if not part:
        return country
    parts = {name: name for name in known.subdivisions} | known.subdivisions_aliases
    for name, standard in parts.items():
        if name.casefold() == part.casefold():
            return f"{country}-{standard}"
    others = f", or one of its parts: {some_of(known.subdivisions)}" if known.subdivisions else ""
    raise InputError(f"--holidays {code}: {country} has no part {part!r}. Give {country}{others}.")


def holidays_note(code: str, years: range) -> str:
    """What the holidays are, with a warning of those that the years or the country lack."""
    import holidays

    if empty := [year for year in years if not _public_holidays(code, year)]:
        warn(f"--holidays {code} has no holidays in {some_of(empty)}; list them in --events.")
    note = f"The public holidays are those of {code}."
    if "-" in code or not (parts := holidays.country_holidays(code).subdivisions):
        return note
    own = {event.first for event in _public_holidays(code, years[-1])}
    local = [set(holidays.country_holidays(code, part, years[-1])) - own for part in parts]
    if not any(local):
        return note
    remedy = f"name yours, as in --holidays {code}-{parts[0]} ({some_of(parts)})"
    counts = Counter(day for days in local for day in days)
    if usual := sorted(day for day, count in counts.items() if 3 * count > 2 * len(parts)):
        days = some_of(usual)
        warn(f"--holidays {code} lacks days that most of its regions keep ({days}); {remedy}.")
    return f"{note} Its regions have more; {remedy}."


@lru_cache(maxsize=1024)
def _public_holidays(code: str, year: int) -> tuple[Event, ...]:
    import holidays

    country, _, part = code.partition("-")
    known = holidays.country_holidays(country)
    # Given a language that it lacks, the package would follow the machine's locale.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    look_up = partial(holidays.country_holidays, country, part or None, year, language=language)
    # Shops feel Easter and Mother's Day even where those are no days off.
    kinds = [kind for kind in ("public", "unofficial") if kind in known.supported_categories]
    proper, kept = look_up(observed=False, categories=kinds), look_up(observed=True)
    events = [Event(DAY_IN_LIEU, day, day) for day in kept if day not in proper]
    for day in proper:
        for name in proper.get_list(day):
            steady = DAY_IN_LIEU if _SUBSTITUTED.search(name) else _ESTIMATED.sub("", name)
            events.append(Event(steady, day, day))
    return tuple(events)
