"""A Confluent-compatible schema registry."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

from netforecast.errors import BadInput, NetforecastError, Unavailable

_TIMEOUT_SECONDS = 5
_MAX_REFERENCES = 100
_NOT_FOUND = {40401, 40402, 40403}  # Subject, version, schema. A 404 without one of them comes from a wrong URL.
_REJECTED = {
    409: "is not compatible with the subject's earlier schemas",
    422: "is refused, or the subject is read-only",
}


class Registry:
    """Each call blocks, and tries once. It raises Unavailable for whatever is no fault of the schema asked about."""

    def __init__(self, url: str, user_info: str | None = None) -> None:
        """`user_info` is USER:PASSWORD, for basic auth."""
        try:
            from confluent_kafka.schema_registry import SchemaRegistryClient
        except ImportError:
            raise NetforecastError("a schema registry needs an extra: pip install '.[registry]'") from None
        parts = urlsplit(url)
        in_url, _, host = parts.netloc.rpartition("@")
        self.url = parts._replace(netloc=host).geturl()
        user_info = user_info or unquote(in_url)
        if parts.scheme not in ("http", "https") or (user_info and ":" not in user_info):
            raise BadInput("a schema registry takes a URL such as http://127.0.0.1:8081, and USER:PASSWORD if any")
        auth = {"basic.auth.user.info": user_info} if user_info else {}
        self._client = SchemaRegistryClient({"url": self.url, "timeout": _TIMEOUT_SECONDS, "max.retries": 0, **auth})

    def schema(self, schema_id: int) -> tuple[str, list[str]]:
        """Its type, such as AVRO, and the texts of the schemas that it refers to, followed by its own.

        Raises BadInput if the registry has none of that id.
        """
        unknown = BadInput(f"unknown schema: the registry at {self.url} does not have it")
        if schema_id < 0:
            raise unknown
        with self._asking(dict.fromkeys(_NOT_FOUND, unknown)):
            schema = self._client.get_schema(schema_id)
            return schema.schema_type or "AVRO", list(self._texts(schema, set()))

    def register(self, subject: str, text: str) -> int:
        """The id of an Avro schema. Raises NetforecastError if the subject will not take it."""
        from confluent_kafka.schema_registry import Schema

        refusals = {
            status: NetforecastError(f"the schema registry at {self.url} says that our schema for {subject} {why}")
            for status, why in _REJECTED.items()
        }
        with self._asking(refusals):
            return int(self._client.register_schema(subject, Schema(text, "AVRO")))

    def _texts(self, schema: Any, seen: set[tuple[str, int]]) -> Iterator[str]:
        for reference in schema.references or ():
            if (place := (reference.subject, reference.version)) not in seen:
                seen.add(place)
                if len(seen) > _MAX_REFERENCES:
                    raise BadInput(f"its schema refers to more than {_MAX_REFERENCES} others")
                yield from self._texts(self._client.get_version(*place).schema, seen)
        if not isinstance(schema.schema_str, str):
            self._client.clear_caches()  # Or it would give this answer for ever.
            raise Unavailable(f"{self.url} does not answer as a schema registry does")
        yield schema.schema_str

    @contextmanager
    def _asking(self, refusals: dict[int, Any]) -> Iterator[None]:
        """`refusals` holds what to raise, by the registry's error code or the HTTP status.

        A server's own words are left out of every message, since a proxy may echo the request's credentials.
        """
        from confluent_kafka.schema_registry.error import SchemaRegistryError

        try:
            yield
        except NetforecastError:
            raise
        except SchemaRegistryError as error:
            status = error.http_status_code
            code = error.error_code if isinstance(error.error_code, int) else 0
            if status < 500 and (refusal := refusals.get(code) or refusals.get(status)):
                raise refusal from None
            hints = {401: "--schema-registry-auth", 403: "the rights of --schema-registry-auth", 404: "the URL"}
            hint = f": check {hints[status]}" if status in hints else ""
            raise Unavailable(f"the schema registry at {self.url} answered HTTP {status}{hint}") from None
        except Exception as error:  # The client passes on whatever its HTTP library or JSON parser raised.
            untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            cause = "its certificate is not trusted; see SSL_CERT_FILE" if untrusted else type(error).__name__
            raise Unavailable(f"no answer from a schema registry at {self.url} ({cause})") from None
