"""Holds millions of rows in little memory, and gives back those of some orders.

Orders are spread over shards by a hash of their id. A shard is the unit that is compared, or known to be unchanged.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import compress, count

import msgspec
import zstandard

from netforecast.model.values import clean_name

SHARDS = 1 << 16
encode = msgspec.msgpack.Encoder().encode
_LIST = msgspec.msgpack.Decoder(list[bytes])


def shards_of(order_ids: Iterable[str]) -> list[int]:
    """They differ from one process to the next, so they must never be stored."""
    return [each % SHARDS for each in map(hash, map(clean_name, order_ids))]


def pack(value: object) -> bytes:
    return bytes(memoryview(zstandard.compress(encode(value), 1)))  # The copy frees the room that was not needed.


def unpack(packed: bytes) -> bytes:
    return zstandard.decompress(packed)


class PackedRows:
    """Encoded rows, in the order in which they were added."""

    def __init__(self) -> None:
        self.count = 0
        self._chunks: list[tuple[int, Sequence[int], bytes]] = []

    def add(self, shards: Sequence[int], rows: Sequence[bytes]) -> None:
        if rows:
            self._chunks.append((self.count + 1, array("H", shards), pack(rows)))
            self.count += len(rows)

    def select(self, wanted: Set[int]) -> Iterator[tuple[list[int], list[bytes]]]:
        """The rows of these shards in chunks, each with the numbers of its rows. The first row is number 1."""
        for first, shards, packed in self._chunks:
            if not wanted.isdisjoint(shards):
                flags = list(map(wanted.__contains__, shards))
                yield list(compress(count(first), flags)), list(compress(_LIST.decode(unpack(packed)), flags))

    def rows(self, wanted: Set[int]) -> Iterator[bytes]:
        return (row for _, rows in self.select(wanted) for row in rows)
