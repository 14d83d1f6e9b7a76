"""The keywords of `stock`, `order`, `replay` and `write_report`, each declared once.

A job takes `**options: Unpack[...]`, which type checkers and editors understand. `spelled_out`
shows the same keywords to `help()` and `inspect.signature`, in the order of the groups.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypedDict, TypeVar, cast

from priorcast.data.reading import ReadOptions, Source
from priorcast.forecasting.models import Params
from priorcast.inventory.policy.term import ONE_PERIOD, PerItem
from priorcast.plugins.registry import Registry

Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULTS: dict[str, Any] = {
    "review": ONE_PERIOD,
    "lead_time": ONE_PERIOD,
    "definition": "volume",
    "lost_sales": False,
    "scope": "item",
    "compare": False,
    "draws": 1_000,
}
"""Every other option is None by default."""


class Service(TypedDict, total=False):
    review: PerItem
    lead_time: PerItem
    fill_rate: PerItem | None
    service_level: PerItem | None


class Costs(TypedDict, total=False):
    holding_cost: PerItem | None
    shortage_cost: PerItem | None


class Rules(TypedDict, total=False):
    definition: str
    lost_sales: bool
    scope: str
    sell_within: PerItem | None
    purchases: Source | None
    closures: Source | None
    price: PerItem | None


class Position(TypedDict, total=False):
    on_hand: PerItem | None
    on_order: PerItem | None


class OrderFiles(TypedDict, total=False):
    open_orders: Source | None
    customer_orders: Source | None


class Packs(TypedDict, total=False):
    pack_size: PerItem | None
    min_order: PerItem | None


class Limits(TypedDict, total=False):
    supplier: str | None
    min_value: PerItem | None
    max_value: float | None
    load: PerItem | None
    min_load: PerItem | None
    max_load: PerItem | None


class Documents(TypedDict, total=False):
    documents: str | Path | None
    ship_to: str | None
    currency: str | None
    order_number: str | None


class Comparison(TypedDict, total=False):
    compare: bool


class Run(ReadOptions, total=False):
    draws: int
    params: Params | None
    seed: int | None
    registry: Registry | None
    jobs: int | None
    client: Any


class StockOptions(Service, Rules, Position, Comparison, Run, total=False):
    output: str | Path | None


class _Buying(Service, Costs, Rules, Position, OrderFiles, Packs, Limits):
    """All that decides an order."""


class OrderOptions(_Buying, Documents, Comparison, Run, total=False):
    output: str | Path | None


class ReplayOptions(Service, Costs, Rules, Packs, Run):
    """Nothing that holds only today, such as the stock."""


class ReportOptions(_Buying, Run):
    """Those of an order, without its documents and its comparison of formulas."""


def only(kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option that `kind` declares, other than for reading: as given, or its default."""
    names = (name for name in kind.__annotations__ if name not in ReadOptions.__annotations__)
    return {name: options.get(name, DEFAULTS.get(name)) for name in names}


def split(kind: type, options: Mapping[str, Any]) -> tuple[dict[str, Any], ReadOptions]:
    """A job's own options, and the rest. Those go to the reader, which refuses a misspelt one."""
    own = only(kind, options)
    return own, cast("ReadOptions", {k: value for k, value in options.items() if k not in own})


def spelled_out(kind: type) -> Callable[[Function], Function]:
    """Show a function's `**options` as the keywords of `kind`. The function is not wrapped."""

    def with_signature(job: Function) -> Function:
        signature = inspect.signature(job)
        *parameters, rest = signature.parameters.values()
        keyword = rest.replace(kind=rest.KEYWORD_ONLY)
        for name, default in only(kind, {}).items():
            hint = kind.__annotations__[name].__forward_arg__
            parameters.append(keyword.replace(name=name, default=default, annotation=hint))
        parameters.append(rest.replace(name="read_options", annotation="Unpack[ReadOptions]"))
        job.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return job

    return with_signature
