"""The backup file.

    "netforecast backup 1\\n"   the last word is the file's format version
    frames                     each a 4-byte size, and a MessagePack value in a Zstandard frame of that size
    a size of 0
    32 bytes                   the SHA-256 of all that comes before

The last frame is the Manifest. The others hold changelog and inbox records as Kafka had them, each of which starts with
the version of its own stored format.
"""

import hashlib
import re
from collections.abc import Iterator
from typing import BinaryIO

import zstandard
from msgspec import DecodeError, Struct, msgpack

from netforecast.engine.state.formats import FORMAT
from netforecast.errors import BadInput
from netforecast.notices import report

FILE_FORMAT = 1
_HEADER = re.compile(rb"netforecast backup (\d{1,9})\n")
_MAX_FRAME_BYTES = 64 << 20
_DIGEST_BYTES = 32


class Changelog(Struct, tag="changelog", array_like=True):
    stage: str
    partition: int
    records: list[tuple[bytes, bytes | None]]


class Inbox(Struct, tag="inbox", array_like=True):
    stage: str
    partition: int
    value: bytes


class Position(Struct):
    topic: str
    topic_id: str
    """Empty where the broker gives none."""
    partition: int
    offset: int


class Manifest(Struct, tag="manifest", array_like=True):
    stored_format: int
    taken_at: str
    cluster_id: str
    prefix: str
    partitions: int
    timezone: str
    own_topics: list[str]
    """The feeds that were named by --orders-topic and the like."""
    positions: list[Position]


Frame = Changelog | Inbox | Manifest
_DECODER = msgpack.Decoder(Frame)


class BackupWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._digest, self._compressor = file, hashlib.sha256(), zstandard.ZstdCompressor(level=1)
        self._write(b"netforecast backup %d\n" % FILE_FORMAT)

    def add(self, frame: Frame) -> None:
        packed = self._compressor.compress(msgpack.encode(frame))
        self._write(len(packed).to_bytes(4) + packed)

    def finish(self, manifest: Manifest) -> None:
        self.add(manifest)
        self._write(bytes(4))
        self._file.write(self._digest.digest())

    def _write(self, data: bytes) -> None:
        self._digest.update(data)
        self._file.write(data)


class BackupReader:
    """Making one checks the whole file, and raises BadInput if it cannot be restored."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._size = file.seek(0, 2)
        self.digest = b""
        last = b""
        for last in self._packed_frames("Checking the backup"):  # noqa: B007
            pass
        manifest = self._unpacked(last)
        if not isinstance(manifest, Manifest) or manifest.partitions < 1:
            raise self._damaged()
        if manifest.stored_format > FORMAT:
            raise self._newer(f"stored format {manifest.stored_format}")
        self.manifest = manifest

    def frames(self) -> Iterator[Frame]:
        return map(self._unpacked, self._packed_frames("Restoring"))

    def _packed_frames(self, doing: str) -> Iterator[bytes]:
        self._file.seek(0)
        digest = hashlib.sha256(header := self._file.readline(40))
        if not (match := _HEADER.fullmatch(header)):
            raise BadInput(f"{self._name} is not a netforecast backup, or its start is damaged")
        if int(match[1]) > FILE_FORMAT:
            raise self._newer(f"format version {int(match[1])}")
        while True:
            size = int.from_bytes(prefix := self._file.read(4))
            if len(prefix) < 4 or size > _MAX_FRAME_BYTES or len(packed := self._file.read(size)) < size:
                raise self._damaged()
            digest.update(prefix + packed)
            if not size:
                break
            report(doing, self._file.tell(), self._size)
            yield packed
        if self._file.read(_DIGEST_BYTES + 1) != digest.digest() or self.digest not in (b"", digest.digest()):
            raise self._damaged()
        self.digest = digest.digest()

    def _unpacked(self, packed: bytes) -> Frame:
        try:
            if not 0 <= zstandard.frame_content_size(packed) <= _MAX_FRAME_BYTES:
                raise self._damaged()
            frame: Frame = _DECODER.decode(zstandard.decompress(packed))
        except (zstandard.ZstdError, DecodeError):
            raise self._damaged() from None
        return frame

    def _damaged(self) -> BadInput:
        return BadInput(f"{self._name} is damaged or cut short, so it cannot be restored")

    def _newer(self, what: str) -> BadInput:
        return BadInput(f"{self._name} has {what}, from a newer release of netforecast: restore it with that release")
