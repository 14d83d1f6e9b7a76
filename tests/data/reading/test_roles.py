"""Simulated sales under the headers that shops, tills and ERP systems give them."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest


def sales(rows=400):
    """A row a sale, with every column that such a file might have."""
    random = np.random.default_rng(0)

    def any_of(*values):
        return random.choice(values, rows)

    receipt = np.sort(random.integers(0, rows * 2 // 3, rows))
    when = pd.Timestamp("2023-01-02 07:00") + pd.to_timedelta(
        receipt // 2 * 24 * 60 + receipt % 2 * 300 + receipt * 37 % 290, "min"
    )
    item, qty = random.integers(0, 6, rows), 1 + random.poisson(1.5, rows)
    price = np.array([2.5, 3.75, 12.99, 7.2, 1.1, 45.05])[item]
    customer, store = random.integers(0, 90, rows), random.integers(0, 2, rows)
    return pd.DataFrame(
        {
            "row": np.arange(rows) + 1,
            "receipt": receipt + 5001,
            "ref": [f"{n * 7919 % 1000:03}-{n % 97:02}-{n:04}" for n in range(rows)],
            "date": when.strftime("%Y-%m-%d"),
            "us": when.strftime("%m/%d/%Y 0:00"),
            "stamp": when.strftime("%Y-%m-%d %H:%M:%S"),
            "later": (when + pd.to_timedelta(random.integers(1, 9, rows), "D")).strftime("%F"),
            "clock": when.strftime("%H:%M"),
            "hour": when.hour,
            "day": when.day,
            "dow": when.day_of_week,
            "weekday": when.day_name(),
            "month": when.month,
            "month_name": when.strftime("%b"),
            "quarter": when.quarter,
            "year": when.year,
            "code": [f"S10_{1600 + n}" for n in item],
            "number": item * 7 + 22,
            "name": np.array(["Latte", "Scone", "Mug", "Beans", "Tea", "Grinder"])[item],
            "family": np.array(["Drinks", "Food", "Ware", "Food", "Drinks", "Ware"])[item],
            "qty": qty,
            "price": price,
            "money": (qty * price).round(2),
            "round_money": qty * (item + 2) * 50,
            "cents": random.uniform(1, 10, rows).round(2),
            "customer": customer + 12000,
            "person": [f"Buyer {n}" for n in customer],
            "land": np.array(["France", "Spain", "Peru"])[customer % 3],
            "town": np.array(["Lyon", "Vigo", "Lima"])[customer % 3],
            "gender": any_of("Male", "Female"),
            "age": random.integers(18, 70, rows),
            "pay": any_of("Cash", "Card", "Ewallet"),
            "word": any_of("Alpha", "Beta", "Gamma"),
            "line": random.integers(1, 9, rows),
            "store": store + 3,
            "kilos": random.uniform(0.2, 4, rows).round(3),
            "table": random.integers(1, 20, rows),
            "place": np.array(["North", "South"])[store],
        }
    )


SALES = sales()


def export(columns, frame=SALES):
    """`columns` reads "Header:source", and * marks the item's columns and ! the demand."""
    pairs = [each.rsplit(":", 1) for each in columns.split(",")]
    sources = [source.rstrip("*!") for _, source in pairs]
    headers = [header for header, _ in pairs]
    text = frame[sources].to_csv(index=False, header=any(headers) and headers)
    keys = sorted((s for _, s in pairs if "*" in s), key=lambda source: source.count("*"))
    names = frame[[key.rstrip("*") for key in keys]].astype(str).agg(" / ".join, axis=1)
    demand = [frame[source[:-1]] for _, source in pairs if "!" in source] or [frame["qty"] * 0 + 1]
    return text, demand[0].groupby(names).sum().to_dict()


FILES = [
    "ORDERNUMBER:receipt,QUANTITYORDERED:qty!,PRICEEACH:price,ORDERLINENUMBER:line,SALES:money,"
    "ORDERDATE:us,QTR_ID:quarter,MONTH_ID:month,YEAR_ID:year,PRODUCTLINE:family,MSRP:price,"
    "PRODUCTCODE:code*,CUSTOMERNAME:person,CITY:town,COUNTRY:land,DEALSIZE:word",
    "Invoice ID:ref,Branch:store**,City:place,Customer type:word,Gender:gender,Product line:name*,"
    "Unit price:price,Quantity:qty!,Tax 5%:cents,Total:money,Date:date,Time:clock,Payment:pay",
    "InvoiceNo:receipt,StockCode:code*,Description:name,Quantity:qty!,InvoiceDate:stamp,"
    "UnitPrice:price,CustomerID:customer,Country:land",
    "Row ID:row,Order ID:ref,Order Date:date,Ship Date:later,Ship Mode:word,Customer Name:person,"
    "Segment:pay,Region:land,Product ID:code*,Category:family,Sales:money,Quantity:qty!",
    "Transaction ID:row,Date:date,Customer ID:customer,Gender:gender,Age:age,"
    "Product Category:family*,Quantity:qty!,Price per Unit:price,Total Amount:money",
    "invoice_no:ref,gender:gender,age:age,category:family*,quantity:qty!,payment_method:pay,"
    "invoice_date:date,shopping_mall:word",
    "transaction_id:row,transaction_date:date,transaction_time:clock,transaction_qty:qty!,"
    "store_id:store**,store_location:place,product_id:number*,unit_price:price,product_type:family",
    "pizza_id:row,order_id:receipt,pizza_name_id:code,quantity:qty!,order_date:date,"
    "order_time:clock,total_price:money,pizza_category:family,pizza_name:name*",
    ":row,date:date,time:clock,ticket_number:receipt,article:name*,Quantity:qty!,unit_price:price",
    "date:date,date_block_num:month,shop_id:store**,item_id:number*,item_price:price,item_cnt_day:qty!",
    "Date:date,Day:day,Month:month_name,Year:year,Customer_Age:age,Customer_Gender:gender,"
    "Country:land,State:town,Sub_Category:family,Product:name*,Order_Quantity:qty!,Revenue:money",
    "OrderDate:date,Rep:person,Item:name*,Units:qty!,Unit Cost:price,Total:money",
    "Date:date,Gender:gender,Drink:name*,Payment:pay,Qty:qty!",
    "Date:date,Delivered:later,Drink:name*,Qty:qty!",
    "Datum:date,Artikelnummer:code*,Kunde:person,Verkaufsmenge:qty!,Umsatz:money",
    "Päivä:date,Tuote:name*,Kpl:qty!,Summa:money",
    "Date:date,Item:name*,Kpl:qty!,Sales:round_money",
    "Date:date,Item:name*,Price:price,Total:money,Stk:qty!",
    "Date:date,Hour:hour,DayOfWeek:dow,Item:name*,Moved:qty!",
    "Date:date,Lfd:row,Item:name*,Moved:qty!",
    "Material:code*,Plant:store**,Material Document:receipt,Item:line,Posting Date:date,"
    "Entry Date:later,Qty in unit of entry:qty!,Amount in LC:money",
    "Date:date,Store:store**,Dept:number*,Weekly_Sales:money!,Temperature:cents",
    "id:row,date:date,store_nbr:store**,family:family*,sales:qty!,onpromotion:line",
    "id:row,date:date,center_id:store*,meal_id:number**,checkout_price:price,num_orders:qty!",
    ":date,:clock,:receipt,:name*,:qty!",
    "Date:date,Sukupuoli:gender,Tuote:name*,Maksu:pay,Qty:qty!",
    "Order:receipt,Date:date,SKU:code*,Cases:round_money!",
    "Date:date,SKU:code*,Bin:number,Value:cents!",
    "Name:receipt,Email:person,Created at:stamp,Lineitem quantity:qty!,Lineitem sku:code*",
    "Data:date,Nr paragonu:receipt,Towar:name*,Ilość:qty!,Cena:price,Wartość:money",
    "Tarih:date,Fiş No:receipt,Ürün:name*,Adet:qty!,Tutar:money,Cinsiyet:gender",
    "Datum:date,Doklad:receipt,Zboží:name*,Množství:qty!,Cena celkem:money,Platba:pay",
    "Invoice:receipt,Date:date,Product:name*,Kilos:kilos!,Price:price",
    "Date:date,Customer:person,Region:word**,Product:name*,Qty:qty!",
    "Date:date,Product:name*,Region:place**,Payment:pay,Qty:qty!",
    "Order:receipt,Year:year,Month:month,Customer:person,Country:land,Product:name*,Qty:qty!",
    "Year:year,Month:month,Day:day,Customer:person,Country:land,Product:name*,Qty:qty!",
    "Order ID:receipt,Date:date,Gender:gender,Age:age,Country:land,Product:name*,Quantity:qty!",
    "order-id:ref,purchase-date:stamp,last-updated-date:later,sku:code*,quantity:qty!",
    # Till rolls, whose rows are counted.
    "TransactionNo:receipt,Items:name*,DateTime:stamp,Daypart:word,DayType:weekday",
    "date:date,datetime:stamp,cash_type:pay,card:person,money:price,coffee_name:name*",
    "hour_of_day:hour,cash_type:pay,money:price,coffee_name:name*,Time_of_Day:word,Weekday:weekday,"
    "Month_name:month_name,Weekdaysort:dow,Monthsort:month,Date:date,Time:clock",
    "Member_number:customer,Date:date,itemDescription:name*",
    "Car_id:ref,Date:date,Customer Name:person,Income:round_money,Company:family,Model:name*,"
    "Price ($):price",
    "Date:date,Time:clock,Kvitto:receipt,Vara:name*",
    "Date:date,Item:name*",
    "Date:date,Receipt No:receipt,Item:name*",
    "Date:date,Kvitto:receipt,Item:name*",
    ":date,:clock,:name*",
    "Date:date,Time:clock,Table:table,Till:store,Menu Item:name*,Price:price",
    "Date:date,Hour:hour,Item:name*",
]


@pytest.mark.parametrize("columns", FILES)
@pytest.mark.parametrize("newest_first", [False, True])
def test_items_and_demand_are_found(reading, columns, newest_first):
    text, totals = export(columns, SALES[::-1] if newest_first else SALES)
    assert reading(text).totals == pytest.approx(totals)


def advice(message):
    """The options that a message suggests first."""
    flag, value = shlex.split(re.search(r'--[a-z-]+ "[^"]*"', message)[0])
    return {flag[2:].replace("-", "_"): value}


@pytest.mark.parametrize(
    ("columns", "candidates"),
    [
        ("Date:date,Item:name*,Red:qty!,Blue:line", "'Red', 'Blue'"),
        (":date,:name*,:qty!,:line", "column 3, column 4"),
        ("Date:date,Item:name*,Qty:qty!,Qty:line", "'Qty', 'Qty'"),
        ("Date:date,Time:clock,Item:name*,Amount:money!", "'Amount', the count of rows"),
        (":date,:clock,:hour!,:name*", "column 3, the count of rows"),
        ("Order:receipt,Date:date,Tuote:name*,Laatu:word,Qty:qty!", "'Tuote', 'Laatu'"),
        ("Date:date,Drink:name*,Paid by:word,Qty:qty!", "'Drink', 'Paid by'"),
        ("Date:date,Time:clock,Item:name*,Summa:money!", "'Summa', the count of rows"),
        ("Date:date,Item:name*,Volume Sold (Liters):kilos!,Bottles Sold:qty", "'Bottles Sold'"),
        ("Due date:date,Ship date:later,Item:name*,Qty:qty!", "'Due date', 'Ship date'"),
        ("Date:date,Product ID:ref*,Qty:qty!", "400 items of 400 rows"),
        ("Date:date,Item:name*,Retail Sales:cents,Depot Sales:qty!", "'Retail Sales'"),
        ("Date:date,Viite:ref*,Qty:qty!", "400 items of 400 rows"),
    ],
)
def test_a_close_call_names_the_candidates_and_a_flag_that_works(
    reading, refusal, columns, candidates
):
    text, totals = export(columns)
    message = refusal(text)
    assert candidates in message
    assert reading(text, **advice(message)).totals == pytest.approx(totals)


def test_rows_are_counted_on_request(reading, refusal):
    text, totals = export("Date:date,Item:name*,Qty:qty")
    assert reading(text, count_rows=True).totals == totals
    assert "--demand-column" in refusal(text, count_rows=True, demand_column="Qty")
    assert "--count-rows" in refusal(export("Date:date,Item:name*,Revenue:money")[0])


def test_money_is_pointed_out_where_there_are_no_units(reading):
    text = export("Order ID:ref,Order Date:date,Product:name*,Sales:money")[0]
    assert "looks like money" in reading(text).warnings
    assert "money" not in reading(text, demand_column="Sales").warnings
    counted = reading(text.replace("Sales", "Revenue"))
    assert advice(counted.warnings) == {"demand_column": "Revenue"}


def test_columns_are_named_by_position(reading, refusal):
    text, totals = export(":date,:line,:number*,:qty!")
    assert reading(text, item_column=3, demand_column="column 4", date_column="1").totals == totals
    assert "1, 2, 3, 4" in refusal(text, demand_column="9")


def test_order_lines_of_bare_numbers_are_not_silently_items_in_columns(reading, refusal):
    assert "column 4" in refusal(export(":date,:receipt,:number*,:qty!")[0])
    found = reading(export("Päivä:date,Kuitti:receipt,Tuote:number*,Kpl:qty!")[0])
    assert "'Tuote', 'Kpl' were read as items" in found.warnings


def test_helpers_beside_items_in_columns_are_no_items(reading):
    days = pd.date_range("2024-01-01", periods=40)
    frame = pd.DataFrame({"Lfd": range(40), "Päivä": days.strftime("%F"), "Tea": 2, "Cocoa": 3})
    frame = frame.assign(Year=2024, Month=days.month, Hour=248, Weekday=days.day_of_week)
    found = reading(frame.assign(**{"Weekday Name": days.day_name()}).to_csv(index=False))
    assert found.demand == {"Tea": [2] * 40, "Cocoa": [3] * 40}


def test_text_that_changes_from_day_to_day_does_not_split_one_series(reading):
    days = pd.date_range("2024-01-01", periods=30).strftime("%F")
    frame = pd.DataFrame({"Date": days, "Sky": SALES["word"][:30], "Sales": SALES["qty"][:30]})
    assert reading(frame).demand == {"Sales": SALES["qty"][:30].tolist()}


def test_a_row_number_or_a_date_is_no_part_of_a_name_in_wide_data(reading):
    text = "No.,Checked,Drink,2024-01,2024-02\n1,2024-03-05,Tea,1,2\n2,2024-03-09,Tea,3,4\n"
    assert reading(text).demand == {"Tea": [4, 6]}


def test_statistics_are_split_by_sex(reading):
    rows = [f"{y},{r},{s},{y % 7}" for y in (2020, 2021) for r in "NS" for s in ("Men", "Women")]
    found = reading("\n".join(["Year,Region,Sex,Value", *rows]))
    assert list(found.demand) == ["Men / N", "Women / N", "Men / S", "Women / S"]


def test_a_region_that_tells_no_rows_apart_is_no_part_of_a_name(reading):
    rows = [f"2024-0{m},{s},A,R{m % 2},1" for m in (1, 2, 3) for s in ("S1", "S2")]
    found = reading("\n".join(["Month,Store ID,Product ID,Region,Units Sold", *rows]))
    assert found.totals == {"A / S1": 3, "A / S2": 3}


def test_evenly_spread_numbers_on_a_till_roll_are_pointed_out(reading):
    header = "Date:date,Time:clock,Item:name*,Platz:%s!"
    assert "--count-rows" in reading(export(header % "table")[0]).warnings
    assert "--count-rows" not in reading(export(header % "qty")[0]).warnings


DAYS = pd.date_range("2023-12-20", periods=24)


def summary(header, row):
    """A row for each day and each of North and South, with 400 and 500 units."""
    parts = (("North", 400), ("South", 500))
    rows = [row.format(d=f"{day:%F}", k=key, q=units) for key, units in parts for day in DAYS]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("Date,Dealer,Sales", "{d},{k},{q}", "{}"),
        ("Date,Segment,Sales", "{d},{k},{q}", "{}"),
        ("Date,Phone model,Sales", "{d},{k},{q}", "{}"),
        ("Date,Store,Customer visits", "{d},{k},{q}", "{}"),
        ("Date,Store,Kunden", "{d},{k},{q}", "{}"),
        ("Date,Store,Calls per hour", "{d},{k},{q}", "{}"),
        ("Date,Line,Product,Output", "{d},L1,{k},{q}", "{}"),
        ("Date,Segment,Product,Output", "{d},Retail,{k},{q}", "{}"),
        ("Date,Customer,Region,Product,Qty", "{d},Buyer {q},{k},P,{q}", "P / {}"),
    ],
)
def test_a_summary_is_not_taken_for_a_list_of_sales(reading, header, row, names):
    totals = {names.format("North"): 24 * 400, names.format("South"): 24 * 500}
    assert reading(summary(header, row)).totals == totals


def test_letters_that_could_be_yes_and_no_may_still_split_an_item(reading):
    rows = [f"2024-0{m},{shop},{item},1" for m in (1, 2, 3) for shop in "NS" for item in "AB"]
    assert len(reading("\n".join(["Month,Myymälä,Tuote,Kpl", *rows])).totals) == 4


def test_items_in_columns_may_be_called_anything_but_helpers_show_by_their_cells(reading):
    items = {"Phone": 2, "Card": 3, "Table": 4, "Basket": 5}
    helpers = {"Vuosi": DAYS.year, "Kk": DAYS.month, "Vko": DAYS.isocalendar().week.tolist()}
    found = reading(pd.DataFrame({"Päivä": DAYS, **helpers, **items, "Pv": DAYS.day_of_week}))
    assert found.totals == {item: 24 * units for item, units in items.items()}


def test_a_summary_of_money_alone_is_read_with_a_warning(reading):
    found = reading(summary("Date,Store,Turnover", "{d},{k},{q}"))
    assert found.totals["North"] == 24 * 400
    assert "'Turnover' looks like money" in found.warnings


def test_the_only_text_in_wide_data_names_the_items_whatever_its_header(reading):
    assert reading("Tax class,2024-01,2024-02\nLow,1,2\nHigh,3,4\n").totals == {"Low": 3, "High": 7}
