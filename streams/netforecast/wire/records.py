"""Between records with our field names and plain values, and facts or rows."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.facts import DELETE, HELD_VERSION, Cancellation, Fact, Forecast
from netforecast.model.policy_file import accept_policy
from netforecast.model.tables import INPUTS, OUTPUTS, RESULTS, Field, check_period
from netforecast.model.values import UNIT, from_when

_TABLES = INPUTS | RESULTS | OUTPUTS


def to_fact(table: str, record: Mapping[str, object]) -> Fact:
    """Unknown fields are ignored. Raises BadInput, which names the field."""
    values = [_read(field, record) for field in _TABLES[table].fields]
    if table == "policy":
        return accept_policy(*values)
    fact: Fact = _TABLES[table].record(*values)
    if isinstance(fact, Forecast):
        check_period(fact.start, fact.end)
    return fact


def to_withdrawal(table: str, record: Mapping[str, object], version: int = HELD_VERSION) -> Fact:
    """The fact that deletes the row which `record` identifies. Raises BadInput."""
    if table == "policy":
        raise BadInput("a policy cannot be deleted: send an empty one for the defaults")
    declared = INPUTS[table]
    identity = {field.name: _read(field, record) for field in declared.identity}
    if table == "orders":
        return Cancellation(**identity, version=version)
    blank = {field.name: field.default for field in declared.fields}
    fact: Fact = declared.record(**{**blank, **identity, "version": version, "op": DELETE})
    return fact


def to_plain(table: str, row: object) -> dict[str, Any]:
    """A fact or result row by field name, with dates as ISO text and quantities as numbers."""
    plain = {}
    for field in _TABLES[table].fields:
        value = getattr(row, field.name)
        if value is not None and field.kind == "date":
            # A result holds no instants, and its last period may end after the last day that a fact can name.
            value = (from_when(value) if table in INPUTS else date.fromordinal(value)).isoformat()
        elif value is not None and field.kind == "quantity":
            value = value / UNIT if value % UNIT else value // UNIT
        plain[field.name] = value
    return plain


def _read(field: Field, record: Mapping[str, object]) -> Any:
    if field.required and field.name not in record:
        raise BadInput(f"{field.name}: the field is missing")
    try:
        return field.read(record.get(field.name))
    except BadInput as error:
        raise BadInput(f"{field.name}: {error}") from None
