"""The sampled forecasters one month ahead, on the last 36 months of hospital.csv.

python benchmarks/mcmc_accuracy.py DATA_FOLDER [--windows 12]
"""

import argparse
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


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--windows", type=int, default=12)
    options = parser.parse_args()
    panel = priorcast.read(options.folder / "hospital.csv")
    recent = panel.window(panel.periods - 36, panel.periods)
    metrics = ["mape", "wql", "coverage"]
    print(priorcast.backtest(recent, MODELS, windows=options.windows, metrics=metrics, jobs=1))


if __name__ == "__main__":
    main()
