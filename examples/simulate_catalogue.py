"""Write the simulated catalogue that ships with priorcast: python simulate_catalogue.py FILE"""

import sys

import numpy as np
import pandas as pd

MONTHS = 36
# Family: items, typical monthly demand, variance over mean, seasonal swing, peak month, price
FAMILIES = {
    "filter": (12, 40.0, 2.0, 0.0, 0, 9.0),
    "wiper": (10, 25.0, 1.5, 0.7, 10, 14.0),
    "coolant": (10, 18.0, 1.5, 0.8, 6, 11.0),
    "sensor": (14, 1.2, 1.3, 0.0, 0, 85.0),
    "bolt": (14, 4.0, 9.0, 0.0, 0, 0.8),
}


def simulate(seed: int = 1) -> pd.DataFrame:
    """Drifting levels under negative binomial noise; some items start late, and some fade."""
    random, months, rows = np.random.default_rng(seed), np.arange(MONTHS), []
    labels = pd.period_range("2023-01", periods=MONTHS, freq="M").astype(str)
    for family, (items, typical, dispersion, swing, peak, price) in FAMILIES.items():
        season = swing * np.cos(2 * np.pi * (months - peak) / 12)
        for number in range(1, items + 1):
            drift = random.normal(0, 0.05, MONTHS).cumsum()
            fading = 0.12 * np.maximum(months - 18, 0) * (number % 7 == 0)
            mean = typical * np.exp(random.normal(0, 0.6) + drift + season - fading)
            demand = random.negative_binomial(mean / (dispersion - 1), 1 / dispersion)
            start = random.integers(20, MONTHS - 2) if number % 9 == 0 else 0
            rows.append(
                {
                    "item": f"{family}-{number:02}",
                    "family": family,
                    "lead_time": random.integers(1, 4),
                    "price": round(price * random.lognormal(0, 0.4), 2),
                    **dict(zip(labels[start:], demand[start:], strict=True)),
                }
            )
    return pd.DataFrame(rows).astype(dict.fromkeys(labels, "Int64"))


if __name__ == "__main__":
    simulate().to_csv(sys.argv[1], index=False)
