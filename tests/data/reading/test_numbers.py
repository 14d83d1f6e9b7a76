import pytest


def row(cells, separator):
    cells = [f'"{cell}"' for cell in cells.split("|")]
    header = [f"2024-{month:02}" for month in range(1, len(cells) + 1)]
    return separator.join(["item", *header]) + "\n" + separator.join(["A", *cells])


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        ("1,204|980", ",", [1204, 980]),
        ("1.204|980", ";", [1204, 980]),
        ("1.125|2", ",", [1.125, 2]),
        ("1,125|2", ";", [1.125, 2]),
        ("1,204|2,5", ",", [1.204, 2.5]),
        ("1.204|2.5", ";", [1.204, 2.5]),
        ("1.204|2,5", "\t", [1204, 2.5]),
        ("1,130|980", "\t", [1130, 980]),
        ("1.234.567|1.204", ",", [1234567, 1204]),
        ("1,234.50|0.125", "\t", [1234.5, 0.125]),
        ("1 204|1\u00a0204,5|1\u202f204|1'204", ";", [1204, 1204.5, 1204, 1204]),
        ("12,34,567|1e3|+4| 5 |.5|007", ",", [1234567, 1000, 4, 5, 0.5, 7]),
        ("NA|#N/A|nan|3", ",", [None, None, None, 3]),
    ],
)
def test_marks(reading, cells, separator, values):
    assert reading(row(cells, separator)).demand == {"A": values}


@pytest.mark.parametrize(
    ("cells", "separator"),
    [("1.204|980", "\t"), ("1.130|980", ","), ("1,130|980", ";"), ("1.000|2.000", ";")],
)
def test_an_open_mark_is_refused_until_it_is_given(reading, refusal, cells, separator):
    text = row(cells, separator)
    assert "--decimal" in refusal(text)
    point, comma = (reading(text, decimal=mark).demand["A"][0] for mark in ("point", ","))
    assert max(point, comma) == pytest.approx(1000 * min(point, comma))


def test_a_price_settles_the_mark(reading):
    found = reading("item\tprice\t2024-01\t2024-02\nA\t6,75 €\t1.204\t980\n")
    assert found.demand == {"A": [1204, 980]}
    assert found.panel.attributes["price"].tolist() == [6.75]


@pytest.mark.parametrize("minus", ["-2", "(2)", "2-", "−2"])
def test_negative_signs(reading, minus):
    assert reading(f"item,month,qty\nA,2024-01,5\nA,2024-01,{minus}\n").demand == {"A": [3]}


@pytest.mark.parametrize(
    "cell",
    ["-", "inf", "1e999", "5%", "3 pcs", "TRUE", "1,2,3", "1 2", "1_0", "#REF!", "²", "1e16"],
)
def test_other_text_is_refused_with_its_place(refusal, cell):
    assert "row 2, column 3 ('2024-02')" in refusal(row(f"1|{cell}|3", ","))


def test_mixed_marks_are_refused(refusal):
    assert "'2,5'" in refusal(row("1.5|2,5|3.5", ";"))
