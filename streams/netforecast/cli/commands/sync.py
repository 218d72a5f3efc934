from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.options.sending import sending_options, wait_for_results, warn_if_stalled
from netforecast.cli.output.terminal import stopped_by_signals
from netforecast.comparing.export import Replacing
from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.mapping.cells.dates import DATE_ORDERS
from netforecast.mapping.cells.numbers import DECIMAL_MARKS
from netforecast.notices import counted, printable
from netforecast.operations.publishing import TABLES
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.text_file import policy_text
from netforecast.sources.sql.query import Query, parse_query

_SECONDS = click.FloatRange(0, 366 * 86_400, min_open=True)
_EVERY = 60


@click.command("sync")
@option("--source", required=True, metavar="URL", show_envvar=True, help="The database, as an SQLAlchemy URL.")
@option("--query", required=True, multiple=True, metavar="TABLE=FILE", help="A table, and the file with its query.")
@option("--every", type=_SECONDS, metavar="SECONDS", show_default=str(_EVERY), help="From one round to the next.")
@option("--once", is_flag=True, help="Run one full round, and exit.")
@option("--missing", type=click.Choice(["closed", "cancelled"]), help="The status of open lines that are gone.")
@option("--full-every", type=_SECONDS, default=3600, metavar="SECONDS", help="With :since: between full rounds.")
@option(
    "--overlap",
    type=click.FloatRange(0, 366 * 86_400),
    default=300,
    metavar="SECONDS",
    help="How far :since lies before the last round. Make it longer than the ERP's transactions.",
)
@option("--dry-run", is_flag=True, help="Say what one round would change, and send nothing.")
@option("--force", is_flag=True, help="Let the first round replace planners' overrides, and withdraw over half.")
@option("--skip-bad", is_flag=True, help="With --once: exit with 0 although rows were skipped.")
@option("--date-order", type=click.Choice(DATE_ORDERS), help="Of dates in text columns, such as 03/04/2027.")
@option("--decimal", type=click.Choice(DECIMAL_MARKS), default="point", help="Of numbers in text columns.")
@option("--port", type=click.IntRange(0, 65535), show_default="6067 if free", help="For HTTP; 0 serves none.")
@option("--host", default="127.0.0.1", help="The address to serve HTTP on.")
@option("--log-format", type=click.Choice(["plain", "json"]), default="plain", help="Of the lines on standard error.")
@sending_options
@cluster_options
def command(cluster: Cluster, source: str, query: Sequence[str], missing: str | None, **given: Any) -> None:
    """Run SQL queries on an ERP's database, and send what changed.

    Each query gives a whole table, so held rows that it lacks are withdrawn. The policy in force maps its columns.
    """
    once = given["once"] or given["dry_run"]
    if given["once"] and given["every"]:
        raise click.UsageError("Give --every or --once, not both.")
    if given["wait"] and not once:
        raise click.UsageError("--wait goes with --once.")
    queries = _queries(query)
    if not missing and any(each.table == "orders" for each in queries):
        raise BadInput(
            "sync needs --missing for orders: `--missing closed` if an open line that is gone has been shipped, "
            "or `--missing cancelled` if it was deleted"
        )
    from netforecast.sources.sql.database import Database  # SQLAlchemy and aiokafka are slow to import.
    from netforecast.sync.reporting import summary
    from netforecast.sync.rounds import Options, Rounds
    from netforecast.sync.service import serve
    from netforecast.worker.monitoring.logs import start_logging

    how = Replacing(True, missing, given["force"], given["dry_run"])
    forms = Source(date_order=given["date_order"], decimal=given["decimal"])
    options = Options(how, given["format"], forms, given["full_every"], given["overlap"], repeats=not once)
    rounds = Rounds(cluster, Database(source), queries, options)
    if not once:
        start_logging(given["log_format"], verbose=False)
        with suppress(KeyboardInterrupt), stopped_by_signals():
            serve(rounds, given["every"] or _EVERY, missing, given["host"], given["port"])
        return
    changes = rounds.run().changes
    for each in changes:
        click.echo(summary(each, missing))
    if how.dry_run:
        click.echo("Nothing was sent, as this is a dry run.")
    else:
        sent = sum(each.sent for each in changes)
        click.echo(f"Sent {counted(sent, 'record') if sent else 'nothing, as nothing differs'}.")
        if given["wait"]:
            wait_for_results(cluster, given["timeout"])
        else:
            warn_if_stalled(cluster, "what was sent has no effect yet")
    if (bad := sum(each.bad_rows for each in changes)) and not given["skip_bad"]:
        raise NetforecastError(f"{counted(bad, 'row')} could not be used, so the plan may lack them")


def _queries(pairs: Sequence[str]) -> list[Query]:
    queries: dict[str, Query] = {}
    for pair in pairs:
        name, _, file = pair.partition("=")
        if (table := name.replace("-", "_")) not in TABLES or not file:
            raise BadInput(f"--query takes TABLE=FILE, where TABLE is one of {', '.join(TABLES)}")
        if table in queries:
            raise BadInput(f"--query names {table} twice. A query gives the whole table, so join them with UNION ALL")
        try:
            queries[table] = parse_query(table, printable(file), policy_text(Path(file), None))
        except OSError as error:
            raise BadInput(printable(f"{file}: cannot be read: {error.strerror}")) from None
    return list(queries.values())
