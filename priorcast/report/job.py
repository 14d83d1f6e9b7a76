"""`write_report`: from a file to one page."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.paths import is_folder
from priorcast.data.reading import ReadOptions, Source, read
from priorcast.data.writing import atomic, check_target
from priorcast.errors import InputError, PriorcastWarning, collected_warnings, plural, warn_again
from priorcast.evaluation.backtesting.choices import Models, choose_models
from priorcast.execution.catalogue import open_catalogue
from priorcast.inventory.policy.term import PerItem
from priorcast.inventory.policy.terms import DEFAULT_DRAWS, Terms
from priorcast.plugins.registry import Registry, registry_or_default
from priorcast.report.attention import concerns
from priorcast.report.findings import Findings
from priorcast.report.outlook import check_size, look_ahead, look_back
from priorcast.report.page import render
from priorcast.report.stocking import check_columns, set_stock
from priorcast.report.trial import error_metric, try_models
from priorcast.results import Result

_SUFFIXES = (".html", ".htm")


def write_report(
    data: Source,
    path: str | Path,
    *,
    models: Models | None = None,
    horizon: int = 12,
    review: PerItem = 1,
    lead_time: PerItem = 1,
    fill_rate: PerItem | None = None,
    service_level: PerItem | None = None,
    definition: str = "volume",
    lost_sales: bool = False,
    scope: str = "item",
    price: PerItem | None = None,
    on_hand: PerItem | None = None,
    on_order: PerItem | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Result:
    """Write one HTML page that works offline, and return its table of items.

    `models` are compared as in `backtest`. The forecasts and stock levels come from the best,
    or from `pooled` if it took part and was not clearly beaten. The stock options are those of
    `stock`. The page is written whole or not at all, and never over the input.
    """
    horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
    policy: dict[str, Any] = {
        "review": review,
        "lead_time": lead_time,
        "fill_rate": fill_rate,
        "service_level": service_level,
        "definition": definition,
        "lost_sales": lost_sales,
        "scope": scope,
        "price": price,
        "draws": draws,
    }
    position = {"on_hand": on_hand, "on_order": on_order}
    terms = Terms.of(policy)
    check_target(path, inputs=[data], suffixes=_SUFFIXES)
    source = Path(data) if isinstance(data, str | Path) and str(data) not in ("", "-") else None
    if source is not None and is_folder(source):
        raise InputError(f"{data} is a folder, but a report is of one file; give a file in it.")
    registry = registry_or_default(registry)
    run = {"seed": seed, "registry": registry, "jobs": jobs, "client": client}

    with _overheard() as of_reading:
        panel = read(data, **read_options)
    check_size(panel, horizon)
    check_columns(panel, terms)
    entrants = choose_models(models, error_metric(panel), seed, registry)
    with _overheard() as of_testing:
        trial = try_models(panel, entrants, horizon, run)
    with _overheard() as of_planning:
        model, test = entrants[trial.model], trial.backtest
        catalogue = open_catalogue(panel, {}, jobs=jobs, client=client)
        outlook = look_ahead(catalogue, model, horizon)
        hindsight = look_back(catalogue, model, test.horizon) if test else None
        stocking = set_stock(panel, model, policy, position, run)

    failures = {**stocking.levels.failures, **outlook.failures}
    findings = Findings(
        source=source.name if source else "",
        panel=panel,
        trial=trial,
        outlook=outlook,
        stocking=stocking,
        concerns=concerns(panel, hindsight, failures, [*of_reading, *of_planning]),
        warnings=[*map(str, of_reading + of_planning), *(f"In the test: {w}" for w in of_testing)],
    )
    page = render(findings)
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return Result(
        _table=findings.table,
        _source=source and source.resolve(),
        notes=_notes(findings),
        failures=failures,
    )


@contextmanager
def _overheard() -> Iterator[list[PriorcastWarning]]:
    """Give the block's warnings, merged, to the user and to the list that is yielded."""
    merged: list[PriorcastWarning] = []
    try:
        with collected_warnings() as heard:
            yield merged
    finally:
        with collected_warnings() as once:
            warn_again(heard)
        merged += once
        warn_again(once)


def _notes(findings: Findings) -> tuple[str, ...]:
    panel, trial = findings.panel, findings.trial
    flagged = len(findings.concerns_by_row)
    return (
        *panel.notes,
        trial.backtest.verdict if trial.backtest else f"No model was tested. {trial.obstacle}",
        f"Forecasts and levels from {trial.model}: {findings.stocking.terms.describe(panel)}.",
        f"To look at: {flagged:,} of {plural(len(panel), 'item')}.",
    )
