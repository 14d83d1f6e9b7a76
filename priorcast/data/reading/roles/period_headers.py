"""Which headers of a wide table are periods."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.demand_columns import header_score
from priorcast.data.reading.roles.scoring import CLOSE
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import kind_of, parse_label
from priorcast.errors import InputError, some_of, warn

_FAMILIES = {"either": "day", "pair": "month", "part": "month", "hyphened": "back"}
_COARSER = {"day": 0, "week": 1, "month": 2, "name": 2, "quarter": 3, "year": 4}


@dataclass(frozen=True)
class PeriodHeaders:
    demand: dict[int, str]
    """The label of each column of demand."""
    certain: bool
    """Whether the labels could be nothing else; 1, 2, 3 or 2023, 2024 may be items' codes."""
    others: dict[str, dict[int, str]] = field(default_factory=dict)
    """Runs of columns under another word, such as "cars 2024-01"."""
    sums: list[int] = field(default_factory=list)
    """Columns of longer periods among the demand: subtotals."""

    @property
    def columns(self) -> set[int]:
        return {*self.demand, *self.sums, *(j for block in self.others.values() for j in block)}


def period_runs(table: Table, free: Collection[int]) -> dict[str, dict[int, str]]:
    """The columns whose headers hold a period, with its label, by the word beside it."""
    blocks: dict[str, dict[int, str]] = defaultdict(dict)
    for j in free:
        if found := _word_and_label(table[j].name):
            blocks[found[0]][j] = found[1]
    return blocks


def period_headers(table: Table, free: Collection[int], settings: Settings) -> PeriodHeaders | None:
    """The run of headers that are the periods of demand, if there is one."""
    runs, lone = period_runs(table, free), ("", settings.demand_column)
    blocks = {word: block for word, block in runs.items() if len(block) > 1 or word in lone}
    word = _demand_word(blocks, table, settings)
    if word is None:
        return None
    block = blocks.pop(word)
    families = {j: _family(label) for j, label in block.items()}
    counts = Counter(families.values())
    usual = max(counts, key=lambda family: (counts[family], -_COARSER.get(family, 9)))
    alike = [{"day", "month"}, {"back", "numbered"}, {"back", "integer"}]
    kinds = {kind for kind in counts if kind == usual or {kind, usual} in alike}
    demand = {j: label for j, label in block.items() if families[j] in kinds}
    if usual == "integer" and not _counts_up(list(demand.values())):
        return None
    if usual == "name" and len(demand) == 1 and len(table.columns) > 2:  # "Out", "Set" or "Mars"
        return None
    # "Maj 2023" and "Maj 2024" among the months are not years of something called Maj.
    inside = range(min(demand), max(demand))
    for word, other in list(blocks.items()):
        unlike = all(_family(label) != usual for label in other.values())
        if unlike and not words.heading(word).topic and any(j in inside for j in other):
            del blocks[word]
    longer = {kind for kind in counts if _COARSER.get(kind, -1) > _COARSER.get(usual, 9)}
    sums = [j for j in block if j not in demand and (families[j] in longer or usual == "name")]
    plain = all(re.fullmatch(r"-?\d+|[a-zA-Z]-?\d+", label) for label in demand.values())
    certain = len(demand) > 1 and not plain and usual not in ("numbered", "name")
    return PeriodHeaders(demand, certain, blocks, sums)


def check_other_headers(table: Table, headers: PeriodHeaders, free: Collection[int]) -> None:
    """A mistyped period must not pass for an attribute, and its demand be lost."""
    first, last = min(headers.demand), max(headers.demand)
    shapes = {_shape(table[j].name) for j in headers.demand if re.search(r"\d", table[j].name)}
    strays = [j for j in free if _is_stray(table[j], j) and mostly_numbers(table[j])]
    for j in range(max(first - 1, 0), min(last + 2, len(table.columns))):
        name = table[j].name
        if j not in free or words.mentions_total(name) or table[j].heading.plain:
            continue
        if table[j].heading.topic in words.MEASURES and _word_and_label(name):
            continue  # a forecast after the history
        label = parse_label(name)
        dated = label is not None and label.kind in ("day", "either", "month", "part", "week")
        inside = first < j < last or (j > last and not name)
        if (inside or dated or _shape(name) in shapes) and mostly_numbers(table[j]):
            like = quoted(table[first].name)
            raise InputError(
                f"{table.place(None, j)}: {quoted(name) if name else 'an empty header'} stands "
                f"among the periods but is not one like {like}. Correct it, or remove the column."
            )
    if len(strays) > 1:
        warn(
            f"{table.name}: {some_of(table.titles(strays))} may be periods too, but were left out. "
            f"If they are, head them like {quoted(table[first].name)}."
        )


def _is_stray(column: Column, position: int) -> bool:
    return bool(parse_label(column.name)) if column.name else position > 0


def _word_and_label(name: str) -> tuple[str, str] | None:
    """ "Sales 2024-01" as ("Sales", "2024-01"); the word is "" for a plain label."""
    if parse_label(name):
        return "", name
    if words.mentions_total(name) or len(name) > 80:
        return None
    gaps = list(re.finditer(r"[ _.:(-]+|(?<=^X)(?=\d{4})", name))
    splits = [(name[: gap.start()], name[gap.end() :].rstrip(")")) for gap in gaps]
    splits += [(name[gap.end() :].rstrip(")"), name[: gap.start()]) for gap in reversed(gaps)]
    for word, label in splits:
        if re.search(r"[^\W\d]", word) and not re.search(r"\d", word) and parse_label(label):
            # Sales-1 may count backwards, as Month-1 may.
            backwards = label.isdigit() and len(label) < 3 and name.endswith(f"-{label}")
            return word, f"period-{label}" if backwards else label
    return None


def _demand_word(blocks: dict[str, dict[int, str]], table: Table, settings: Settings) -> str | None:
    """The word beside the periods of the run that holds the demand."""
    if settings.demand_column:
        return words.called(settings.demand_column, blocks)
    taken = set(map(words.folded, table.drivers(settings)))
    scores = {
        word: header_score(word) if word else 200
        for word, block in blocks.items()
        if words.folded(word) not in taken and words.heading(word).topic not in words.MEASURES
        if len(block) > 1 or len(blocks) == 1
        # "Store 1, Store 2" are not periods, though "Sales 1, Sales 2" are.
        if words.heading(word).topic in words.QUANTITIES
        or not (word and all(label.removeprefix("period-").isdigit() for label in block.values()))
    }
    scores = {w: score for w, score in scores.items() if not words.is_other_quantity(w)} or scores
    best = [word for word, score in scores.items() if max(scores.values()) - score < CLOSE]
    if len(best) > 1:
        raise InputError(
            f"{table.name} has periods for both {best[0]!r} and {best[1]!r}; "
            "say which is demand with --demand-column."
        )
    return best[0] if best else None


def _family(text: str) -> str:
    """The kind of a label, where spellings of the same length of period count as one."""
    if (label := parse_label(text)) and label.stem == "quarter":
        return "quarter"
    return _FAMILIES.get(kind_of(text), kind_of(text))


def _counts_up(labels: list[str]) -> bool:
    """Whether bare numbers are small and close together, as periods are and codes are not."""
    numbers = np.unique([float(label) for label in labels if re.fullmatch(r"[+-]?[\d.]+", label)])
    return bool(len(numbers) and np.ptp(numbers) < 2 * len(numbers) and abs(numbers).min() < 1000)


def _shape(name: str) -> str:
    """A header's pattern of letters and digits: "Jan-24" is "a-99"."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d", "9", name))
