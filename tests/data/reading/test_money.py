"""Money under headers in a language that the reader lacks. The sales are simulated."""

import numpy as np
import pandas as pd
import pytest

DAYS = pd.date_range("2025-01-01", periods=59)


def lines():
    frame = pd.DataFrame({"Date": DAYS.repeat(3), "SKU": ["a", "b", "c"] * len(DAYS)})
    units = np.random.default_rng(0).integers(1, 9, len(frame))
    return frame, units, frame.SKU.map({"a": 40, "b": 65, "c": 180})


@pytest.mark.parametrize("is_amount", [False, True])
def test_whole_prices_and_amounts_draw_no_warning(reading, is_amount):
    frame, units, prices = lines()
    prices -= 5 * (frame.Date.dt.month > 1)
    money = prices * units if is_amount else prices
    assert reading(frame.assign(Qty=units, Raha=money)).warnings == ""


def test_amounts_are_not_taken_for_units_in_silence(reading):
    frame, units, prices = lines()
    assert "may not be a quantity" in reading(frame.assign(Myynti=prices * units)).warnings
    assert reading(frame.assign(Myynti=units)).warnings == ""


def test_revenue_and_profit_are_not_taken_for_items_in_silence(reading):
    rng = np.random.default_rng(0)
    revenue = rng.uniform(800, 1500, len(DAYS))
    money = pd.DataFrame({"pvm": DAYS, "tulo": revenue, "voitto": revenue * 0.2 + 9})
    assert "measures of one thing" in reading(money).warnings
    assert reading(money, layout="columns").warnings == ""
    counts = money.assign(tulo=rng.poisson(60, len(DAYS)), voitto=rng.poisson(20, len(DAYS)))
    assert reading(counts).warnings == ""


def test_a_close_call_offers_every_candidate(refusal):
    frame, units, _ = lines()
    message = refusal(frame.assign(Eka=units, Toka=units[::-1]))
    assert '--demand-column "Eka" or --demand-column "Toka"' in message
