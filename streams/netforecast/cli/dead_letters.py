import json
from datetime import UTC, datetime
from typing import Any

import click

from netforecast.cli.cluster_options import cluster_options
from netforecast.cli.options import option
from netforecast.cli.terminal import counted, printable
from netforecast.cluster.connection import Cluster
from netforecast.cluster.resending import Waiting, resend, waiting_letters
from netforecast.errors import NetforecastError

_GLIMPSE = 200


@click.command("dead-letters")
@click.argument("chosen", metavar="[LETTER]...", nargs=-1)
@option("--resend", "again", is_flag=True, help="Put them back on their topics. No letter is sent twice.")
@option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@cluster_options
def command(cluster: Cluster, chosen: tuple[str, ...], again: bool, as_json: bool) -> None:
    """List the records that could not be used, or send them again.

    A LETTER is TOPIC:PARTITION:OFFSET as listed, or an input topic such as `orders` for all of its letters.
    """
    if again:
        count, refused = resend(cluster, chosen)
        click.echo(json.dumps({"resent": count}) if as_json else f"Sent {counted(count, 'letter')} again.")
        for name, why in refused:
            click.echo(printable(f"{name}: {why}"), err=True)
        if refused:
            raise NetforecastError(f"{counted(len(refused), 'letter')} could not be sent again")
        return
    count = 0
    for each in waiting_letters(cluster, chosen):
        count += 1
        plain = letter_plain(each)
        click.echo(json.dumps(plain) if as_json else _letter_text(plain))
    if not as_json:
        hint = " Once the cause is fixed, --resend sends them again."
        click.echo(f"{counted(count, 'dead letter')}.{hint}" if count else "No dead letters are waiting.")


def letter_plain(waiting: Waiting) -> dict[str, Any]:
    letter = waiting.letter
    key, value = (
        each if each is None else each.decode(errors="backslashreplace") for each in (letter.key, letter.value)
    )
    return {
        "letter": waiting.name,
        "time": moment(waiting.timestamp).isoformat(timespec="seconds"),
        **{name: getattr(letter, name) for name in ("topic", "partition", "offset", "reason", "truncated")},
        "key": key,
        "value": value,
    }


def moment(timestamp: int) -> datetime:
    """That of a record, whose sender may have given any number."""
    return datetime.fromtimestamp(max(0, min(timestamp / 1000, 1e10)), UTC)


def _letter_text(plain: dict[str, Any]) -> str:
    value = "(no value)" if plain["value"] is None else plain["value"] or "(an empty value)"
    glimpse = value if len(value) <= _GLIMPSE else f"{value[:_GLIMPSE]}..."
    return "\n    ".join(map(printable, (f"{plain['letter']}  {plain['time']}", plain["reason"], glimpse))) + "\n"
