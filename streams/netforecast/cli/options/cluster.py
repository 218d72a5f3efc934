"""The options of every command that talks to Kafka."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import click

from netforecast.cli.options.declaring import option, together
from netforecast.errors import BadInput
from netforecast.kafka.connection import Cluster
from netforecast.kafka.failures import plain_errors
from netforecast.kafka.security import MECHANISMS, Security
from netforecast.kafka.topic_setup import MAX_PARTITIONS
from netforecast.model.tables import INPUTS

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_add_options = together(
    option("--broker", default=Cluster.broker, metavar="HOST:PORT", help="Kafka's address, or several with commas."),
    option("--prefix", default=Cluster.prefix, help="What the names of the topics start with."),
    option("--tls", is_flag=True, help="Encrypt, and trust the system's certificate authorities."),
    option("--tls-ca", type=_FILE, help="Encrypt, and trust the authorities in this PEM file."),
    option("--tls-cert", type=_FILE, help="The client's PEM certificate, for mutual TLS."),
    option("--tls-key", type=_FILE, help="Its key, if that is in a file of its own."),
    option("--tls-key-password", show_envvar=True, help="The key's password."),
    option("--sasl-mechanism", type=click.Choice(MECHANISMS, case_sensitive=False), help="How to sign in."),
    option("--sasl-username", help="Whom to sign in as."),
    option("--sasl-password", show_envvar=True, help="That user's password."),
    option("--schema-registry", metavar="URL", help="A Confluent-compatible schema registry."),
    option("--schema-registry-auth", metavar="USER:PASSWORD", show_envvar=True, help="Basic auth for it."),
    *(
        option(f"--{each.topic}-topic", metavar="TOPIC", help=f"Instead of <prefix>-{each.topic}.")
        for each in INPUTS.values()
    ),
)


def cluster_options(command: Callable[..., Any]) -> Any:
    """Passes the command one argument, `cluster`, and turns the errors of Kafka clients into one line."""

    @wraps(command)
    def run(**arguments: Any) -> Any:
        security = Security(**{each.name: arguments.pop(each.name) for each in fields(Security)})
        security.client_options()  # A bad TLS file is a bad call: say so before any work is done.
        topics = {table: topic for table in INPUTS if (topic := arguments.pop(f"{table}_topic"))}
        url, auth = _registry(arguments.pop("schema_registry"), arguments.pop("schema_registry_auth"))
        cluster = Cluster(arguments.pop("broker"), arguments.pop("prefix"), security, url, auth, topics)
        with plain_errors(cluster.broker):
            return command(cluster=cluster, **arguments)

    return _add_options(run)


def _registry(url: str | None, auth: str | None) -> tuple[str | None, str | None]:
    """Takes any password out of the URL, which messages show."""
    if not url:
        return None, None
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and "@" not in parts.path
    except ValueError:
        sound = False
    if not sound:
        raise BadInput("--schema-registry takes a URL such as http://127.0.0.1:8081")
    user_info, _, host = parts.netloc.rpartition("@")
    auth = auth or unquote(user_info) or None
    if auth and ":" not in auth:
        raise BadInput("--schema-registry-auth takes USER:PASSWORD")
    return parts._replace(netloc=host).geturl(), auth


def topic_options(otherwise: str) -> Callable[[Any], Any]:
    """For the commands that create topics. `otherwise` is the partition count where none exists."""
    most = "The most workers that can share the work. Only a backup and a restore can change it."
    shown = f"that of the existing topics, else {otherwise}"
    return together(
        option("--partitions", type=click.IntRange(1, MAX_PARTITIONS), show_default=shown, help=most),
        option("--replicas", type=click.IntRange(min=1), show_default="3, or one a broker", help="Of new topics."),
    )
