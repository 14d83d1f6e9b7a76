"""The baselines."""

from priorcast.forecasters.baselines.empirical import Empirical
from priorcast.forecasters.baselines.seasonal import SeasonalNaive
from priorcast.forecasters.baselines.simple import Mean, Naive, Zero
from priorcast.forecasters.baselines.smoothing import SBA, SES, TSB, Croston
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("zero", Zero)
    register("naive", Naive)
    register("seasonal-naive", SeasonalNaive)
    register("mean", Mean)
    register("empirical", Empirical)
    register("ses", SES)
    register("croston", Croston)
    register("sba", SBA)
    register("tsb", TSB)
