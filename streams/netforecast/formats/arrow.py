"""The Arrow types of the results. pyarrow is optional, and slow to import."""

from typing import Any

from netforecast.errors import BadInput
from netforecast.model.tables import Table

DECIMAL = (38, 6)
"""The precision and scale of a quantity."""


def require_pyarrow(purpose: str) -> None:
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise BadInput(f"{purpose} needs the parquet extra: pip install 'netforecast[parquet]'") from None


def arrow_schema(table: Table) -> Any:
    import pyarrow

    kinds = {"date": pyarrow.date32(), "quantity": pyarrow.decimal128(*DECIMAL)}
    kinds |= {"int": pyarrow.int32(), "long": pyarrow.int64()}
    return pyarrow.schema([(field.name, kinds.get(field.kind, pyarrow.string())) for field in table.fields])
