"""What the commands that send records have in common: their format, and waiting for the results."""

import click

from netforecast.cli.options.declaring import option, together
from netforecast.cli.output.terminal import progress_bar
from netforecast.errors import NetforecastError
from netforecast.formats.topics import TOPICS
from netforecast.kafka.connection import Cluster
from netforecast.notices import warn
from netforecast.operations.lag import stall, wait_until_done
from netforecast.operations.publishing import require_topics

sending_options = together(
    option("--format", type=click.Choice(["avro", "json"]), default="avro", help="How to write the records."),
    option("--wait", is_flag=True, help="Return only once the results are out."),
    option(
        "--timeout",
        type=click.FloatRange(0, min_open=True),
        metavar="SECONDS",
        show_default="until no worker has run for 2 minutes",
        help="How long --wait waits.",
    ),
)


def warn_if_stalled(cluster: Cluster, consequence: str) -> None:
    try:
        reason = stall(cluster)
    except NetforecastError as error:  # The command's own work takes fewer rights and topics than this does.
        warn(f"cannot tell whether the workers are running: {error}")
    else:
        if reason:
            warn(f"{reason}, so {consequence}")


def wait_for_results(cluster: Cluster, timeout: float | None) -> None:
    require_topics(cluster, (name for name, each in TOPICS.items() if each.role in ("input", "inbox")))
    with progress_bar():
        wait_until_done(cluster, timeout)
    click.echo("The results are out.")
