import numpy as np
import pytest

from priorcast import InputError, PriorcastWarning
from priorcast.data import Panel
from priorcast.data.companions.item_roles import (
    do_not_reorder,
    recognise_roles,
    role_of,
    roles_sentence,
)

HEADERS = {
    "description": "Item Description|Product name|Descripción",
    "supplier": "Vendor|Preferred Supplier|Vendor No.|Proveedor",
    "on_hand": "on_hand|OnHand|Qty on Hand|Stock (units)|In stock|SOH|Existencias|Stock actual",
    "on_order": "on_order|Qty. on Purch. Order|In transit|Pendiente de recibir",
    "lead_time": "Lead Time (days)|lead_time_weeks|Leadtime|LT|Plazo de entrega (días)",
    "review": "review|Review period (weeks)|Order cycle",
    "pack_size": "pack_size|Case Pack|Units per case|Order multiple|Pack Qty|Uds. por caja",
    "min_order": "MOQ|min_order|Minimum Order Quantity|Pedido mínimo",
    "price": "Unit Cost ($)|cost|Purchase price|Price|Coste unitario",
    "do_not_reorder": "Do not reorder|do_not_reorder|Discontinued?|Active (Y/N)|Status|Estado",
    "replaced_by": "replaced_by|Superseded By|Sustituido por",
    None: "Safety stock|Stock value|Stock code|Min|Min stock|Selling price|PVP|List price|"
    "Total cost|"
    "Min order value|Order qty|Reorder point|Reorder qty|Backorder|Delivery date|Last review date",
}


def panel(**columns):
    count = len(next(iter(columns.values())))
    return Panel(np.ones((count, 2)), attributes=columns)


@pytest.mark.parametrize("role", HEADERS)
def test_usual_headers(role):
    headers = HEADERS[role].split("|")
    assert {header: role_of(header) for header in headers} == dict.fromkeys(headers, role)


def test_close_headers_are_decided_and_stated():
    items = panel(**dict.fromkeys(["Price", "Unit cost", "Available", "On hand"], (1.0,)))
    roles = recognise_roles(items)
    assert roles == {"on_hand": "On hand", "price": "Unit cost"}
    assert "on hand from 'On hand' (not 'Available')" in roles_sentence(roles, items)


def test_a_tie_is_a_question_unless_a_flag_settles_it():
    items = panel(SOH=[1.0], on_hand=[2.0])
    with pytest.raises(InputError, match="--on-hand"):
        recognise_roles(items)
    assert recognise_roles(items, given=["on_hand"]) == {}


def test_the_cells_must_suit_the_header():
    assert recognise_roles(panel(**{"In stock": ["yes"], "Reorder": [25.0]})) == {}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Do not reorder", ["x", "no", ""]),
        ("No reorder", [1.0, 0.0, np.nan]),
        ("Discontinued", [True, False, False]),
        ("Active", ["N", "Y", ""]),
        ("Activo", [0.0, 1.0, np.nan]),
        ("Reorder (yes/no)", ["no", "yes", ""]),
        ("Status", ["End of life", "Active", ""]),
    ],
)
def test_what_stops_an_order(header, cells):
    assert do_not_reorder(panel(**{header: cells})).tolist() == [True, False, False]


def test_every_such_column_counts_and_a_strange_status_is_named():
    items = panel(Status=["obsolete", "Z3", "new"], DNR=["", "", "yes"])
    with pytest.warns(PriorcastWarning, match="'Z3' under 'Status'"):
        assert do_not_reorder(items).tolist() == [True, False, True]
