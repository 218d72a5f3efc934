"""Deals a whole set of facts into chunks: runs of items, each small enough to be planned within the processor's cache.

Orders come in order of entry, so one item's lie all over memory, and fetching them one item at a time is
slow. Here they are read in one sweep and packed, which also takes a third of the room.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec import msgpack

from netforecast.engine.planning.item_facts import ItemFact, ItemFacts
from netforecast.engine.state.messages import Gross
from netforecast.model.facts import Forecast, Order
from netforecast.rules.headers import fill_defaults

_FACTS_A_CHUNK = 3000
_SWEEP = 8192
_ITEM, _VERSION = attrgetter("item"), attrgetter("version")
_ORDERS, _FORECASTS = msgpack.Decoder(list[Order]), msgpack.Decoder(list[Forecast])


class ItemChunk(NamedTuple):
    items: list[str]
    orders: list[bytes]
    forecasts: list[bytes]
    others: list[ItemFact]

    def facts(self) -> Iterator[ItemFacts]:
        """Those of each item. Of forecasts with one identity the highest version stays, or else the later one."""
        facts = {item: ItemFacts(item) for item in self.items}
        fill_defaults(orders := _unpacked(self.orders, _ORDERS))
        for order in orders:
            facts[order.item].orders[order.order_id, order.line] = order
        for row in sorted(_unpacked(self.forecasts, _FORECASTS), key=_VERSION):
            gross = Gross(row.item, row.location, row.customer, row.start, row.end, row.quantity, row.quantity or 0)
            facts[row.item].put_forecast(gross)
        for fact in self.others:
            facts[fact.item].put(fact)
        return iter(facts.values())


def split_by_item(orders: list[Order], forecasts: list[Forecast], others: Sequence[ItemFact]) -> list[ItemChunk]:
    """In order of item. No order line may be there twice. It empties `orders` and `forecasts`."""
    sizes: Counter[str] = Counter()
    for table in (orders, forecasts, others):
        sizes.update(map(_ITEM, table))
    chunks: list[ItemChunk] = []
    number_of, room = {}, 0
    for item in sorted(sizes):
        if room <= 0:
            chunks.append(ItemChunk([], [], [], []))
            room = _FACTS_A_CHUNK
        chunks[-1].items.append(item)
        number_of[item], room = len(chunks) - 1, room - sizes[item]
    _pack(orders, number_of, [chunk.orders for chunk in chunks])
    _pack(forecasts, number_of, [chunk.forecasts for chunk in chunks])
    for fact in others:
        chunks[number_of[fact.item]].others.append(fact)
    return chunks


def _pack(records: list[Any], number_of: Mapping[str, int], packs: Sequence[list[bytes]]) -> None:
    """From the end, so that the list shrinks as it goes."""
    while records:
        piles = defaultdict(list)
        for record in records[-_SWEEP:]:
            piles[number_of[record.item]].append(record)
        del records[-_SWEEP:]
        for number, pile in piles.items():
            packs[number].append(msgpack.encode(pile))


def _unpacked(packs: Sequence[bytes], decoder: msgpack.Decoder[Any]) -> list[Any]:
    return [record for pack in reversed(packs) for record in decoder.decode(pack)]
