"""An analyst's three jobs and a buyer's order, on the simulated shop. `make demo` runs this.

Run it in a folder where `priorcast examples` has written its files.
"""

import inspect
import textwrap
import warnings

import numpy as np
import pandas as pd

import priorcast
from priorcast.errors import PriorcastWarning
from priorcast.report import write_report

SHOP = {"items": "items.csv", "group": "Family"}


def last_year(history, horizon):
    """Repeat the last twelve months, or the mean of a shorter history."""
    return np.resize(history[-12:], horizon) if len(history) >= 12 else history.mean()


def register() -> None:
    heading("1. Register a forecaster of your own")
    priorcast.register_forecaster("last-year", last_year, replace=True)
    priorcast.plugins.check_forecaster("last-year")
    print(inspect.getsource(last_year))
    print("priorcast.register_forecaster('last-year', last_year)")
    show(priorcast.forecast("sales.csv", "last-year", horizon=3, **SHOP).table.head(3), digits=0)
    say("The function returns only means. priorcast adds the 80% range, from q0.1 to q0.9.")


def tune() -> None:
    heading("2. Tune a built-in model on 2024, and test it on 2025")
    # The discount lets the model follow a moving level, crps suits sales with many zeros, and
    # three months is about as far ahead as this shop's orders look.
    options = {"bounds": {"discount": (0.5, 1)}, "metric": "crps", "horizon": 3, **SHOP}
    show_call("tune", "sales.csv", "expected-value", **options)
    tuning = priorcast.tune("sales.csv", "expected-value", **options)
    tuning.save("tuned.json")
    scores = tuning.summary.set_index("model").loc[["naive", "untuned", "tuned"]]
    show(scores.reset_index(), digits=2)
    naive, untuned, tuned = scores["holdout"]
    say(
        "The scores are crps, an error in units, so lower is better. Only the holdout shows "
        f"accuracy. There the tuned model's error is {against(tuned, untuned)} the untuned "
        f"one's, and {against(tuned, naive)} that of naive, which repeats the last month."
    )


def compare() -> None:
    heading("3. Compare them with the default model, pooled, on each quarter of 2025")
    models = ["pooled", "tuned.json", "last-year", "ses", "naive"]
    options = {"horizon": 3, "windows": 4, "step": 3, "metric": "crps", **SHOP}
    show_call("backtest", "sales.csv", models, **options)
    result = priorcast.backtest("sales.csv", models, **options)
    show(result.table.sort_values("crps")[["model", "crps", "wape", "bias"]], digits=2)
    say(f"wape is the error as a percentage of the units sold. {result.verdict}")


def order() -> None:
    heading("4. Place January's order with pooled, for a 95% fill rate")
    options = {"open_orders": "open_orders.csv", "covariates": "Promotion", **SHOP}
    show_call("order", "sales.csv", **options)
    result = priorcast.order("sales.csv", **options)
    result.write("order.xlsx")
    lines = result.table.query("order > 0").sort_values("value", ascending=False)
    columns = ["item", "description", "on_hand", "on_order", "order", "value", "attention"]
    show(lines[columns].head(6), digits=0)
    say(
        f"These are the dearest of {len(lines)} lines. The order is {lines['order'].sum():,.0f} "
        f"units, worth {lines['value'].sum():,.2f}."
    )
    write_report("sales.csv", "report.html", **options)


def against(error: float, other: float) -> str:
    return f"{abs(error / other - 1):.0%} {'below' if error < other else 'above'}"


def heading(text: str) -> None:
    print(f"\n== {text} ==\n")


def show_call(job: str, *arguments: object, **options: object) -> None:
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    print(f"priorcast.{job}({', '.join(map(repr, arguments))},\n    {keywords})", flush=True)


def show(table: pd.DataFrame, digits: int) -> None:
    print(f"\n{table.to_string(index=False, float_format=lambda x: f'{x:.{digits}f}')}\n")


def say(text: str) -> None:
    print(textwrap.fill(text, 88), flush=True)


def main() -> None:
    with warnings.catch_warnings():
        # Every step would name the items that have stopped selling. The workbook does.
        warnings.simplefilter("ignore", PriorcastWarning)
        register()
        tune()
        compare()
        order()


if __name__ == "__main__":
    main()
