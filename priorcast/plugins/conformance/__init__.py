"""Checks that a forecaster or an optimiser keeps its contract."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from priorcast.errors import PluginError, collected_warnings
from priorcast.plugins.conformance import capabilities, forecasters, optimizers
from priorcast.plugins.conformance.covariates import with_simulated_covariates
from priorcast.plugins.entry import Kind
from priorcast.plugins.files import describe_failure
from priorcast.plugins.registry import Registry, registry_or_default


def check_forecaster(forecaster: Any, *, registry: Registry | None = None) -> list[str]:
    """Check a forecaster, given by name or as an object, and return the checks that it passed.

    Raises `PluginError`, with what to mend for every check that it failed.
    """
    return _check("forecaster", forecaster, registry, _forecaster_checks)


def check_optimizer(optimizer: Any, *, registry: Registry | None = None) -> list[str]:
    """Check an optimiser, as `check_forecaster` does a forecaster."""
    return _check("optimizer", optimizer, registry, lambda _: optimizers.CHECKS)


Checks = Mapping[str, Callable[[Any], None]]


def _forecaster_checks(model: Any) -> Checks:
    declared = {
        f"{kind.__name__} is real": check
        for kind, check in capabilities.CHECKS.items()
        if isinstance(model, kind)
    }
    return forecasters.CHECKS | declared


def _check(
    kind: Kind, choice: Any, registry: Registry | None, checks_for: Callable[[Any], Checks]
) -> list[str]:
    registry = registry_or_default(registry)
    checks = checks_for(registry.build(kind, choice))
    failed: dict[str, list[str]] = {}
    for name, check in checks.items():
        try:
            with collected_warnings():  # the odd data provokes them on purpose
                check(with_simulated_covariates(registry.build(kind, choice)))
        except Exception as error:
            failed.setdefault(describe_failure(error), []).append(name)
    if failed:
        lines = [f"- {', '.join(names)}: {message}" for message, names in failed.items()]
        count = f"{sum(map(len, failed.values()))} of {len(checks)} checks"
        raise PluginError("\n".join([f"{registry.name_of(kind, choice)} failed {count}.", *lines]))
    return list(checks)
