"""From a record with our field names and plain values to a fact."""

from collections.abc import Mapping
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.facts import DELETE, HELD_VERSION, Cancellation, Fact, Forecast
from netforecast.model.policy_file import accept_policy
from netforecast.model.tables import ALL_TABLES, INPUTS, Field, Table, check_period


def to_fact(table: str | Table, record: Mapping[str, object]) -> Fact:
    """Unknown fields are ignored. Raises BadInput, which names the field."""
    table = ALL_TABLES[table] if isinstance(table, str) else table
    values = [read_field(field, record) for field in table.fields]
    if table.name == "policy":
        return accept_policy(*values)
    fact: Fact = table.record(*values)
    if isinstance(fact, Forecast):
        check_period(fact.start, fact.end)
    return fact


def to_withdrawal(table: str, record: Mapping[str, object], version: int = HELD_VERSION) -> Fact:
    """The fact that deletes the row which `record` identifies. Raises BadInput."""
    if table == "policy":
        raise BadInput("a policy cannot be deleted: send an empty one for the defaults")
    declared = INPUTS[table]
    identity = {field.name: read_field(field, record) for field in declared.identity}
    if table == "orders":
        return Cancellation(**identity, version=version)
    blank = {field.name: field.default for field in declared.fields}
    fact: Fact = declared.record(**{**blank, **identity, "version": version, "op": DELETE})
    return fact


def read_field(field: Field, record: Mapping[str, object]) -> Any:
    if field.required and field.name not in record:
        raise BadInput(f"{field.name}: the field is missing")
    try:
        return field.read(record.get(field.name))
    except BadInput as error:
        raise BadInput(f"{field.name}: {error}") from None
