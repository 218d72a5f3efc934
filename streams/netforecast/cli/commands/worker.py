from typing import Any

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.errors import BadInput
from netforecast.kafka.connection import Cluster


@click.command("worker")
@option("--format", type=click.Choice(["avro", "json"]), default="avro", help="Of the output topics.")
@option("--port", type=click.IntRange(0, 65535), show_default="6066 if free", help="For HTTP; 0 serves none.")
@option("--host", default="127.0.0.1", help="The address to serve HTTP on.")
@option("--advertise", metavar="URL", help="Where `explain` and `monitor` can reach that, if not at the host's name.")
@option(
    "--session-timeout",
    type=click.FloatRange(1, 1800),
    default=10,
    metavar="SECONDS",
    help="How long a silent worker keeps its partitions. Most brokers want 6 or more.",
)
@option("--log-format", type=click.Choice(["plain", "json"]), default="plain", help="Of the lines on standard error.")
@option("--verbose", is_flag=True, help="Also log what Faust and the Kafka clients say.")
@cluster_options
def command(cluster: Cluster, log_format: str, verbose: bool, **options: Any) -> None:
    """Run the stream processor. Start more to share the partitions."""
    if options["advertise"] and not options["advertise"].startswith(("http://", "https://")):
        raise BadInput("--advertise takes a URL such as http://worker-1:6066")
    cluster.check()
    from netforecast.worker.app import Options, run  # Faust takes a second to import.
    from netforecast.worker.monitoring.logs import start_logging

    start_logging(log_format, verbose)
    run(cluster, Options(**options))
