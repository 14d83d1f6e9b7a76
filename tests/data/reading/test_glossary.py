import pytest

from priorcast.data.companions.item_roles import role_of
from priorcast.data.reading.words import ENGLISH, heading, in_english
from priorcast.inventory.ordering.order_columns import DUE


@pytest.mark.parametrize(
    ("header", "english"),
    [
        ("OffeneBestellmenge", "open order quantity"),
        ("MINDESTBESTELLWERT", "min order value"),
        ("Quantité reçue", "quantity received"),
        ("商品コード", "item code"),
        ("Lager", "lager"),
        ("Standard", "standard"),
    ],
)
def test_headers_are_put_into_english(header, english):
    assert " ".join(in_english(header)) == english


def test_one_word_serves_every_kind_of_file():
    assert heading("Lieferdatum").topic == "date"
    assert DUE.rank("Lieferdatum") == DUE.rank("Delivery date")
    assert role_of("Harga beli") == role_of("Prix achat") == "price"


def test_no_english_word_is_translated_again():
    assert not {word for english in ENGLISH.values() for word in english.split()} & set(ENGLISH)
