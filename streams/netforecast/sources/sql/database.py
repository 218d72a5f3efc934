"""Runs queries in one transaction that only reads, and that is always rolled back."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, NullPool, create_engine, exc, func, select, text

from netforecast.errors import BadInput, NetforecastError, Unavailable
from netforecast.sources.sql.address import Address
from netforecast.sources.sql.cells import plain_column
from netforecast.sources.sql.query import Query

_FETCHED_ROWS = 2000
_MYSQL = ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
_BEGIN = {
    "postgresql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON", "BEGIN"),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": ("SET TRANSACTION READ ONLY",),
}
_LIBPQ_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "60", "application_name": "netforecast sync"}


class Database:
    """No error that leaves it holds a password, or has a cause that might."""

    def __init__(self, url: str) -> None:
        self._address = address = Address(url)
        for name in ("sqlalchemy", "psycopg"):  # They log the driver's errors as they are.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            is_libpq = address.url.get_driver_name().startswith("psycopg")
            full = address.url.set(query={**_LIBPQ_DEFAULTS, **address.url.query}) if is_libpq else address.url
            self._engine = create_engine(full, poolclass=NullPool)
        except ImportError as error:
            advice = "pip install 'netforecast[postgres]'" if error.name == "psycopg" else "install it"
            raise NetforecastError(f"--source needs the driver {error.name}: {advice}") from None
        except Exception as error:
            raise BadInput(f"--source cannot be used: {_reason(address, error)}") from None

    @contextmanager
    def transaction(self) -> Iterator["Transaction"]:
        """On a connection of its own, so that none is held between rounds."""
        connection = None
        try:
            try:
                connection = self._engine.connect()
                for statement in _BEGIN.get(self._engine.dialect.name, ()):
                    connection.exec_driver_sql(statement)
                if self._engine.dialect.driver == "psycopg":
                    from netforecast.sources.sql.psycopg_dates import read_dates_as_text  # It is an extra.

                    read_dates_as_text(connection.connection.driver_connection)
                transaction = Transaction(connection, self._address)
            except Exception as error:
                raise Unavailable(f"cannot read {self._address.name}: {_reason(self._address, error)}") from None
            yield transaction
        finally:
            if connection is not None:
                with suppress(Exception):  # Closing rolls back, and so does a server that has lost the connection.
                    connection.close()


class Transaction:
    def __init__(self, connection: Connection, address: Address) -> None:
        self._connection, self._address = connection, address

    def clock(self) -> datetime:
        """The time by the database's own clock, in the session's time zone."""
        with self._plain_errors("CURRENT_TIMESTAMP"):
            now: datetime | str = self._connection.execute(select(func.current_timestamp())).scalar_one()
        return datetime.fromisoformat(now) if isinstance(now, str) else now

    def run(self, query: Query, since: datetime) -> tuple[list[str], Iterator[list[Sequence[Any]]]]:
        """The column names, and the rows in chunks. A chunk is a list of columns of plain values."""
        value = since.isoformat(" ", "seconds") if self._address.is_sqlite else since
        with self._plain_errors(query.label):
            result = self._connection.execute(
                text(query.sql),
                {"since": value} if query.uses_since else {},
                execution_options={"yield_per": _FETCHED_ROWS},
            )
            headings = list(result.keys())

        def chunks() -> Iterator[list[Sequence[Any]]]:
            with self._plain_errors(query.label):
                for rows in result.partitions(_FETCHED_ROWS):
                    yield list(map(plain_column, zip(*rows, strict=True)))

        return headings, chunks()

    @contextmanager
    def _plain_errors(self, label: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Drivers raise more than their own classes.
            reason = _reason(self._address, error)
            # To SQLite, a mistake in the SQL is an operational error too.
            passes = isinstance(error, exc.OperationalError) and (not self._address.is_sqlite or "locked" in reason)
            is_lost = isinstance(error, exc.DBAPIError) and error.connection_invalidated
            raise (Unavailable if passes or is_lost else BadInput)(f"{label}: the query failed: {reason}") from None


def _reason(address: Address, error: Exception) -> str:
    cause = getattr(error, "orig", None) or error
    return " ".join(address.without_secrets(str(cause) or type(cause).__name__).split())[:500]
