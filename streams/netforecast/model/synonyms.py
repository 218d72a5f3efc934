"""What people call our tables and their fields."""

import re
import unicodedata

from netforecast.model.tables import FILE_INPUTS, RESULTS

_TABLES = {
    "orders": "order, sales order, sales orders, order lines",
    "order_headers": "order header, sales order header, sales order headers",
    "forecasts": "forecast",
    "overrides": "override",
    "items": "item",
    "customers": "customer",
    "locations": "location",
}
# After a semicolon come the names that count only when none before it is there.
_FIELDS = {
    "order_id": "order no, order number, order nr, order num, sales order, sales order id, sales order no, "
    "sales order number, sales document, so number, so no; order, so; name, id",
    "line": "line no, line number, line nr, line num, line id, order line, order line no, order line number; "
    "line item, position, pos",
    "item": "sku, item id, item code, item no, item number, product id, product code, product no, product number, "
    "material, material no, material number, part no, part number, article no, article number, stock code; "
    "product, part, article; item name, product name",
    "location": "plant, site, warehouse, location id, location code, plant code, plant id, site id, site code, "
    "warehouse id, warehouse code; facility, branch, depot, dc, loc, whse; location name",
    "customer": "customer id, customer code, customer no, customer number, sold to, sold to party; "
    "client, cust, account; customer name",
    "due": "due date, due on, date due; requested date, request date, requested delivery date, required date, "
    "need date, need by date; delivery date; promised date, promise date; date",
    "quantity": "qty, order qty, order quantity, ordered qty, ordered quantity, qty ordered, quantity ordered, "
    "forecast qty, forecast quantity, override qty, override quantity; units, volume",
    "status": "line status; order status",
    "priority": "prio, order priority",
    "ordered_on": "order date, date ordered, ordered date; entry date, created on, creation date, created date",
    "shipped_quantity": "shipped qty, qty shipped, quantity shipped, delivered qty, delivered quantity, "
    "qty delivered, quantity delivered",
    "shipped_on": "shipped date, date shipped, actual ship date; ship date, shipment date",
    "consumes": "consumes forecast, consume forecast, consume",
    "start": "start date, period start, bucket start, week start, week starting, month start, from date, date from; "
    "period, bucket, month, week, from; date, forecast date",
    "end": "end date, period end, bucket end",
    "parent": "owner, parent id, parent code, parent name, parent item, parent customer, parent location",
    "group": "forecast group; item group, product group",
}
_DOCUMENT = "document no, document number, order reference"
_LAST_RESORT = {
    ("forecasts", "quantity"): "forecast, statistical forecast",
    ("overrides", "quantity"): "override",
    ("orders", "order_id"): _DOCUMENT,
    ("order_headers", "order_id"): f"{_DOCUMENT}; number, no",
    ("order_headers", "customer"): "sell to customer no, customer account, party, partner",
    ("order_headers", "due"): "commitment date, deliver by, requested ship date, requested receipt date",
    ("order_headers", "status"): "header status, document status, overall status, sales order status",
    ("order_headers", "ordered_on"): "transaction date, document date, sale date",
    ("items", "item"): "name, id, code",
    ("customers", "customer"): "name, id, code",
    ("locations", "location"): "name, id, code",
}


def squeezed(name: str) -> str:
    """Without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("#", "no"))


def table_named(name: str) -> str | None:
    """The input table that a sheet, or a file without its extensions, is named for."""
    for table in FILE_INPUTS:
        if squeezed(name) in map(squeezed, [table, *_TABLES.get(table, table).split(",")]):
            return table
    return None


def is_result(name: str) -> bool:
    return squeezed(name) in map(squeezed, [*RESULTS, "rejected"]) and not table_named(name)


def field_names(table: str, field: str) -> list[set[str]]:
    """The headings that mean a field, squeezed, in groups from the surest down."""
    groups = [field, *_FIELDS.get(field, "").split(";"), *_LAST_RESORT.get((table, field), "").split(";")]
    return [set(map(squeezed, group.split(","))) for group in groups if group]
