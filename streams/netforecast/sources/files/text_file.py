"""Opens a text file, gzipped or not, in whatever encoding it has."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from netforecast.errors import BadInput
from netforecast.model.values import MAX_POLICY_BYTES, shown
from netforecast.notices import listed, warn
from netforecast.sources.files.code_pages import code_page, foreign_words
from netforecast.sources.grid import TOO_LARGE

MAX_RATIO = 200
"""How many times its size a packed file may unpack to. Real tables reach about 50, and pure repetition over 300."""
SMALL = 8 << 20
"""What any packed file may unpack to."""
_BLOCK = 1 << 20
_SAMPLE = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str

    @contextmanager
    def open(self) -> Iterator[tuple[TextIO, Callable[[], float]]]:
        """The text with its line ends as they are, and a function that gives the fraction read."""
        size = self.path.stat().st_size or 1
        with _unpacked(self.path) as (stream, raw), io.TextIOWrapper(stream, self.encoding, newline="") as text:
            yield text, lambda: raw.tell() / size


def text_file(path: Path, fallback: str | None) -> TextFile:
    """Goes through the whole file, so that whoever reads it next meets no bad byte and no endless line.

    `fallback` is the user's word on the encoding. It does not apply to a file that shows itself to be Unicode.
    """
    marked = _marked_encoding(path)
    encoding = marked or "utf-8"
    line = _first_bad_line(path, encoding)
    if line and not marked:
        encoding = fallback or _guess(path, line)
        line = _first_bad_line(path, encoding)
    if line:
        raise BadInput(f"{path}, line {line}: not valid {encoding}; save the file as UTF-8, or give its --encoding")
    return TextFile(path, encoding)


def policy_text(path: Path, fallback: str | None) -> str:
    with _unpacked(path) as (stream, _):
        if len(stream.read(MAX_POLICY_BYTES + 1)) > MAX_POLICY_BYTES:
            raise BadInput(f"{path}: past the limit of 1 MiB a policy")
    with text_file(path, fallback).open() as (text, _):
        return re.sub(r"\r\n?", "\n", text.read())


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    with path.open("rb") as raw:
        try:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=raw)) if raw.peek(2).startswith(b"\x1f\x8b") else raw, raw
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise BadInput(f"{path}: the gzip file is damaged or cut short: {error}") from None


def _blocks(path: Path) -> Iterator[bytes]:
    with _unpacked(path) as (stream, raw):
        while block := stream.read(_BLOCK):
            if stream.tell() > max(SMALL, MAX_RATIO * raw.tell()):
                raise BadInput(
                    f"{path}: unpacks past the limit of {MAX_RATIO} times its size; if it is sound, unpack it first"
                )
            yield block


def _marked_encoding(path: Path) -> str | None:
    with _unpacked(path) as (stream, _):
        head = stream.read(64)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes, low_bytes in ("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2]):
        if high_bytes.count(0) > len(high_bytes) / 2 and 0 not in low_bytes:
            return encoding
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in _blocks(path):
            text = decoder.decode(block)
            text.encode()  # A few codecs let half of a surrogate pair through.
            ends = text.count("\n") or text.count("\r")
            if not ends and len(block) == _BLOCK:
                raise BadInput(f"{path}, line {line}: {TOO_LARGE}")
            line += ends
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + (error.object.count(b"\n", 0, error.start) or error.object.count(b"\r", 0, error.start))
    except UnicodeError:
        return line
    return None


def _guess(path: Path, line: int) -> str:
    sample = b""
    for block in _blocks(path):
        # A block's last line may end within a character.
        lines = block.splitlines()[: -1 if len(block) == _BLOCK else None]
        sample += b"".join(each + b"\n" for each in dict.fromkeys(lines) if not each.isascii())
        if len(sample) > _SAMPLE:
            sample = sample[: sample.find(b"\n", _SAMPLE) + 1]
            break
    page = code_page(sample)
    if page is None:
        raise BadInput(
            f"{path}, line {line}: not UTF-8, and its encoding cannot be told; "
            "save the file as UTF-8, or name its code page, as in --encoding cp1252"
        )
    words = listed([shown(word) for word in foreign_words(sample.decode(page))], 3) or "only signs"
    warn(f"{path} is not UTF-8. It is read as {page}, which gives {words}; if that is wrong, give its --encoding")
    return page
