"""Enters sales through proteus, Tryton's own client. Tryton's Python runs it: CONFIG_FILE DATABASE_URL enter|change."""

import sys
from datetime import date, timedelta
from decimal import Decimal

from proteus import Model, config

TODAY, JANUARY, FEBRUARY = date(2026, 12, 1), date(2027, 1, 15), date(2027, 2, 10)


def connect(config_file, url):
    config.set_trytond(url, config_file=config_file)
    from trytond.ir.date import Date  # Tryton's modules read its configuration as they are imported.

    # Tryton plans no delivery before its own today, so the real date would move the orders.
    Date.today = staticmethod(lambda timezone=None: TODAY)


def find(model, **fields):
    [record] = Model.get(model).find([(name, "=", value) for name, value in fields.items()])
    return record


def create(model, **fields):
    record = Model.get(model)()
    for name, value in fields.items():
        setattr(record, name, value)
    record.save()
    return record


def click(record, *buttons):
    for button in buttons:
        record.click(button)
    return record


def set_up_company():
    from trytond.modules.account.tests.tools import create_chart, create_fiscalyear, get_accounts
    from trytond.modules.account_invoice.tests.tools import set_fiscalyear_invoice_sequences
    from trytond.modules.company.tests.tools import create_company

    create_company()
    create_chart()
    set_fiscalyear_invoice_sequences(create_fiscalyear(today=TODAY)).click("create_period")
    create("party.party", name="Customer", code="C1")
    category = create("product.category", name="Goods", accounting=True, account_revenue=get_accounts()["revenue"])
    for code, unit in (("TABLE", "Unit"), ("CHAIR", "Unit"), ("GLUE", "Kilogram")):
        create(
            "product.template",
            name=code,
            code=code,
            type="goods",
            default_uom=find("product.uom", name=unit),
            salable=True,
            list_price=Decimal(0),  # An invoice for nothing is paid once it is posted.
            account_category=category,
            lead_time=timedelta(0),
        )


def draft(reference, *lines, due=JANUARY, unit=None):
    """A line is an item and a quantity, or the type of a line that has neither."""
    sale = Model.get("sale.sale")()
    sale.party, sale.reference = find("party.party", code="C1"), reference
    sale.shipping_date, sale.invoice_method = due, "manual"
    for each in lines:
        line = sale.lines.new()
        if isinstance(each, str):
            line.type = line.description = each
        else:
            line.product, line.quantity = find("product.product", code=each[0]), each[1]
            if unit:
                line.unit = find("product.uom", name=unit)
    sale.save()
    return sale


def processing(reference, *lines, **options):
    return click(draft(reference, *lines, **options), "quote", "confirm", "process")


def ship(sale, quantity):
    [shipment] = sale.shipments
    [move] = shipment.inventory_moves
    move.quantity = quantity
    click(shipment, "assign_force", "pick", "pack", "do")
    return click(sale, "process")


def invoice(sale):
    [bill] = click(sale, "manual_invoice").invoices
    click(bill, "post", "process")
    return click(sale, "process")


def enter():
    set_up_company()
    draft("draft", ("TABLE", 10))
    click(draft("confirmed", ("TABLE", 3)), "quote", "confirm")
    processing("large", ("TABLE", 30), "comment", "subtotal")
    processing("small", ("TABLE", 8))
    ship(processing("part shipped", ("TABLE", 50)), 20)
    invoice(ship(processing("done", ("TABLE", 5)), 5))
    click(draft("cancelled", ("TABLE", 100)), "quote", "cancel")
    click(draft("A", ("TABLE", 20), ("CHAIR", 40)), "quote")
    click(draft("B", ("CHAIR", 7), ("CHAIR", 11), ("CHAIR", 13)), "quote")
    processing("grams", ("GLUE", 2500), unit="Gram")
    processing("February", ("CHAIR", 60), due=FEBRUARY)


def change():
    sale = click(find("sale.sale", reference="B"), "draft")
    lines = {line.quantity: line for line in sale.lines}
    lines[7].quantity = 9
    sale.lines.remove(lines[11])
    click(sale, "quote")
    click(find("sale.sale", reference="A"), "cancel")
    click(draft("new", ("TABLE", 15), due=FEBRUARY), "quote")


if __name__ == "__main__":
    connect(*sys.argv[1:3])
    {"enter": enter, "change": change}[sys.argv[3]]()
