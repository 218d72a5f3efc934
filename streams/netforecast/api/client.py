"""Sending to the running system, and reading what it sends back."""

from collections import defaultdict
from collections.abc import Generator, Iterable
from datetime import date
from itertools import chain
from pathlib import Path
from threading import Lock
from typing import Any, Literal

from netforecast.api.converting import checked_record, public_row, to_decimal
from netforecast.api.input_types import INPUT_TABLES, Input
from netforecast.api.result_types import ROW_TYPES, Change, Row
from netforecast.errors import BadInput
from netforecast.kafka.closing import Closing
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader
from netforecast.kafka.security import Security
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.tables import INPUTS, OUTPUTS
from netforecast.operations.exporting import read_change
from netforecast.operations.publishing import Sender, require_topics

_STREAMED = {kind: table for table, kind in ROW_TYPES.items() if table in OUTPUTS}


class Client(Closing):
    """A context manager. Each argument is the command-line option of its name. It connects when first used."""

    def __init__(
        self,
        broker: str = Cluster.broker,
        prefix: str = Cluster.prefix,
        *,
        format: Literal["avro", "json"] = "avro",
        tls: bool = False,
        tls_ca: str | Path | None = None,
        tls_cert: str | Path | None = None,
        tls_key: str | Path | None = None,
        tls_key_password: str | None = None,
        sasl_mechanism: str | None = None,
        sasl_username: str | None = None,
        sasl_password: str | None = None,
        schema_registry: str | None = None,
        schema_registry_auth: str | None = None,
    ) -> None:
        if format not in ("avro", "json"):
            raise BadInput(f"format is avro or json, not {format!r}")
        ca, cert, key = (Path(each) if each else None for each in (tls_ca, tls_cert, tls_key))
        security = Security(tls, ca, cert, key, tls_key_password, sasl_mechanism, sasl_username, sasl_password)
        self._cluster = Cluster(broker, prefix, security, schema_registry, schema_registry_auth)
        self._format = format
        self._sender: Sender | None = None
        self._tables: set[str] = set()
        self._sending = Lock()

    def close(self) -> None:
        with self._sending:
            if self._sender:
                self._sender.close()
            self._sender = None

    def send(self, *records: Input) -> None:
        """Returns once Kafka has them all. It creates topics that are missing.

        Raises BadInput, with nothing sent, if any record is unusable. After Unavailable some may have been sent:
        send them all again, since a repeat changes nothing.
        """
        facts = defaultdict(list)
        for number, record in enumerate(records, 1):
            table = next((table for kind, table in INPUT_TABLES.items() if isinstance(record, kind)), None)
            if table is None:
                raise BadInput(
                    f"record {number}: {type(record).__name__} is no input record, such as netforecast.Order"
                )
            facts[table].append(checked_record(INPUTS[table], record, f"record {number}"))
        with self._sending:
            if new := facts.keys() - self._tables:
                require_topics(self._cluster, new)
                self._tables |= new
            for table, rows in facts.items():
                self._sender = self._sender or Sender(self._cluster, self._format)
                self._sender.send(table, rows)

    def changes(
        self, *kinds: type[Row], from_start: bool = True, follow: bool = True
    ) -> Generator[Change[Row], None, None]:
        """The committed changes to rows of these types, or of every type that has a topic. Each key's come in order.

        It starts with all that the topics hold or, without `from_start`, at the moment of this call. It then waits
        for more until it is closed or, without `follow`, ends. It joins no consumer group.
        """
        if unknown := [kind for kind in kinds if kind not in _STREAMED]:
            raise BadInput(f"{unknown[0]!r} has no topic; these do: {', '.join(kind.__name__ for kind in _STREAMED)}")
        changes = self._read([_STREAMED[kind] for kind in kinds] or _STREAMED.values(), from_start, follow)
        next(changes)  # Takes its place in the topics now, so that it misses nothing sent after this call.
        return changes

    def _read(self, tables: Iterable[str], from_start: bool, follow: bool) -> Generator[Any, None, None]:
        table_of = {self._cluster.topic(OUTPUTS[table].topic): table for table in tables}
        decoder = Decoder(self._cluster.registry())
        with Reader(self._cluster, table_of, back=None if from_start else 0) as reader:
            yield None
            for batch in chain.from_iterable(iter(reader.poll, None)) if follow else reader.to_end():
                for record in batch:
                    yield _change(decoder, table_of[record.topic], record.key, record.value)


def _change(decoder: Decoder, table: str, key: bytes | None, value: bytes | None) -> Change[Any]:
    identity, change = read_change(decoder, table, key, value)
    fields = zip(OUTPUTS[table].identity, identity, strict=True)
    public_key = tuple(date.fromisoformat(part) if part and field.kind == "date" else part for field, part in fields)
    if change is None:
        return Change(table, public_key, None)
    extras = (to_decimal(change.previous_net), change.cause) if table == "net_forecast" else (None, None)
    return Change(table, public_key, public_row(table, change.row), change.sequence, *extras)
