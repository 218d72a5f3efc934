"""A result as a data frame. Each library is imported only when it is asked for."""

from operator import attrgetter
from typing import Any

from netforecast.errors import BadInput
from netforecast.formats.arrow import DECIMAL, arrow_schema
from netforecast.model.tables import RESULTS, Field

_PANDAS_TYPES = {"date": "datetime64[s]", "quantity": "float64", "int": "int64", "long": "int64"}


def to_pandas(results: object, name: str) -> Any:
    import pandas

    return pandas.DataFrame(
        {
            field.name: pandas.Series(values, dtype=object).astype(_PANDAS_TYPES.get(field.kind, str))
            for field, values in _columns(results, name).items()
        }
    )


def to_polars(results: object, name: str) -> Any:
    import polars

    kinds = {"date": polars.Date, "quantity": polars.Decimal(*DECIMAL), "int": polars.Int32, "long": polars.Int64}
    columns = _columns(results, name).items()
    return polars.DataFrame(
        [polars.Series(field.name, values, kinds.get(field.kind, polars.String)) for field, values in columns]
    )


def to_arrow(results: object, name: str) -> Any:
    import pyarrow

    columns = {field.name: values for field, values in _columns(results, name).items()}
    return pyarrow.table(columns, schema=arrow_schema(RESULTS[name]))


def _columns(results: object, name: str) -> dict[Field, list[Any]]:
    if name not in RESULTS:
        raise BadInput(f"{name!r} is not one of the results: {', '.join(RESULTS)}")
    return {field: list(map(attrgetter(field.name), getattr(results, name))) for field in RESULTS[name].fields}
