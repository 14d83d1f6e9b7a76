"""Naming a forecaster, an optimiser or a metric in the default registry."""

from __future__ import annotations

from typing import Any

from priorcast.plugins.registry import register_by_default


def register_forecaster(name: str, target: Any = None, *, replace: bool = False) -> Any:
    """Give a forecaster a name in the default registry; also a decorator.

    A function's keyword arguments are its parameters. It may also ask for `horizon`, `covariates`
    and `rng` by name. It returns means, a mapping from levels to quantiles, or samples as draws ×
    periods.

    Parameters
    ----------
    name
        With no spaces, commas, colons or '='.
    target
        A class, an instance, or a function of one item's history. Leave it out to decorate one.
    replace
        Whether a name that is taken may be given again, as when a notebook cell is run twice.

    Returns
    -------
    object
        `target` itself, or the decorator.

    Examples
    --------
    >>> import priorcast
    >>> @priorcast.register_forecaster("last-few", replace=True)
    ... def last_few(history, *, window: int = 6):
    ...     return history[-window:].mean()
    >>> result = priorcast.forecast([1, 5, 7], "last-few", horizon=1, params={"window": 2})
    >>> result.table["mean"].tolist()
    [6.0]
    """
    return register_by_default("forecaster", name, target, replace)


def register_optimizer(name: str, target: Any = None, *, replace: bool = False) -> Any:
    """Give an optimiser a name in the default registry; also a decorator.

    Parameters
    ----------
    name
        With no spaces, commas, colons or '='.
    target
        A class or an instance with a `minimize` method. Leave it out to decorate one.
    replace
        Whether a name that is taken may be given again, as when a notebook cell is run twice.

    Returns
    -------
    object
        `target` itself, or the decorator.

    Examples
    --------
    >>> from priorcast.optimizers import Tabu
    >>> from priorcast.plugins import default_registry
    >>> _ = register_optimizer("my-search", Tabu(), replace=True)
    >>> default_registry().build("optimizer", "my-search") == Tabu()
    True
    """
    return register_by_default("optimizer", name, target, replace)


def register_metric(name: str, target: Any = None, *, replace: bool = False) -> Any:
    """Give a metric a name in the default registry; also a decorator.

    Parameters
    ----------
    name
        With no spaces, commas, colons or '='.
    target
        A `Metric`, or a function of the actual demand and the forecast's mean that gives the loss
        in each cell. Leave it out to decorate one.
    replace
        Whether a name that is taken may be given again, as when a notebook cell is run twice.

    Returns
    -------
    object
        `target` itself, or the decorator.

    Examples
    --------
    >>> import priorcast
    >>> _ = register_metric("miss", lambda actual, mean: abs(actual - mean), replace=True)
    >>> priorcast.backtest([1, 2, 4, 7], "naive", windows=2, metric="miss").table["miss"].tolist()
    [2.5]
    """
    return register_by_default("metric", name, target, replace)
