"""Checks that a forecaster or an optimiser keeps its contract."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from priorcast.errors import PluginError, collected_warnings
from priorcast.plugins.conformance import capabilities, forecasters, optimizers
from priorcast.plugins.entry import Kind
from priorcast.plugins.files import describe_failure
from priorcast.plugins.registry import Registry, registry_or_default


def check_forecaster(forecaster: Any, *, registry: Registry | None = None) -> list[str]:
    """Check that a forecaster keeps its contract, here and in another process.

    Parameters
    ----------
    forecaster
        A name, a class, an instance or a function.
    registry
        Where a name is looked up, if not in the default registry.

    Returns
    -------
    list of str
        The checks that it passed.

    Raises
    ------
    PluginError
        With what to mend, for every check that it failed.

    Examples
    --------
    >>> "repeatable" in check_forecaster(lambda history: history.mean())
    True
    """
    return _check("forecaster", forecaster, registry_or_default(registry))


def check_optimizer(optimizer: Any, *, registry: Registry | None = None) -> list[str]:
    """Check that an optimiser keeps its contract, here and in another process.

    Parameters
    ----------
    optimizer
        A name, a class or an instance.
    registry
        Where a name is looked up, if not in the default registry.

    Returns
    -------
    list of str
        The checks that it passed.

    Raises
    ------
    PluginError
        With what to mend, for every check that it failed.

    Examples
    --------
    >>> "repeatable" in check_optimizer("tabu")
    True
    """
    return _check("optimizer", optimizer, registry_or_default(registry))


def _checks_for(kind: Kind, built: Any) -> Mapping[str, Callable[[Any], None]]:
    if kind == "optimizer":
        return optimizers.CHECKS
    declared = [each for each in capabilities.CHECKS if isinstance(built, each)]
    return forecasters.CHECKS | {f"{x.__name__} is real": capabilities.CHECKS[x] for x in declared}


def _check(kind: Kind, choice: Any, registry: Registry) -> list[str]:
    checks = _checks_for(kind, registry.build(kind, choice))
    failed: dict[str, list[str]] = {}
    for name, check in checks.items():
        try:
            with collected_warnings():  # the odd data provokes them on purpose
                check(forecasters.with_simulated_covariates(registry.build(kind, choice)))
        except Exception as error:
            failed.setdefault(describe_failure(error), []).append(name)
    if failed:
        lines = [f"- {', '.join(names)}: {message}" for message, names in failed.items()]
        count = f"{sum(map(len, failed.values()))} of {len(checks)} checks"
        raise PluginError("\n".join([f"{registry.name_of(kind, choice)} failed {count}.", *lines]))
    return list(checks)
