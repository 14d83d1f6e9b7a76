"""What a reader must know of a score: what did not match, and what was compared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.errors import plural, some_of, warn
from priorcast.evaluation.scoring.chunk import Rules
from priorcast.evaluation.scoring.sources import NO_FORECAST, ONLY_OTHERS, UNKNOWN
from priorcast.evaluation.tally import unscored_notes


def say_unmatched(table: pd.DataFrame) -> list[str]:
    """Notes on periods. Items are warned of, as leaving them out can change the result."""
    alike: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for (label, reason), names in table.groupby(["model", "reason"], sort=False)["name"]:
        alike.setdefault((str(reason), tuple(names)), []).append(str(label))
    notes = []
    for (reason, names), labels in alike.items():
        whose = some_of(labels)
        if reason == UNKNOWN:
            warn(f"Left out the codes of {whose} that match no single item of the sales", names)
        elif reason == NO_FORECAST:
            warn(f"Left out the items of the sales that have no forecast in {whose}", names)
        elif reason == ONLY_OTHERS:
            notes.append(
                f"Left out {plural(len(names), 'period')} not in {whose}: {some_of(names)}."
            )
        else:
            span = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
            notes.append(f"Left out {plural(len(names), 'period')} of {whose} {reason}: {span}.")
    return notes


def cell_notes(
    counts: Counter[str], unshared: Counter[str], columns: Collection[int], sample: Panel
) -> Iterator[str]:
    if counts["scored"]:
        span = sample.calendar._span(min(columns), max(columns))
        each = " each" if len(unshared) > 1 else ""
        yield (
            f"Scored {plural(counts['scored'], 'forecast')}{each}, for "
            f"{plural(counts['items_scored'], 'item')} in "
            f"{plural(len(columns), sample.calendar.freq)}: {span}."
        )
    if +unshared:
        each = some_of(f"{count:,} of {label}" for label, count in (+unshared).items())
        yield f"To compare like with like, left out what another forecast lacks: {each}."
    yield from unscored_notes(counts)
    if counts["from_other_origins"]:
        yield (
            "The forecasts do not all start in the same period, which favours the later ones. "
            "Each one's value added is over a naive forecast from its own start."
        )
    if counts["without_naive"]:
        yield (
            f"Value added leaves out {plural(counts['without_naive'], 'forecast')} with no "
            "earlier sales to make a naive one from."
        )


def metric_notes(rules: Rules, shown: Collection[str]) -> Iterator[str]:
    """Why some cells of the table are empty."""
    alike: dict[tuple[bool, tuple[str, ...]], list[str]] = {}
    for label, usable in rules.usable.items():
        if lacking := tuple(name for name in shown if name not in usable):
            alike.setdefault((bool(rules.entries[label].levels), lacking), []).append(label)
    for (has_quantiles, lacking), labels in alike.items():
        why = "the stated quantiles are not enough" if has_quantiles else "no quantiles are stated"
        yield f"No {', '.join(lacking)} for {some_of(labels)}: {why}."


def value_added_verdict(metric: str, value_added: pd.DataFrame) -> Iterator[str]:
    for row in value_added.dropna(subset="value_added").to_dict("records"):
        gain, low, high = row["value_added"], row["low"], row["high"]
        if gain == 0:
            yield f"{row['model']} ties with a naive forecast."
            continue
        ends = sorted([low, high] if gain > 0 else [-low, -high])
        interval = "" if np.isnan(low) else f" (95% interval {ends[0]:.3g} to {ends[1]:.3g})"
        doubt = ", which may be chance" if ends[0] <= 0 else ""
        yield (
            f"{row['model']} {'beats' if gain > 0 else 'is worse than'} a naive forecast by "
            f"{abs(gain):.3g}{interval} in {metric}{doubt}."
        )


def adjustments_verdict(errors: pd.DataFrame) -> Iterator[str]:
    """Whether a buyer's adjustments brought each forecast nearer to the sales."""
    for label, own in errors.groupby("model", sort=False):
        gains, missed = own["unadjusted_missed_by"] - own["missed_by"], own["missed_by"].sum()
        effect = {1: "helped", -1: "hurt", 0: "made no difference"}[int(np.sign(gains.sum()))]
        worst = f", {own['item'][gains.idxmin()]} the most" if (gains < 0).any() else ""
        yield (
            f"The adjustments in {label} {effect}: where they applied, it missed by "
            f"{missed:,.1f} units, against {missed + gains.sum():,.1f} "
            f"without them. They improved {plural(int((gains > 0).sum()), 'item')} and worsened "
            f"{(gains < 0).sum():,}{worst}."
        )
