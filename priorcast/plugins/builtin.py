"""The built-ins, registered through the same hooks as any other plugin."""

from priorcast import forecasters, metrics, optimizers
from priorcast.forecasters.adapted import libraries
from priorcast.optimizers.optuna import SAMPLERS
from priorcast.plugins.hooks import Register, hookimpl


@hookimpl
def register_forecasters(register: Register) -> None:
    register("pooled", forecasters.Pooled)
    register("poisson", forecasters.Poisson)
    register("gamma-poisson", forecasters.GammaPoisson)
    register("expected-value", forecasters.ExpectedValue)
    register("expected-value-ar", forecasters.ExpectedValueAR)
    register("gamma-poisson-gibbs", forecasters.GammaPoissonGibbs)
    register("gaussian-regression", forecasters.GaussianRegression)
    register("poisson-regression", forecasters.PoissonRegression)
    register("zero", forecasters.Zero)
    register("naive", forecasters.Naive)
    register("seasonal-naive", forecasters.SeasonalNaive)
    register("mean", forecasters.Mean)
    register("empirical", forecasters.Empirical)
    register("ses", forecasters.SES)
    register("croston", forecasters.Croston)
    register("sba", forecasters.SBA)
    register("tsb", forecasters.TSB)


@hookimpl
def register_adapters(register: Register) -> None:
    register("statsforecast.models", libraries.StatsforecastModels)
    register("sktime.forecasting", libraries.SktimeForecasters)
    register("sklearn", libraries.Regressors)
    register("lightgbm", libraries.Regressors)


@hookimpl
def register_optimizers(register: Register) -> None:
    register("tabu", optimizers.Tabu)
    for name in SAMPLERS:
        register(name, optimizers.Optuna(name))


@hookimpl
def register_metrics(register: Register) -> None:
    register("mape", metrics.MAPE)
    register("smape", metrics.SMAPE)
    register("wape", metrics.WAPE)
    register("mase", metrics.MASE)
    register("rmsse", metrics.RMSSE)
    register("rmse", metrics.RMSE)
    register("bias", metrics.Bias)
    register("wql", metrics.QuantileLoss)
    register("crps", metrics.CRPS)
    register("log-score", metrics.LogScore)
    register("coverage", metrics.Coverage)
    register("cost", metrics.Cost)
