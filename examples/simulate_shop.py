"""Write the simulated bicycle shop that ships with priorcast: python simulate_shop.py FOLDER

Demand drifts, has seasons and promotions, and is negative binomial. The stock on hand and the open
orders are what a buyer would have who kept a few months of average sales, whatever the season.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

HISTORY, AHEAD = 36, 12
MONTHS = pd.period_range("2023-01", periods=HISTORY + AHEAD, freq="M")


class Family(NamedTuple):
    supplier: str
    monthly: float
    dispersion: float
    swing: float
    peak_month: int
    cost: float
    pack: int
    minimum: int
    products: str


LEAD_DAYS = {"Rubber Goods": 21, "Lamps & Locks": 45, "Workshop Supplies": 10, "Drive Parts": 60}
FAMILIES = {
    "Tubes": Family(
        *("Rubber Goods", 60, 2.5, 0.35, 6, 2.4, 25, 50),
        "Inner tube 20 in, Inner tube 26 in, Inner tube 27.5 in, Inner tube 29 in, "
        "Inner tube 700x25, Inner tube 700x35",
    ),
    "Tyres": Family(
        *("Rubber Goods", 16, 2.0, 0.4, 5, 15, 5, 10),
        "City tyre 26 in, City tyre 700x35, Road tyre 700x25, Road tyre 700x28, "
        "Trail tyre 27.5 in, Trail tyre 29 in, Gravel tyre 700x45",
    ),
    "Lights": Family(
        *("Lamps & Locks", 18, 2.0, 0.9, 11, 11, 6, 12),
        "Front light 300 lm, Front light 400 lm USB-C, Front light 800 lm, Rear light, "
        "Dynamo light, Helmet light, Spoke reflectors",
    ),
    "Locks": Family(
        *("Lamps & Locks", 10, 1.8, 0.15, 9, 17, 4, 0),
        "Cable lock, Chain lock, D-lock, Folding lock, Frame lock",
    ),
    "Summer": Family(
        *("Workshop Supplies", 14, 2.0, 1.0, 7, 5, 12, 0),
        "Bottle 500 ml, Bottle 750 ml, Bottle cage, Summer gloves, Sunglasses",
    ),
    "Workshop": Family(
        *("Workshop Supplies", 30, 3.0, 0.1, 4, 3.5, 10, 0),
        "Brake cable, Gear cable, Rim brake pads, Disc brake pads, Chain oil, Puncture kit, "
        "Bar tape, Tyre levers",
    ),
    "Spares": Family(
        *("Drive Parts", 0.6, 1.3, 0.0, 1, 55, 1, 0),
        "Rear derailleur, Front derailleur, Bottom bracket, Crankset, Freehub body, Hub gear, "
        "Cassette 11-speed, Disc calliper, E-bike charger, E-bike display",
    ),
}
PROMOTED = ("Tyres", "Lights", "Locks")
PLANNED = {"D-lock": "2026-02", "Chain lock": "2026-02", "City tyre 700x35": "2026-03"}
OLD, SUCCESSOR = "Front light 300 lm", "Front light 400 lm USB-C"
DISCONTINUED = "Cable lock"
FIRST_MONTH = {SUCCESSOR: "2025-08", "Gravel tyre 700x45": "2025-11"}
STATUS = {OLD: "Discontinued", DISCONTINUED: "Discontinued", "Gravel tyre 700x45": "New"}
# Nobody has marked the bar tape in the item list.
LAST_MONTH = {OLD: "2025-07", DISCONTINUED: "2025-09", "Bar tape": "2025-04"}


def demand_of(product: str, name: str, random: np.random.Generator) -> pd.DataFrame:
    family = FAMILIES[name]
    promotion = (random.random(len(MONTHS)) < 0.1) & (name in PROMOTED)
    promotion[HISTORY:] = MONTHS[HISTORY:].astype(str) == PLANNED.get(product)
    season = family.swing * np.cos(2 * np.pi * (MONTHS.month - family.peak_month) / 12)
    level = random.normal(0, 0.5) + random.normal(0, 0.05, len(MONTHS)).cumsum()
    mean = family.monthly * np.exp(level + season + random.normal(0.6, 0.15) * promotion)
    units = random.negative_binomial(mean / (family.dispersion - 1), 1 / family.dispersion)
    return pd.DataFrame({"Quantity": units, "Promotion": promotion.astype(int)}, MONTHS)


def buy(sold: np.ndarray, family: Family) -> tuple[int, list[tuple[pd.Timestamp, int]]]:
    """The stock today and the orders under way. What the shelf lacks is fetched from elsewhere."""
    days = LEAD_DAYS[family.supplier]
    stock, coming = 3 * int(sold[0]), []
    for at, month in enumerate(MONTHS[HISTORY - len(sold) : HISTORY]):
        average = sold[max(at - 6, 0) : max(at, 1)].mean()
        wanted = (days / 30 + 2) * average - stock - sum(units for _, units in coming)
        if wanted > 0:
            units = family.pack * int(np.ceil(max(wanted, family.minimum) / family.pack))
            coming.append((month.start_time + pd.Timedelta(days=days + 14), units))
        stock += sum(units for due, units in coming if due <= month.end_time)
        coming = [(due, units) for due, units in coming if due > month.end_time]
        stock = max(stock - int(sold[at]), 0)
    return stock, coming


def simulate(seed: int = 1) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(seed)
    products = [
        (f"{name[:3].upper()}-{number:02}", product, name)
        for name, family in FAMILIES.items()
        for number, product in enumerate(family.products.split(", "), 1)
    ]
    demand = {product: demand_of(product, name, random) for _, product, name in products}
    demand[SUCCESSOR] = demand[OLD]
    codes = {product: code for code, product, _ in products}
    sales, items, orders = [], [], []
    for code, product, name in products:
        family, life = FAMILIES[name], demand[product][FIRST_MONTH.get(product) :]
        on_sale = life.index <= LAST_MONTH.get(product, MONTHS[-1])
        life = life.mul(on_sale, axis=0)
        stock, coming = buy(life["Quantity"][: MONTHS[HISTORY - 1]].to_numpy(), family)
        sales.append(life.rename_axis("Month").reset_index().assign(Item=code))
        orders += [{"item": code, "due": due.date(), "quantity": units} for due, units in coming]
        items.append(
            {
                "Item": code,
                "Description": product,
                "Supplier": family.supplier,
                "Family": name,
                "On hand": stock,
                "Lead time (days)": LEAD_DAYS[family.supplier],
                "Pack size": family.pack,
                "Minimum order": family.minimum or "",
                "Unit cost": f"{family.cost * random.lognormal(0, 0.35):.2f}",
                "Status": STATUS.get(product, "Active"),
                "Replaced by": codes[SUCCESSOR] if product == OLD else "",
            }
        )
    rows = pd.concat(sales).sort_values("Month", kind="stable")
    return {
        "sales.csv": export(rows, HISTORY),
        "items.csv": pd.DataFrame(items),
        "open_orders.csv": pd.DataFrame(orders).sort_values("due", kind="stable"),
        "sales_next_month.csv": export(rows, HISTORY + 1),
    }


def export(rows: pd.DataFrame, months: int) -> pd.DataFrame:
    """The months so far, and then the promotions that are planned, with no quantity."""
    past = rows["Month"] < MONTHS[months]
    rows = rows.assign(Quantity=rows["Quantity"].astype("Int64").where(past))
    return rows.loc[past | (rows["Promotion"] == 1), ["Month", "Item", "Quantity", "Promotion"]]


if __name__ == "__main__":
    for file, table in simulate().items():
        table.to_csv(Path(sys.argv[1]) / file, index=False)
