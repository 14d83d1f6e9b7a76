"""`write_report`: from a file to one page."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.companions.files import companion_paths, paths_among
from priorcast.data.reading import Source, read
from priorcast.data.writing import atomic, check_target
from priorcast.errors import collected_warnings, overheard, plural
from priorcast.evaluation.backtesting.choices import Models, choose_models
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.pooled.shared_learning import sharing
from priorcast.forecasting.models import warn_of_unused_columns
from priorcast.inventory.options import ReportOptions, spelled_out, split
from priorcast.inventory.ordering.deliveries import Deliveries
from priorcast.inventory.ordering.job import open_orders_of
from priorcast.inventory.ordering.order_sheet import (
    find_customer_orders,
    opened_early,
    unused_sheet_notes,
)
from priorcast.inventory.planning import SHEETS, SOURCES
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.suppliers.files import supplier_files
from priorcast.inventory.suppliers.settling import with_suppliers
from priorcast.metrics import CRPS
from priorcast.plugins.registry import registry_or_default
from priorcast.report.attention import concerns
from priorcast.report.findings import Findings
from priorcast.report.forecasts import check_size, forecast_ahead, forecast_recent
from priorcast.report.model_choice import compare_models
from priorcast.report.page import render
from priorcast.report.stocking import set_stock, settle_terms
from priorcast.results import Result

_SUFFIXES = (".html", ".htm")


@spelled_out(ReportOptions)
def write_report(
    data: Source,
    path: str | Path,
    *,
    models: Models | None = None,
    horizon: int = 12,
    **options: Unpack[ReportOptions],
) -> Result:
    """Write one HTML page that works offline: the order, the forecasts and how they were tested.

    Where the stock on hand is known, the numbers are those of `priorcast.order`. Otherwise the
    page shows the levels of `priorcast.stock`, and no order.

    Parameters
    ----------
    data
        The sales: anything that `priorcast.read` takes.
    path
        The page, whose name ends in .html. It is written whole or not at all.
    models
        They are compared as in `priorcast.backtest`. The best is used, or `pooled` if it took part
        and was not clearly beaten.
    horizon
        Periods to forecast.
    review, lead_time, fill_rate, service_level, holding_cost, shortage_cost, definition
        As for `priorcast.order`.
    lost_sales, scope, sell_within, price, on_hand, on_order, open_orders, customer_orders
        As for `priorcast.order`.
    purchases, closures
        As for `priorcast.stock`.
    pack_size, min_order, supplier, min_value, max_value, load, min_load, max_load, draws
        As for `priorcast.order`.
    params
        A tuned-parameter file, which is used, or joins `models` if those are given. Or a mapping
        of parameters, each of which is set on every model that has it.
    seed, registry, jobs, client, **read_options
        As for `priorcast.forecast`.

    Returns
    -------
    Result
        The page's table of items: `item, class, recent, mean, q0.1, q0.9, review, lead_time,
        order_up_to`, the expected service and stock, `attention, reason`, and the order's columns.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     result = write_report([4, 6, 5, 5], f"{folder}/report.html", models="poisson")
    >>> result.table["order_up_to"].tolist()
    [14]
    """
    own, reading = split(ReportOptions, options)
    horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
    Terms.of(**own)  # a wrong option fails before anything is read
    inputs = [*paths_among([data, models, *map(own.get, SOURCES)]), *companion_paths(reading)]
    check_target(path, inputs=inputs, suffixes=_SUFFIXES)
    source = Path(data) if isinstance(data, str | Path) and str(data) not in ("", "-") else None
    own["registry"], params = registry_or_default(own["registry"]), own.pop("params")
    run = {key: own[key] for key in ("seed", "registry", "jobs", "client")}
    if models is None and isinstance(params, str | Path):
        models = Path(params)
    built = choose_models(models, CRPS(), run["seed"], run["registry"], params)
    entrants = {label: sharing(model, "nothing") for label, model in built.items()}

    with overheard() as of_reading:
        own["open_orders"], reading = opened_early(own["open_orders"], data, reading)
        panel = read(data, **reading)
        check_size(panel, horizon)
        files = supplier_files(own["purchases"], own["closures"], data, reading)
        open_orders = open_orders_of(data, own, reading, files)
        booked = find_customer_orders(own["customer_orders"], data, reading, open_orders)
        of_sheets = unused_sheet_notes(data, reading, **{key: own[key] for key in SHEETS})
        own |= {"open_orders": open_orders, "customer_orders": booked, **files._asdict()}
        terms = settle_terms(panel, own)
    catalogue = open_catalogue(panel, {}, jobs=run["jobs"], client=run["client"])
    with collected_warnings():
        terms = with_suppliers(terms, catalogue, files)
    notes = [*panel.notes, *terms.notes, *of_sheets]
    for file in filter(None, [open_orders, booked]):
        with collected_warnings():  # `order` gives them; a mistake should not wait for it
            notes += Deliveries.read(file, catalogue, terms.packing).notes
    with overheard() as of_testing:
        choice = compare_models(panel, entrants, horizon, run)
    with overheard() as of_planning:
        model, test, recent = entrants[choice.model], choice.backtest, None
        warn_of_unused_columns(choice.model, model, reading)
        prices = None if terms.price is None else terms.prices(panel)
        forecasts = forecast_ahead(catalogue, model, horizon, prices)
        if test and not choice.is_fit:
            recent = forecast_recent(catalogue.finished(), model, test.horizon)
        stocking = set_stock(panel, model, terms, own, reading)

    failures = {**stocking.result.failures, **forecasts.failures}
    warnings = of_reading + of_planning
    findings = Findings(
        source=source.name if source else "",
        panel=panel,
        choice=choice,
        forecasts=forecasts,
        stocking=stocking,
        concerns=concerns(panel, stocking.result.table, recent, failures, warnings),
        notes=notes,
        warnings=warnings,
        test_warnings=of_testing,
    )
    page = render(findings)
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return Result(
        _table=findings.table,
        _source=source and source.resolve(),
        _companions=inputs,
        notes=_notes(findings),
        failures=failures,
    )


def _notes(findings: Findings) -> tuple[str, ...]:
    panel, choice, stocking = findings.panel, findings.choice, findings.stocking
    made = "the order" if stocking.is_order else "levels"
    notes = [
        *findings.notes,
        choice.backtest.verdict if choice.backtest else f"No model was tested. {choice.obstacle}",
        f"Forecasts and {made} from {choice.model}: {stocking.terms.describe(panel)}.",
    ]
    if not stocking.is_order:
        notes.append("No stock on hand was found, so there is no order; name it with --on-hand.")
    return (*notes, f"To look at: {len(findings.called):,} of {plural(len(panel), 'item')}.")
