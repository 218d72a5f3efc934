from contextlib import suppress
from pathlib import Path

import click

from netforecast.cli.options.declaring import option
from netforecast.cli.output.terminal import console, stopped_by_signals
from netforecast.errors import NetforecastError
from netforecast.kafka.local.broker import LocalKafka
from netforecast.kafka.local.jars import KAFKA_VERSION


@click.command("broker")
@option("--port", type=click.IntRange(1, 65535), default=9092, help="The port to listen on, on loopback.")
@option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    show_default="~/.netforecast/broker-PORT",
    help="The folder that keeps its topics across restarts.",
)
def command(port: int, data: Path | None) -> None:
    """Run a one-node Apache Kafka on loopback until stopped."""
    kafka = LocalKafka(data or Path.home() / ".netforecast" / f"broker-{port}", port)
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
