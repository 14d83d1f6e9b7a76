import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, PriorcastWarning
from priorcast.data import Calendar, Panel
from priorcast.inventory.ordering.deliveries import Deliveries
from priorcast.inventory.ordering.open_orders import read_open_orders
from priorcast.inventory.ordering.order_sheet import find_open_orders

MONTHS = Calendar.starting("2024-01")


def orders(source, calendar=MONTHS, names=("00420", "b")):
    source = io.StringIO(source) if isinstance(source, str) else source
    packs = pd.DataFrame({"pack": 6.0, "unit": "", "purchased": 1.0}, list(names))
    today = None if calendar.freq == "period" else np.datetime64("2024-04-01")
    file = find_open_orders(source, None, {}, wanted=True)
    return read_open_orders(file, packs, calendar, today)


@pytest.mark.parametrize(
    "source",
    [
        "item,due,quantity\n00420,2024-04-16,1200\nb,,5\n",
        "Pedido;Fecha pedido;Código;Fecha de entrega;Cantidad\n9;02/01/2024;420;16/04/2024;1.200\n"
        "9;02/01/2024;B;;5\n",
        "PO,Line,SKU,Order date,ETA,Qty ordered,Qty received,Status\n"
        "1,1,420,1/2/2024,4/16/2024,1500,300,Open\n1,2,b,1/2/2024,TBC,5,,Open\n"
        "2,1,b,1/2/2024,2/2/2024,9,0,Cancelled\n",
        "Item,Order Qty,Open Qty,Due Date\n420,1500,1200,16-Apr-2024\nb,5,5,\nTotal,1505,1205,\n",
        pd.DataFrame(
            {"item": [420, "b"], "due": pd.to_datetime(["2024-04-16", None]), "quantity": [1200, 5]}
        ),
    ],
)
def test_the_same_orders_as_firms_write_them(source):
    found = orders(source)
    assert (found.items.tolist(), found.quantity.tolist()) == (["00420", "b"], [1200, 5])
    np.testing.assert_allclose(found.position, [3.5, np.nan])  # the 16th of April, and no date


def test_a_header_alone_is_no_orders():
    assert len(orders("item,due,quantity\n").quantity) == 0


def test_unmatched_lines_are_counted_and_named():
    with pytest.warns(PriorcastWarning, match=r"2 lines that match no.*zz"):
        found = orders("item,due,quantity\nzz,2024-05-01,1\nzz,2024-06-01,1\nb,2024-05-01,2\n")
    assert found.items.tolist() == ["b"]


def test_period_numbers_where_the_sales_have_no_dates():
    assert orders("item,due,quantity\nb,14,3\n", Calendar()).position.tolist() == [13]
    with pytest.raises(InputError, match="number these periods as they do"):
        orders("item,due,quantity\nb,2024-05-01,3\n", Calendar())


def test_an_open_date_follows_the_sales():
    text = "item,due,quantity\nb,03/04/2024,3\n"
    assert orders(text, replace(MONTHS, day_first=False)).position == MONTHS.positions("2024-03-04")
    with pytest.raises(InputError, match="--day-first"):
        orders(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,due,quantity\nb,2024-05-01,-3\n", "row 2.*cannot be on order"),
        ("item,due,quantity\nb,soon,3\n", "row 2.*'soon' is not a date"),
        ("item,due,quantity\nb,2024-05-01,many\n", "row 2.*'many' is not a number"),
        ("item,due,value\nb,2024-05-01,3\n", "needs a column of quantities"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        orders(text)


def test_a_line_with_no_date_is_due_in_half_a_lead_time():
    lines = Deliveries(
        np.array(["1", "1"], object), np.array([0.25, np.nan]), np.array([5, 7.0]), ()
    )
    supply = lines.supply(Panel([[1.0]]), np.zeros(1), lead_time=3.0)
    assert [supply.by(time)[0] for time in (0.25, 1.49, 1.5)] == [5, 5, 12]
