import codecs
import csv
import gzip
import io
import json
import random

import pytest

from netforecast.errors import BadInput
from netforecast.model.facts import Order
from netforecast.model.values import UNIT
from netforecast.rules.headers import fill_defaults
from netforecast.sources.files import delimited
from tests.sources.file_samples import CLEAN, HEADER, day

EXPECTED = [
    Order("SO-1", "1", "round table", "Köln", "Müller", day("2027-06-20"), 1_200_500_000),
    Order("SO-1", "2", "00123", "Köln", "Bolt", day("2027-07-03"), 30 * UNIT, "closed"),
    Order("SO-2", "1", "round table", "Köln", "", day("2027-07-14"), 2500 * UNIT, "cancelled"),
]
FIRST, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "semicolons": CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "bare cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "titles": 'Open orders; by item, plant\n"Exported:",2027-06-01\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,\n  \n") + "\x1a",
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "spaces around quotes": CLEAN.replace("Bolt", ' "Bolt" '),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,,,,,,3730.5,\n",
    "totals with a count": CLEAN + ",,Grand total:,3,,,3730.5\n",
    "totals with no label": CLEAN + ",,,,,,3730.5,\n",
    "header again": FIRST + ROWS[0] + FIRST + ROWS[1] + ROWS[2],
    "synonyms": "Order ID,Line No.,SKU,PLANT,Sold-to,Due Date,Qty,Order Status\n" + BODY,
    "units in headings": CLEAN.replace("quantity", "Qty (pcs)"),
    "statuses": CLEAN.replace("closed", "Shipped").replace("cancelled", "Canceled").replace("open", ""),
    "codes as formulas": CLEAN.replace("00123", '="00123"'),
    "optional cells left off": CLEAN.replace(",open", ""),
}


def with_defaults(orders):
    fill_defaults(orders)
    return orders


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_the_same_however_it_was_saved(folder, content):
    assert with_defaults(folder.orders(content)) == EXPECTED


@pytest.mark.parametrize("name", ["orders.jsonl", "Orders.NDJSON", "orders.jsonl.gz"])
def test_json_lines_read_as_csv_does(folder, name):
    records = [{key: value for key, value in row.items() if value} for row in csv.DictReader(io.StringIO(CLEAN))]
    records[0] |= {"quantity": 1200.5, "line": 1, "consumes": True, "notes": {"a": [1]}, "shipped_on": None}
    content = "\n\n".join(map(json.dumps, records)).encode()
    assert with_defaults(folder.table(name, gzip.compress(content) if name.endswith("gz") else content)) == EXPECTED


@pytest.mark.parametrize(
    ("quantity", "reason"),
    [("true", "boolean"), ("NaN", "not valid JSON"), ("[1]", "not a single value"), ('"many"', "not a number")],
)
def test_json_lines_refuse_what_is_no_number_even_beside_a_one(folder, quantity, reason):
    line = '{"item": "%s", "start": "2027-06-01", "quantity": %s}\n'
    message = folder.refusal("forecasts.jsonl", line % ("A", 1) + line % ("B", quantity))
    assert "row 2" in message
    assert reason in message


def test_a_json_forecast_needs_its_quantity_field_even_when_null(folder):
    withdrawn = '{"item": "A", "start": "2027-06-01", "quantity": null}\n'
    assert folder.table("forecasts.jsonl", withdrawn)[0].quantity is None
    assert "row 2, column quantity" in folder.refusal(
        "forecasts.jsonl", withdrawn + '{"item": "B", "start": "2027-06"}'
    )


def test_a_json_list_is_not_json_lines(folder):
    assert "one object on each line" in folder.refusal("orders.json", '[\n {\n  "item": "A"\n }\n]')


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Crème brûlée 5 € \u2013 Größe m²"),
        ("cp1252", "ÄÖÜ Müllerñ"),
        ("cp1250", "Łódź Gdańsk"),
        ("cp1250", "Dvořák Příbram"),
        ("cp1254", "Eskişehir Ağrı"),  # noqa: RUF001
        ("cp1251", "Стол круглый дубовый для столовой и кухни"),
    ],
)
def test_a_code_page_is_told_from_its_words_and_named(folder, capsys, page, name):
    assert folder.orders(f"{HEADER}1,{name},2027-06-20,1\n".encode(page))[0].item == name
    assert f"read as {page}" in capsys.readouterr().err


@pytest.mark.parametrize(("page", "name"), [("cp1251", "Стол"), ("cp850", "Müller Größe"), ("cp932", "丸机")])
def test_a_code_page_that_cannot_be_told_is_asked_for(folder, page, name):
    content = f"{HEADER}1,{name},2027-06-20,1\n".encode(page)
    assert "--encoding" in folder.refusal("orders.csv", content)
    assert folder.orders(content, encoding=page)[0].item == name


def test_the_encoding_option_leaves_unicode_files_alone(folder):
    assert with_defaults(folder.orders(CLEAN, encoding="cp1251")) == EXPECTED


def test_a_stray_byte_in_utf8_does_not_garble_the_rest(folder):
    assert "line 3" in folder.refusal("items.csv", "item\nMüller\n".encode() + b"caf\xe9\n")
    assert "line 5" in folder.refusal("orders.csv", CLEAN.encode() + b"SO-3,1,caf\xe9,,,2027-06-20,1,open\n")


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ('1,"A,2027-06-20,1\n2,B,2027-06-20,1\n', "row 2: a quote opens here"),
        ('1,"A,2027-06-20,1\n2,"B",2027-06-20,1\n', "row 2: a quote opens here"),
        ('1,"12" pipe,2027-06-20,1\n', "row 2: text follows a closing quote"),
        ("1,A,2027-06-20,1,200\n", "row 2: '200' lies past the header"),
        ("1,A,2027-06-20\n", "row 2, column quantity"),
    ],
)
def test_a_misshapen_row_is_refused(folder, rows, reason):
    assert reason in folder.refusal("orders.csv", HEADER + rows)


def test_a_file_cut_within_its_last_row_is_refused(folder):
    assert "cut short" in folder.refusal("orders.csv", CLEAN.removesuffix("00,cancelled\n"))
    assert "cut short" in folder.refusal("orders.csv.gz", gzip.compress(CLEAN.encode())[:-20])


def test_an_empty_file_is_refused(folder):
    assert "is empty" in folder.refusal("orders.csv", "")


@pytest.mark.parametrize("seed", range(30))
def test_the_fast_paths_read_as_the_csv_module_does_wherever_chunks_end(folder, monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", chance.choice([1, 17, 60, 300]))
    items = ["A", "B b", "é"] * 10 + ["a,b", 'a"b', "a\r\nb", "a\n\nb", "a;b\tc"]
    rows = [[f"SO-{index}", chance.choice(items), "2027-06-20", index] for index in range(60)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=chance.choice(",;\t"), lineterminator="\r\n")
    writer.writerows([HEADER.strip().split(","), *rows])
    assert [
        [each.order_id, each.item, "2027-06-20", each.quantity // UNIT] for each in folder.orders(text.getvalue())
    ] == rows
    writer.writerow(["SO-X", "A", "never", 1])
    with pytest.raises(BadInput, match="row 62, column due"):
        folder.orders(text.getvalue())
