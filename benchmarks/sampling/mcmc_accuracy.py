"""The sampled forecasters one month ahead, on the last 36 months of hospital.csv."""

from pathlib import Path

import priorcast
from priorcast.forecasters import GaussianRegression, PoissonRegression

PUBLISHED = {"prior": "flat", "trend": 3, "harmonics": 1, "damping": 1, "ceiling": None}
MODELS = {
    "gaussian-regression": "gaussian-regression",
    "poisson-regression": "poisson-regression",
    "poisson-regression, negative binomial": PoissonRegression(negative_binomial=True),
    "gamma-poisson-gibbs": "gamma-poisson-gibbs",
    "gaussian-regression, flat cubic": GaussianRegression(**PUBLISHED),
    "poisson-regression, flat cubic": PoissonRegression(**PUBLISHED),
    "mean": "mean",
    "ses": "ses",
}


def main(data: Path, windows: int = 12):
    panel = priorcast.read(data / "hospital.csv")
    recent = panel.window(panel.periods - 36, panel.periods)
    metrics = ["mape", "wql", "coverage"]
    print(priorcast.backtest(recent, MODELS, windows=windows, metrics=metrics, jobs=1))
