import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from operator import attrgetter
from typing import Any

import click
from kafka.consumer.fetcher import ConsumerRecord
from rich.text import Text

from netforecast.cli.commands.dead_letters import letter_plain, moment
from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.output.changes import change_text, fields_text, identity_text, value_text
from netforecast.cli.output.terminal import console, stopped_by_signals
from netforecast.errors import BadInput, Unavailable
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import Cancellation, OrderDocument
from netforecast.model.mapping import TableMapping
from netforecast.model.tables import INPUTS, OUTPUTS, to_plain
from netforecast.model.values import UNIT, shown
from netforecast.notices import counted, printable
from netforecast.operations.exporting import read_change
from netforecast.operations.held_state import policy_in_force
from netforecast.operations.waiting_letters import WaitingLetter

_NAMES = (*(table.topic for table in OUTPUTS.values()), *(table.topic for table in INPUTS.values()), "dead-letters")
_RECENT = 10
_QUIET_POLLS = 20

_Shown = tuple[Text, dict[str, Any]]
"""A record for a person, and for a program."""


@click.command("tail", epilog=f"TOPIC is one of {', '.join(_NAMES)}.")
@click.argument("topic", default="net-forecast")
@option("--from-start", is_flag=True, help=f"Begin with all that the topic holds, not its last {_RECENT} records.")
@option("--no-follow", is_flag=True, help="Stop at the topic's end.")
@option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@cluster_options
def command(cluster: Cluster, topic: str, from_start: bool, no_follow: bool, as_json: bool) -> None:
    """Follow the changes to the net forecast, or another topic."""
    name, out = _name(cluster, topic), console()

    def show(records: Iterable[ConsumerRecord]) -> None:
        for record in records:
            text, plain = describe(record)
            if as_json:
                click.echo(json.dumps(plain))
            else:
                out.print(
                    Text.assemble((f"{moment(record.timestamp).astimezone():%H:%M:%S}  ", "dim"), text), soft_wrap=True
                )

    # Transaction markers take up offsets too, so it looks further back than it shows.
    back = None if from_start else 5 * _RECENT
    with stopped_by_signals(), suppress(KeyboardInterrupt), Reader(cluster, [cluster.topic(name)], back=back) as reader:
        describe = _describer(cluster, name)
        held = (record for batch in reader.to_end(settled=not no_follow) for record in batch)
        show(held if from_start else sorted(held, key=attrgetter("timestamp"))[-_RECENT:])
        quiet, lost = 0, False
        while not no_follow:
            batches = reader.poll()
            show(record for batch in batches for record in batch)
            quiet = 0 if batches else quiet + 1
            if quiet and not quiet % _QUIET_POLLS:
                lost = _is_lost(cluster, lost)


def _is_lost(cluster: Cluster, already_said: bool) -> bool:
    """Silence must not look the same whether nothing happens or the broker is down."""
    try:
        cluster.check()
    except Unavailable as error:
        if not already_said:
            click.echo(f"Still trying: {error}", err=True)
        return True
    return False


def _name(cluster: Cluster, topic: str) -> str:
    for name in _NAMES:
        if topic in (name, name.replace("-", "_"), cluster.topic(name)):
            return name
    raise BadInput(f"{shown(topic)} is not one of the topics {', '.join(_NAMES)}")


def _describer(cluster: Cluster, name: str) -> Callable[[ConsumerRecord], _Shown]:
    if name == "dead-letters":
        return _letter
    decoder = Decoder(cluster.registry())
    if (table := name.replace("-", "_")) not in INPUTS:
        return partial(_change, decoder, table)
    return partial(_fact, decoder, policy_in_force(cluster).mapping(table))


def _change(decoder: Decoder, table: str, record: ConsumerRecord) -> _Shown:
    identity, change = read_change(decoder, table, record.key, record.value)
    text = Text.assemble(identity_text(identity), "  ", change_text(table, change))
    if change is None:
        return text, {each.name: part for each, part in zip(OUTPUTS[table].identity, identity, strict=True)} | {
            "gone": True
        }
    more = {"previous_net": change.previous_net / UNIT, "cause": change.cause} if table == "net_forecast" else {}
    return text, {**to_plain(table, change.row), **more, "sequence": change.sequence}


def _fact(decoder: Decoder, mapping: TableMapping, record: ConsumerRecord) -> _Shown:
    table, (facts, _, faults) = mapping.table, decoder.decode_records(mapping, [record])
    if not facts:
        reason = faults[0][1] if faults else "the policy's filters leave it out"
        return Text(f"cannot be used: {printable(reason)}", "red"), {"error": reason}
    fact = facts[0]
    if isinstance(fact, OrderDocument):
        lines = [to_plain(table, line) for line in fact.lines]
        return Text(f"{printable(fact.order_id)}  {counted(len(lines), 'line')}"), {
            "order_id": fact.order_id,
            "lines": lines,
        }
    identity = identity_text([value_text(each, getattr(fact, each.name)) for each in INPUTS[table].identity])
    if isinstance(fact, Cancellation):
        return Text(f"{identity}  deleted"), {"order_id": fact.order_id, "line": fact.line, "gone": True}
    return Text(f"{identity}  {fields_text(INPUTS[table], fact)}".lstrip()), to_plain(table, fact)


def _letter(record: ConsumerRecord) -> _Shown:
    plain = letter_plain(WaitingLetter.of(record))
    return Text(printable(f"{plain['letter']}  {plain['reason']}")), plain
