"""Asks the running system to explain an item or an order: its workers if they answer, or else their changelog."""

import urllib.request
from http.client import HTTPException
from urllib.parse import urlencode, urlsplit

import msgspec

from netforecast.engine.engine import Engine
from netforecast.engine.routing import PLANNING, partition_of
from netforecast.engine.state.formats import concerns
from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import read_to_end
from netforecast.model.explanation import Explanation

_ANSWER_SECONDS = 10
_ANSWERS = msgspec.json.Decoder(list[Explanation])


def ask(cluster: Cluster, item: str | None, order_id: str | None) -> list[Explanation]:
    """That item, or else each item with a line of that order. Empty if there is none."""
    query = {name: value for name, value in (("group", cluster.group), ("item", item), ("order", order_id)) if value}
    with Admin(cluster, patience=10) as admin:
        partitions = len(admin.partitions([cluster.topic("planning-changelog")]))
        wanted = range(partitions) if item is None else [partition_of(item, partitions)]
        owners = _owners(admin)
        replies = {url: ask_worker(url, query) for url in {owners[each] for each in wanted if each in owners}}
        if item is None and _owners(admin) != owners:
            owners = {}  # A worker says nothing of a partition that it has just lost, which is not "no such order".

    answers: list[Explanation] = []
    for partition in wanted:
        if partition in owners and (reply := replies[owners[partition]]) is not None:
            answers += [each for each in reply if partition_of(each["item"], partitions) == partition]
        else:
            for name in [item] if item else _items_of_order(cluster, partition, order_id):
                answers += _ask_changelog(cluster, partition, partitions, name, order_id)
    return sorted(answers, key=lambda answer: answer["item"])


def _owners(admin: Admin) -> dict[int, str]:
    """The address of each partition's worker, empty if it serves no HTTP. While they rebalance there are none."""
    return {
        partition: member["client_id"].partition("@")[2]
        for member in admin.members()
        if isinstance(member["member_assignment"], dict)
        for assigned in member["member_assignment"]["assigned_partitions"]
        if assigned["topic"] == admin.cluster.topic("planning-inbox")
        for partition in assigned["partitions"]
    }


def ask_worker(url: str, query: dict[str, str]) -> list[Explanation] | None:
    """None if it gives no usable answer, whatever the reason: the changelog will."""
    # Any member of the group can name any address. So this opener has no other scheme, no redirect and no proxy.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler())
    try:
        base = urlsplit(url)
        if base.scheme not in ("http", "https") or not base.hostname:
            return None
        address = base._replace(path=f"{base.path.rstrip('/')}/explain", query=urlencode(query), fragment="")
        with opener.open(address.geturl(), timeout=_ANSWER_SECONDS) as response:
            return _ANSWERS.decode(response.read()) if response.status == 200 else None
    except (OSError, ValueError, HTTPException, msgspec.DecodeError):
        return None


def _ask_changelog(
    cluster: Cluster, partition: int, partitions: int, item: str, order_id: str | None
) -> list[Explanation]:
    engine = Engine(partitions, [partition])
    records = read_to_end(cluster, cluster.topic("planning-changelog"), partition=partition)
    engine.restore(PLANNING, partition, ((each.key, each.value) for each in records if concerns(each.key, item)))
    return engine.explain(item, order_id)


def _items_of_order(cluster: Cluster, partition: int, order_id: str | None) -> set[str]:
    name, lines = msgspec.json.encode(order_id), {}
    for record in read_to_end(cluster, cluster.topic("planning-changelog"), partition=partition):
        if name in record.key and (key := msgspec.json.decode(record.key))[0] == "order" and key[2] == order_id:
            lines[key[1], key[3]] = record.value is not None
    return {item for (item, _), held in lines.items() if held}
