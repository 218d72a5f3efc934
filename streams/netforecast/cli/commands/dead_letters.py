import json
from datetime import UTC, datetime
from typing import Any

import click

from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.errors import NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.notices import counted, printable, warn
from netforecast.operations.resending import dismiss, resend, wait_for_retries
from netforecast.operations.waiting_letters import WaitingLetter, waiting_letters

_GLIMPSE = 200


@click.command("dead-letters")
@click.argument("chosen", metavar="[LETTER]...", nargs=-1)
@option("--resend", "again", is_flag=True, help="Have the workers take them again. No letter is taken twice.")
@option("--dismiss", "drop", is_flag=True, help="Stop listing and counting them. Name the letters, or their topics.")
@option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@cluster_options
def command(cluster: Cluster, chosen: tuple[str, ...], again: bool, drop: bool, as_json: bool) -> None:
    """List the records that could not be used, send them again, or dismiss them.

    A LETTER is TOPIC:PARTITION:OFFSET as listed, or an input topic such as `orders` for all of its letters.
    """
    if drop:
        if again or not chosen:
            raise click.UsageError("--dismiss takes the letters or topics to dismiss, and does not go with --resend.")
        count = dismiss(cluster, chosen)
        click.echo(json.dumps({"dismissed": count}) if as_json else f"Dismissed {counted(count, 'dead letter')}.")
        return
    if again:
        _resend(cluster, chosen, as_json)
        return
    count = 0
    for each in waiting_letters(cluster, chosen):
        count += 1
        plain = letter_plain(each)
        click.echo(json.dumps(plain) if as_json else _letter_text(plain))
    if not as_json:
        hint = " Once the cause is fixed, --resend sends them again. --dismiss sets one aside for good."
        click.echo(f"{counted(count, 'dead letter')}.{hint}" if count else "No dead letters are waiting.")


def _resend(cluster: Cluster, chosen: tuple[str, ...], as_json: bool) -> None:
    outcome = resend(cluster, chosen)
    counts = {"resent": len(outcome.retried), "superseded": outcome.superseded, "still_bad": len(outcome.still_bad)}
    lines = [f"Sent {counted(counts['resent'], 'dead letter')} again."]
    if outcome.superseded:
        lines.append(f"Left out {outcome.superseded:,} that a later record has superseded.")
    if outcome.filtered:
        lines.append(f"Dismissed {len(outcome.filtered):,} that the policy's filters leave out.")
    if outcome.still_bad:
        lines.append(f"{counts['still_bad']:,} still cannot be used, and will go on waiting.")
    click.echo(json.dumps(counts) if as_json else " ".join(lines))
    for name, why in (*outcome.still_bad, *outcome.impossible):
        click.echo(printable(f"{name}: {why}"), err=True)
    try:
        if not wait_for_retries(cluster, outcome.retried):
            warn("no worker has taken them all yet. They take effect once one that reads their topic is running")
    except NetforecastError as error:  # Sending them takes fewer rights than watching the workers does.
        warn(f"cannot tell whether the workers have taken them: {error}")
    if outcome.impossible:
        raise NetforecastError(f"{counted(len(outcome.impossible), 'dead letter')} could not be sent again")


def letter_plain(waiting: WaitingLetter) -> dict[str, Any]:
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
