"""Files made to hurt, run through the real command under caps on memory and processor time; and fuzzing."""

import gzip
import io
import random
import subprocess
import sys
import zipfile
from contextlib import suppress

import pytest

from netforecast.batch.loading import Source, read
from netforecast.errors import BadInput
from tests.sources.file_samples import CLEAN, HEADER, workbook

ROW = "1,A,2027-06-20,5\n"
RECORD = '{"order_id": "1", "item": "A", "due": "2027-06-20", "quantity": 5, "note": %s}\n'
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (700 << 20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from netforecast.cli import main
main()
"""


def book_parts():
    saved = io.BytesIO()
    workbook({"orders": [HEADER.strip().split(","), ["1", "A", "2027-06-20", 5]]}).save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def book_with(rows):
    parts = book_parts()
    return zipped(parts | {SHEET: parts[SHEET].replace(b"</sheetData>", rows.encode() + b"</sheetData>")})


def book_that_lies_about_its_size():
    packed = book_with("<row/>" * 5_000_000)
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        size = archive.getinfo(SHEET).file_size
    return packed.replace(size.to_bytes(4, "little"), (1000).to_bytes(4, "little"))


def book_that_repeats_a_long_text():
    parts = book_parts()
    text = random.Random(0).randbytes(500_000).hex()
    rows = "".join(f'<row r="{number}"><c r="A{number}" t="s"><v>0</v></c></row>' for number in range(3, 9000))
    sheet = parts[SHEET].replace(b"</sheetData>", rows.encode() + b"</sheetData>")
    return zipped(parts | {SHEET: sheet, STRINGS: f"<sst><si><t>{text}</t></si></sst>"})


def endless(start, filler):
    return gzip.compress(start.encode()) + gzip.compress(filler.encode() * ((4 << 20) // len(filler))) * 1000


HOSTILE = {
    "endless line": ("orders.csv.gz", lambda: endless(HEADER, "x"), "64 KiB"),
    "endless rows": ("orders.csv.gz", lambda: endless(HEADER, ROW), "200 times its size"),
    "endless blank lines": ("orders.jsonl.gz", lambda: endless("", "\n"), "200 times its size"),
    "endless policy": ("policy.toml", lambda: "#\n" * 600_000, "1 MiB"),
    "long record": ("orders.csv", lambda: HEADER + ROW.replace("A", "é" * 33_000), "row 2: past the limit of 64 KiB"),
    "long header": ("orders.csv", lambda: "," * 70_000 + HEADER, "64 KiB"),
    "long quote": ("orders.csv", lambda: HEADER + '1,"' + ROW * 50_000, "row 2: past the limit of 64 KiB"),
    "long JSON": ("orders.jsonl", lambda: RECORD % f'"{"x" * 70_000}"', "64 KiB"),
    "deep JSON": ("orders.jsonl", lambda: RECORD % ("[" * 30_000 + "]" * 30_000), "32 levels"),
    "ever new fields": ("orders.jsonl", lambda: "".join(f'{{"k{n}": 1}}\n' for n in range(50_000)), "1,000 different"),
    "only bad rows": ("orders.csv", lambda: HEADER + "x\n" * 4_000_000, "and at least"),
    "only bad rows after a doubt": (
        "orders.csv",
        lambda: HEADER + "1,A,3/4/2027,5\n" + "x\n" * 2_000_000,
        "and at least",
    ),
    "endless sheet": ("book.xlsx", lambda: book_with("<row/>" * 5_000_000), "200 times its size"),
    "lying sheet": ("book.xlsx", book_that_lies_about_its_size, "limit that it declares"),
    "sparse sheet": ("book.xlsx", lambda: book_with('<row><c r="XFD1048576"><v>1</v></c></row>'), "limit of memory"),
    "less sparse sheet": (
        "book.xlsx",
        lambda: book_with('<row><c r="BZ1048576"><v>1</v></c></row>'),
        "limit of memory",
    ),
    "repeated text": ("book.xlsx", book_that_repeats_a_long_text, "limit of memory"),
    "long cell": (
        "book.xlsx",
        lambda: book_with(f'<row r="3"><c r="F3" t="inlineStr"><is><t>{"x" * 70_000}</t></is></c></row>'),
        "row 3: past the limit of 64 KiB",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce a cap on memory")
@pytest.mark.parametrize(("name", "make", "limit"), HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_file_is_refused_with_the_limit_named(folder, tmp_path, name, make, limit):
    command = [sys.executable, "-c", CAPPED, "plan", folder.put(name, make()), "--out", tmp_path / "out"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, limit in run.stderr) == (2, True), run.stderr[-1000:]
    assert len(run.stderr) < 10_000
    assert not (tmp_path / "out").exists()


def test_records_right_at_the_limits_are_read(folder):
    assert len(folder.table("orders.jsonl", RECORD % ("[" * 31 + '"[[[["' + "]" * 31))) == 1
    assert "32 levels" in folder.refusal("orders.jsonl", RECORD % ("[" * 32 + "]" * 32))
    header, row = HEADER.replace("\n", ",note\n"), ROW.replace("\n", ",").ljust(64 * 1024, "x")
    assert len(folder.orders(f"{header}{row}\n")) == 1
    assert len(folder.orders(f"{header}{row}x\n{ROW}", skip_bad=True)) == 1


def test_a_sheet_that_only_claims_a_huge_range_is_read(folder):
    parts = book_parts()
    assert b'"A1:D2"' in parts[SHEET]
    sheet = parts[SHEET].replace(b'"A1:D2"', b'"A1:XFD1048576"')
    assert len(folder.table("book.xlsx", zipped(parts | {SHEET: sheet}))) == 1


def test_half_a_surrogate_pair_is_refused_whatever_the_encoding(folder):
    content = HEADER.encode() + b"1,\\ud800,2027-06-20,\xe9\n"
    assert "not valid" in folder.refusal("orders.csv", content, encoding="unicode_escape", skip_bad=True)


SEEDS = {
    "orders.csv": CLEAN + '"SO-3",,"a ""b""",,,20.06.2027 08:00,"1,200.5",\nTotal,,,,,,9,\n',
    "forecasts.csv": "sep=;\nPlan\nSKU;Plant;Jun 2027;2027-W30;01/13/2028\nA;P;1.200,5;;(0)\nTotal;;1;2;3\n",
    "forecasts.tsv": "item\tstart\tend\tquantity\tversion\nA\t46558\t20-Jul-27\t5\t1\nB\t2027-06-01T00:00Z\t\t\t\n",
    "orders.jsonl": RECORD % "[true]" + RECORD % "null",
    "policy.toml": 'today = 2027-06-20\n[columns.orders]\nitem = "SKU"\n',
}
PIECES = [
    *(bytes([each]) for each in b"\",;\t\r\n\0\xff\xe9'=-.0{}[]\\ "),
    *(
        each.encode()
        for each in ("\ufeff", "\u0663", "²", "9999-12", "0000", "1e400", "9" * 5000, "Total", "\\ud800", "sep=")
    ),
]


def mutated(content, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content) + 1)
        piece = chance.choice([b"", chance.choice(PIECES), content[chance.randrange(len(content) + 1) :][:30]])
        content = content[:at] + piece + content[at + chance.choice([0, 0, 1, 1, 4, 10, 400]) :]
    return content


def is_read(path, chance):
    """Any exception but BadInput is a finding."""
    with suppress(BadInput):
        read(Source((path,), skip_bad=chance.random() < 0.5, date_order=chance.choice([None, None, "ymd"])))
        return True
    return False


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_text_file_is_read_or_refused(folder, name):
    chance = random.Random(name)
    outcomes = {is_read(folder.put(name, mutated(SEEDS[name].encode(), chance)), chance) for _ in range(400)}
    assert outcomes == {True, False}


def test_a_damaged_workbook_is_read_or_refused(folder):
    chance, parts = random.Random(0), book_parts()
    names = [SHEET, "xl/workbook.xml", "xl/styles.xml", "docProps/app.xml"] * 3
    books = [zipped(parts | {name: mutated(parts[name], chance)}) for name in names] + [zipped(parts)[:-30]]
    assert {is_read(folder.put("book.xlsx", book), chance) for book in books} == {True, False}
