"""A forecaster and a metric that a few freak orders cannot move, as an installable plugin."""

import priorcast


def trimmed_mean(history, *, window: int = 12, cut: float = 0.1):
    """The recent mean, without the highest and the lowest periods."""
    # Imported here, as every run of priorcast loads this module.
    from scipy.stats import trim_mean

    return trim_mean(history[-window:], cut)


def capped_error(actual, forecast):
    """The absolute error, but no more than the forecast and one unit."""
    return abs(actual - forecast).clip(max=forecast + 1)


@priorcast.hookimpl
def register_forecasters(register):
    register("trimmed-mean", trimmed_mean)


@priorcast.hookimpl
def register_metrics(register):
    register("capped-error", capped_error)
