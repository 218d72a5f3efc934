"""Writes small input files, and reads them."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest

from netforecast.batch.loading import Source, read
from netforecast.errors import BadInput
from netforecast.model.tables import FILE_INPUTS
from netforecast.model.values import UNIT, day_text

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real data is not there")

HEADER = "order_id,item,due,quantity\n"
CLEAN = (
    "order_id,line,item,location,customer,due,quantity,status\n"
    "SO-1,1,round table,Köln,Müller,2027-06-20,1200.5,open\n"
    "SO-1,2,00123,Köln,Bolt,2027-07-03,30,closed\n"
    "SO-2,1,round table,Köln,,2027-07-14,2500,cancelled\n"
)


def day(text):
    return date.fromisoformat(text).toordinal()


class Folder:
    """Holds files, given as text, as bytes, or for a workbook as the rows of each sheet."""

    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True, exist_ok=True)

    def put(self, name, content):
        path = self.path / name
        if isinstance(content, dict):
            workbook(content).save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(self, **options):
        return read(Source((self.path,), **options))

    def table(self, name, content, **options):
        """The records of one file, read alone."""
        inputs = read(Source((self.put(name, content),), **options)).inputs
        return [record for table in FILE_INPUTS for record in getattr(inputs, table)]

    def orders(self, content, **options):
        return self.table("orders.csv", content, **options)

    def refusal(self, name, content, **options):
        with pytest.raises(BadInput) as caught:
            self.table(name, content, **options)
        return str(caught.value)

    def quantities(self, *cells, separator=";", **options):
        rows = [f'SO-{index},A,2027-06-20,"{{}}"\n' for index in range(len(cells))]
        text = (HEADER + "".join(rows)).replace(",", separator).format(*cells)
        return [order.quantity / UNIT for order in self.orders(text, **options)]

    def dues(self, *cells, **options):
        text = HEADER + "".join(f'SO-{index},A,"{cell}",1\n' for index, cell in enumerate(cells))
        return [day_text(order.due) for order in self.orders(text, **options)]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book
