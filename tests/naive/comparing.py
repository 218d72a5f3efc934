"""Says how two sets of results differ."""

from fractions import Fraction

IDENTITY = {
    "net_forecast": ("item", "location", "customer", "start"),
    "open_orders": ("item", "location", "order_id", "line"),
    "outliers": ("item", "location", "order_id", "line"),
    "demand_history": ("item", "location", "start"),
    "anticipated_demand": ("item", "location", "demand_start", "receipt_start"),
    "alerts": ("kind", "item", "location", "customer", "start"),
    "pegging": ("item", "location", "customer", "start", "order_id", "line"),
    "demand": ("item", "location", "kind", "date", "end", "customer", "order_id", "line"),
}
# These come from a square root or a division, whose last decimal may be rounded from a float.
_INEXACT = ("mean", "stdev", "z")


def differences(got, wanted):
    """One line for each. Only the tables and fields of `wanted` are looked at. Dates may be text, numbers floats."""
    found = []
    for table, rows in wanted.items():
        ours, theirs = _by_identity(table, got[table]), _by_identity(table, rows)
        if len(ours) != len(got[table]):
            found.append(f"{table}: an identity is repeated")
        found += [f"{table} {key}: not expected" for key in sorted(ours.keys() - theirs.keys())]
        found += [f"{table} {key}: missing" for key in sorted(theirs.keys() - ours.keys())]
        found += [
            f"{table} {key}: {field} is {_text(ours[key][field])}, expected {_text(value)}"
            for key in sorted(ours.keys() & theirs.keys())
            for field, value in theirs[key].items()
            if not _same(field, ours[key][field], value)
        ]
    return found


def _text(value):
    return "" if value is None else str(float(value) if isinstance(value, Fraction) else value)


def _by_identity(table, rows):
    return {tuple(_text(row.get(field)) for field in IDENTITY[table]): row for row in rows}


def _same(field, got, wanted):
    if got == wanted:
        return True
    if not isinstance(wanted, int | float | Fraction) or got in (None, ""):
        return _text(got) == _text(wanted)
    gap = abs(Fraction(str(got)) - Fraction(str(wanted)))
    return gap <= (max(Fraction(1, 10**6), abs(wanted) / 10**12) if field in _INEXACT else 0)
