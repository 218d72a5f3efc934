from contextlib import suppress
from pathlib import Path

import click

from netforecast.cli.options.declaring import option
from netforecast.cli.output.terminal import console, stopped_by_signals
from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.local.broker import DEFAULT_HEAP_MB, MIN_HEAP_MB, LocalKafka
from netforecast.kafka.local.jars import KAFKA_VERSION

# As in Apache Kafka's own defaults, on which Debezium relies. Our clients never ask for it.
_SETTINGS = {"auto.create.topics.enable": "true"}


@click.command("broker")
@option("--port", type=click.IntRange(1, 65535), default=9092, help="The port to listen on, on loopback.")
@option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    show_default="~/.netforecast/broker-PORT",
    help="The folder that keeps its topics across restarts.",
)
@option(
    "--controller-port",
    type=click.IntRange(1, 65535),
    show_default="a free one",
    help="A second port on loopback, which only Kafka itself uses.",
)
@option(
    "--heap",
    type=click.IntRange(min=MIN_HEAP_MB),
    default=DEFAULT_HEAP_MB,
    metavar="MB",
    help="The most memory for Kafka's Java heap.",
)
def command(port: int, data: Path | None, controller_port: int | None, heap: int) -> None:
    """Run a one-node Apache Kafka on loopback until stopped."""
    if controller_port == port:
        raise BadInput(f"--controller-port and --port are both {port}: they must differ")
    folder = data or Path.home() / ".netforecast" / f"broker-{port}"
    kafka = LocalKafka(folder, port, controller_port=controller_port, heap_mb=heap, settings=_SETTINGS)
    with stopped_by_signals(), suppress(KeyboardInterrupt):
        try:
            with console(stderr=True).status(f"Starting Kafka {KAFKA_VERSION} (the first time, it downloads 45 MB)"):
                kafka.start()
            click.echo(f"Kafka is ready at {kafka.address}, with its data in {kafka.folder}. Ctrl-C stops it.")
            [node] = kafka.nodes
            assert node.child
            node.child.wait()
            raise NetforecastError(f"Kafka stopped: {node.last_words()}")
        finally:
            kafka.stop()
