"""The models with one prior for each month."""

from priorcast.forecasters.expected_value import ExpectedValue, ExpectedValueAR
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("expected-value", ExpectedValue)
    register("expected-value-ar", ExpectedValueAR)
