"""`netforecast monitor`: the web dashboard."""

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.kafka.connection import Cluster


@click.command("monitor")
@option("--port", type=click.IntRange(0, 65535), default=8080, help="The page's port; 0 takes any that is free.")
@option("--host", default="127.0.0.1", help="The address to listen on. The page has no sign-in.")
@cluster_options
def command(cluster: Cluster, host: str, port: int) -> None:
    """Serve the web dashboard. It only reads."""
    from netforecast.web.server import serve

    cluster.check()
    serve(cluster, host, port, lambda url: click.echo(f"The dashboard is at {url}"))
