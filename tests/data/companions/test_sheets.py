import pandas as pd

from priorcast.data.companions import sheets

SALES = pd.DataFrame({"item": "a", "month": ["2025-01", "2025-02", "2025-03"], "quantity": 5})


def save(path, supplier):
    with pd.ExcelWriter(path) as book:
        SALES.to_excel(book, sheet_name="Sales", index=False)
        items = pd.DataFrame({"item": ["a"], "supplier": [supplier]})
        items.to_excel(book, sheet_name="Items", index=False)


def test_a_workbook_is_read_once_until_it_changes(tmp_path):
    path = tmp_path / "firm.xlsx"
    save(path, "Acme")
    [first], [again] = (sheets.other_sheets(path, {}) for _ in range(2))
    assert again is first
    save(path, "Bolt")
    [changed] = sheets.other_sheets(path, {})
    assert (first.texts(0), changed.texts(0)) == (["a", "Acme"], ["a", "Bolt"])
