"""Between the naive calculation's plain rows and the product's facts and results."""

from datetime import date
from fractions import Fraction

from netforecast.batch.planner import plan
from netforecast.mapping.steps import Steps
from netforecast.model.facts import HELD_VERSION, Cancellation
from netforecast.model.inputs import Inputs
from netforecast.model.mapping import TableMapping
from netforecast.model.policy_file import accept_policy, read_policy
from netforecast.model.tables import RESULTS
from netforecast.model.values import UNIT


def to_fact(table, row):
    if table == "policy":
        return accept_policy(row["toml"], row.get("version", 0))
    if row.get("deleted") and table == "orders":
        return Cancellation(row["order_id"], row["line"])
    declared = Steps(TableMapping(table, due_is_optional=table == "orders")).table
    fact = declared.record(*(field.read(_given(row.get(field.name))) for field in declared.fields))
    if row.get("deleted"):
        fact.version = HELD_VERSION
    return fact


def _given(value):
    return float(value) if isinstance(value, Fraction) else value


def to_plain(table, row):
    plain = {}
    for field in RESULTS[table].fields:
        value = getattr(row, field.name)
        if value is not None and field.kind == "date":
            value = date.fromordinal(value)
        elif value is not None and field.kind == "quantity":
            value = Fraction(value, UNIT)
        plain[field.name] = value
    return plain


def planned(tables, policy, today=None):
    """What `plan` gives, in the form that `naive.calculate` takes and returns."""
    inputs = Inputs(**{table: [to_fact(table, row) for row in rows] for table, rows in tables.items()})
    settings = read_policy(policy)
    results = {table: [] for table in RESULTS}
    for of_item in plan(inputs, settings, today.toordinal() if today else settings.today):
        for table, rows in results.items():
            rows += [to_plain(table, row) for row in getattr(of_item, table)]
    return results
