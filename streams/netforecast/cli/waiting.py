"""What the commands that send records have in common: their format, and waiting for the results."""

from collections.abc import Callable
from typing import Any

import click

from netforecast.cli.options import option
from netforecast.cli.terminal import progress_bar, warn
from netforecast.cluster.connection import Cluster
from netforecast.cluster.progress import stall, wait_until_done
from netforecast.cluster.publishing import require_topics
from netforecast.errors import NetforecastError
from netforecast.wire.topics import TOPICS

_OPTIONS = (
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


def sending_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for add in reversed(_OPTIONS):
        command = add(command)
    return command


def warn_if_stalled(cluster: Cluster, consequence: str) -> None:
    try:
        reason = stall(cluster)
    except NetforecastError as error:  # The command's own work takes fewer rights and topics than this does.
        warn(f"cannot tell whether the workers are running: {error}")
    else:
        if reason:
            warn(f"{reason}, so {consequence}")


def wait_for_results(cluster: Cluster, timeout: float | None) -> None:
    def no_worker() -> None:
        click.echo(f"Waiting: no worker is running for prefix {cluster.prefix}. Start `netforecast worker`.", err=True)

    for warning in require_topics(cluster, (name for name, each in TOPICS.items() if each.role in ("input", "inbox"))):
        warn(warning)
    with progress_bar() as report:
        wait_until_done(cluster, timeout, report, no_worker)
    click.echo("The results are out.")
