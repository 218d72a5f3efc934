"""Says in one line why Kafka cannot be used."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka import errors
from kafka.net import KafkaConnectionManager, NetworkSelector

from netforecast.errors import NetforecastError, Unavailable

_CONNECT_MS = 10_000


def probe(server: str, options: dict[str, Any]) -> None:
    """Connects and signs in once. A client would try until its time is up, and then not say what went wrong."""
    loop = NetworkSelector()
    manager = KafkaConnectionManager(loop, **{**options, "bootstrap_servers": [server]})

    greeted = False

    async def connect() -> None:
        nonlocal greeted
        node = manager.cluster.bootstrap_brokers()[0].node_id
        connection = manager.get_connection(node, _CONNECT_MS, refresh_metadata_on_err=False)
        try:
            await manager.wait_for(connection.init_future, _CONNECT_MS)
        finally:
            greeted = connection.broker_version_data is not None
        # A broker that wants SASL hangs up only at the first real request.
        await manager.wait_for(manager.call_soon(manager.cluster.refresh_metadata, node), _CONNECT_MS)

    manager.cluster.set_topics([])
    try:
        manager.run(connect)
    except (errors.KafkaError, OSError) as error:
        raise _diagnosis(server, options, error, greeted) from None
    finally:
        manager.close()
        loop.close()


def _diagnosis(server: str, options: dict[str, Any], error: Exception, greeted: bool) -> NetforecastError:
    """`greeted` is whether the broker answered the first request, which comes after TLS and before SASL."""
    protocol, text = options["security_protocol"], str(error)
    password = f"wrong user name or password for {options.get('sasl_plain_username')!r}"
    mechanism = f"that port does not take SASL {options.get('sasl_mechanism')}"
    if isinstance(error, errors.SaslAuthenticationFailedError):
        return NetforecastError(f"authentication failed at {server}: {password}")
    if isinstance(error, errors.UnsupportedSaslMechanismError | errors.IllegalSaslStateError):
        return NetforecastError(f"authentication failed at {server}: {mechanism}")
    if greeted and isinstance(error, errors.KafkaConnectionError):
        if "SASL" not in protocol:
            return Unavailable(f"Kafka at {server} hung up: does it want SASL (--sasl-mechanism)?")
        # The client drops the broker's reason when that arrives together with the end of the connection.
        return NetforecastError(f"authentication failed at {server}: {password}, or {mechanism}")
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
        return NetforecastError(
            f"the TLS certificate of Kafka at {server} is not trusted: {cause.verify_message.rstrip('.')}; "
            "check --tls-ca and the host name"
        )
    if "ALERT" in text and ("CERTIFICATE" in text or "UNKNOWN_CA" in text):
        return NetforecastError(f"Kafka at {server} wants a client certificate that it trusts: check --tls-cert")
    if "ECONNREFUSED" in text or "refused" in text:
        return Unavailable(
            f"cannot reach Kafka at {server}: connection refused; `netforecast broker` starts a local one"
        )
    if "Handshake failed" in text:
        return Unavailable(f"the TLS handshake with Kafka at {server} failed: does that port speak TLS?")
    if isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError):
        return Unavailable(f"cannot reach Kafka at {server}: no answer in {_CONNECT_MS // 1000} s")
    if "DNS" in text:
        return Unavailable(f"cannot reach Kafka at {server}: unknown host")
    wants = "a trusted client certificate (--tls-cert)" if "SSL" in protocol else "TLS (--tls)"
    return Unavailable(f"cannot reach Kafka at {server}: {_brief(error)}; does it want {wants}?")


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


@contextmanager
def plain_errors(broker: str) -> Iterator[None]:
    """Turns a Kafka client's error into ours."""
    try:
        yield
    except errors.KafkaError as error:
        if "AuthorizationFailed" in str(error):  # The producer passes some on as text only.
            raise NetforecastError(f"Kafka at {broker} denied access; check the ACLs: {_brief(error)}") from None
        raise (Unavailable if is_passing(error) else NetforecastError)(f"Kafka at {broker}: {_brief(error)}") from None


def is_passing(error: Exception) -> bool:
    """Whether the same request may work a little later."""
    return isinstance(error, errors.RetriableError | errors.UnknownBrokerIdError)
