"""The baselines."""

from priorcast.forecasters.baselines.simple import Mean, Naive, Zero
from priorcast.forecasters.baselines.smoothing import SBA, SES, TSB, Croston
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("zero", Zero)
    register("naive", Naive)
    register("mean", Mean)
    register("ses", SES)
    register("croston", Croston)
    register("sba", SBA)
    register("tsb", TSB)
