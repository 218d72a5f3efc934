"""Changes to an order table, shaped as Debezium's PostgreSQL connector and Connect's JSON converter write them."""

from tests.sources.record_samples import EPOCH_DAYS

COLUMNS = {"order_id": "order_no", "line": "line_no", "item": "sku", "due": "due_date", "quantity": "qty"}
DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
TYPES = {
    "order_no": {"type": "string"},
    "line_no": {"type": "int32"},
    "sku": {"type": "string"},
    "due_date": {"type": "int32", "name": "io.debezium.time.Date"},
    "qty": DECIMAL,
}
KEY = {"order_no": "SO-7", "line_no": 2}
ROW = {**KEY, "sku": "table", "due_date": EPOCH_DAYS, "qty": "AfQ="}  # 500 hundredths.


def struct(**types):
    return {"type": "struct", "optional": True, "fields": [{**kind, "field": name} for name, kind in types.items()]}


def envelope(op, before=None, after=None):
    source = {"connector": "postgresql", "db": "erp", "table": "order_lines"}
    return {"before": before, "after": after, "source": source, "op": op, "ts_ms": 1_800_000_000_000}


def wrapped(event, **types):
    row = struct(**{**TYPES, **types})
    return {"schema": struct(before=row, after=row, op={"type": "string"}), "payload": event}


def wrapped_row(row, **types):
    return {"schema": struct(**{**TYPES, **types}), "payload": row}
