"""Records past every limit. Run as a module, it decodes them under caps on memory and time, and prints the reasons."""

import json
import resource

from netforecast.mapping.feeds.decoder import Decoder
from tests.sources.record_samples import (
    FORECAST,
    ORDER,
    Schemas,
    as_json,
    body,
    decoded,
    order_schema,
    record_schema,
    single_object,
)

SCHEMAS = Schemas()
GIGABYTES = body("long", 4 * 2**30)
AVRO = single_object("orders", ORDER)


def changed(**fields):
    return as_json({**ORDER, **fields})


def with_raw(name, text):
    return as_json(ORDER)[:-1] + f', "{name}": {text}}}'.encode()


def with_extra(kind, encoded):
    """An order in Avro with one more field, which we ignore."""
    return SCHEMAS.header(order_schema(extra=kind)) + body(order_schema(), ORDER) + encoded


def array(items):
    return {"type": "array", "items": items}


def doubling(levels):
    """Takes no bytes, and holds 2 ** levels records."""
    schema = record_schema("Level0")
    for level in range(1, levels + 1):
        schema = record_schema(f"Level{level}", left=schema, right=f"Level{level - 1}")
    return schema


CHAIN = record_schema("Link", next=["null", "Link"])
CASES = {
    # name: (table, value, what the reason must say)
    "empty": ("orders", b"", "the value is empty"),
    "null": ("orders", b"null", "the value is null"),
    "array": ("orders", b"[1]", "not a JSON object"),
    "text": ("orders", b"hello", "not valid JSON"),
    "binary": ("orders", b"\xff\xfe", "neither JSON nor Avro"),
    "two objects": ("orders", as_json(ORDER) * 2, "not valid JSON"),
    "large record": ("orders", changed(note="x" * 65_536), "64 KiB a record"),
    "large avro": ("orders", single_object("orders", {**ORDER, "item": "x" * 65_536}), "64 KiB a record"),
    "large policy": ("policy", as_json({"toml": "#" * 2**20}), "1 MiB a policy"),
    "deep policy": ("policy", as_json({"toml": "a = " + "[" * 500_000}), "32 levels"),
    "control codes": ("policy", as_json({"toml": '"\\u001b[2J" = 1'}), "\\x1b[2J is an unknown key"),
    "long name": ("orders", changed(item="x" * 257), "256 characters a name"),
    "long order id": ("orders", changed(order_id="x" * 257), "256 characters a name"),
    "lone surrogate": ("orders", changed(order_id="\ud800"), "not valid Unicode"),
    "avro that is not utf-8": ("orders", AVRO.replace(b"SO-7", b"SO-\xff"), "not valid Unicode"),
    "large quantity": ("orders", changed(quantity=-1_000_000_000.000001), "1,000,000,000 either way"),
    "exponent": ("orders", with_raw("quantity", "1e999999999"), "quantity: 'inf' is not a number"),
    "exponent as text": ("orders", changed(quantity="1e999999999"), "1,000,000,000 either way"),
    "nan": ("orders", changed(quantity=float("nan")), "quantity: 'nan' is not a number"),
    "avro nan": ("orders", single_object("orders", {**ORDER, "quantity": float("nan")}), "'nan' is not a number"),
    "boolean quantity": ("orders", changed(quantity=True), "quantity: True is not a number"),
    "boolean version": ("orders", changed(version=False), "version: False is not a number"),
    "boolean date": ("orders", changed(due=True), "due: True is not an ISO date"),
    "boolean name": ("orders", changed(line=True), "line: True is not text"),
    "huge version": ("orders", changed(version=2**63), "version: 9223372036854775808 is past the limit"),
    "endless version": ("orders", with_raw("version", "9" * 60_000), "version: a number of over 75 digits"),
    "the version of a delete": ("orders", single_object("orders", {**ORDER, "version": -(2**63)}), "past the limit"),
    "early date": ("orders", changed(due="1899-12-31"), "years 1900 to 2199"),
    "late date": ("orders", changed(shipped_on="2200-01-01"), "years 1900 to 2199"),
    "late timestamp": ("orders", single_object("orders", {**ORDER, "due": 2**62}), "years 1900 to 2199"),
    "negative forecast": ("forecasts", as_json({**FORECAST, "quantity": -1}), "is negative"),
    "no quantity": ("forecasts", as_json({"item": "a", "start": "2027-06-20"}), "quantity: the field is missing"),
    "end before start": ("forecasts", as_json({**FORECAST, "end": "2027-06-20"}), "end is not after start"),
    "33 levels": ("orders", with_raw("extra", "[" * 32 + "]" * 32), "32 levels"),
    "30,000 levels": ("orders", with_raw("extra", "[" * 30_000 + "]" * 30_000), "32 levels"),
    "unknown fingerprint": ("orders", b"\xc3\x01" + bytes(20), "unknown schema"),
    "half a header": ("orders", b"\xc3\x01", "unknown schema"),
    "another table's schema": ("overrides", single_object("forecasts", FORECAST), "written with forecasts.avsc"),
    "unknown id": ("orders", b"\x00\x7f\x00\x00\x00", "unknown schema"),
    "cut short": ("orders", AVRO[:-3], "not valid Avro"),
    "trailing bytes": ("orders", AVRO + b"\x00", "1 bytes follow"),
    "gigabyte string": ("orders", AVRO[:10] + GIGABYTES, "claims a length of 4,294,967,296"),
    "negative length": ("orders", AVRO[:10] + b"\x01", "claims a length of -1"),
    "endless number": ("orders", AVRO[:10] + b"\xff" * 60_000, "has no end"),
    "negative branch": ("orders", AVRO[:-1] + b"\x01", "picks choice -1"),
    "bad boolean": ("orders", with_extra("boolean", b"\x02"), "neither true nor false"),
    "gigabyte fixed": ("orders", with_extra({"type": "fixed", "name": "F", "size": 2**32}, b""), "claims a length"),
    "billions of nulls": ("orders", with_extra(array("null"), GIGABYTES + b"\x00"), "claims more values"),
    "billions in a map": ("orders", with_extra({"type": "map", "values": "null"}, GIGABYTES), "claims more values"),
    "a sized block": ("orders", with_extra(array("null"), body("long", -(2**40)) + b"\x00"), "claims more values"),
    "many small blocks": ("orders", with_extra(array(record_schema("E")), b"\x7e" * 60_000), "claims more values"),
    "doubling schema": ("orders", with_extra(doubling(30), b""), "claims more values"),
    "33 levels of avro": ("orders", with_extra(CHAIN, b"\x02" * 31 + b"\x00"), "32 levels"),
    "endless chain": ("orders", with_extra(CHAIN, b"\x02" * 60_000), "32 levels"),
    "a record that holds itself": ("orders", with_extra(record_schema("Self", self="Self"), b""), "32 levels"),
    "deep schema": ("orders", SCHEMAS.header('{"type":"array","items":' * 50_000), "not valid Avro"),
    "union in a union": ("orders", with_extra([["null"]], b""), "union inside a union"),
    "unknown type": ("orders", with_extra("Missing", b""), "unknown type 'Missing'"),
}

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    decoder, reasons = Decoder(SCHEMAS), {}
    for name, (table, value, _) in CASES.items():
        # Good records go first, so that each bad one also meets the shortcuts.
        decoded(decoder, "orders", [(None, changed(quantity=1, version=0, line=1)), (None, AVRO)], {})
        decoded(decoder, "forecasts", [(None, as_json(FORECAST))], {})
        reasons[name] = [reason for _, reason in decoded(decoder, table, [(None, value)], {})[1]]
    print(json.dumps(reasons))
