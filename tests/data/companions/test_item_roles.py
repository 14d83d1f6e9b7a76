import numpy as np
import pytest

from priorcast import InputError, PriorcastWarning
from priorcast.data import Panel
from priorcast.data.companions.item_roles import role_of
from priorcast.data.companions.item_words import ROLES
from priorcast.data.pins import OF_AN_ITEM, STATUS, roles_for
from priorcast.inventory.policy.terms import Terms

HEADERS = {
    "description": "Item Description|Product name|Descripción",
    "supplier": "Vendor|Preferred Supplier|Vendor No.|Proveedor",
    "on-hand": "on_hand|OnHand|Qty on Hand|Stock (units)|In stock|SOH|Existencias|Stock actual",
    "on-order": "on_order|Qty. on Purch. Order|In transit|Pendiente de recibir",
    "lead-time": "Lead Time (days)|lead_time_weeks|Leadtime|LT|Plazo de entrega (días)",
    "review": "review|Review period (weeks)|Order cycle",
    "pack-size": "pack_size|Case Pack|Units per case|Order multiple|Pack Qty|Uds. por caja",
    "min-order": "MOQ|min_order|Minimum Order Quantity|Pedido mínimo",
    "price": "Unit Cost ($)|cost|Purchase price|Price|Coste unitario",
    "status": "Do not reorder|do_not_reorder|Discontinued?|Active (Y/N)|Status|Estado",
    "replaced-by": "replaced_by|Superseded By|Sustituido por",
    None: "Safety stock|Stock code|Min|Selling price|PVP|List price|"
    "Total cost|"
    "Order qty|Reorder point|Reorder qty|Backorder|Delivery date|Last review date",
}


def settled(items, **options):
    return Terms.of(**options).settled(items, recognise=True)


def do_not_reorder(items):
    return settled(items).withdrawn(items)


def panel(**columns):
    count = len(next(iter(columns.values())))
    return Panel(np.ones((count, 2)), attributes=columns)


@pytest.mark.parametrize("role", HEADERS)
def test_usual_headers(role):
    headers = HEADERS[role].split("|")
    assert {header: role_of(header) for header in headers} == dict.fromkeys(headers, role)


def test_close_headers_are_decided_and_stated():
    terms = settled(panel(**dict.fromkeys(["Price", "Unit cost", "Available", "Stock"], (2.0,))))
    assert (terms.on_hand.value, terms.price.value) == ("Stock", "Unit cost")
    assert "Left aside 'Price'." in terms.notes


def test_a_tie_is_a_question_unless_a_flag_settles_it():
    items = panel(SOH=[1.0], on_hand=[2.0])
    with pytest.raises(InputError, match="--on-hand"):
        settled(items)
    assert settled(items, on_hand="SOH").on_hand.of(items) == [1]


def test_the_cells_must_suit_the_header():
    terms = settled(panel(**{"In stock": ["yes"], "Reorder": [25.0]}))
    assert (terms.on_hand, terms.statuses) == (None, ())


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
    with pytest.warns(PriorcastWarning, match="'Status' has statuses that are not known.*'Z3'"):
        assert do_not_reorder(items).tolist() == [True, False, True]


def test_every_role_of_an_item_has_usual_headers_and_can_be_pinned():
    assert set(OF_AN_ITEM.split()) <= set(ROLES) <= {*roles_for("items"), STATUS}
