"""Has psycopg give dates as text. It would fail the whole query for one that Python cannot hold, such as infinity."""

from typing import Any

from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.types.string import TextLoader


class _TimestampLoader(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "ascii")
        if text[10:20] in (" 00:00:00+", " 00:00:00-"):
            return text[:10]
        return f"{text}:00" if text[-3] in "+-" else text


def read_dates_as_text(connection: Any) -> None:
    connection.execute("SET LOCAL DateStyle = ISO")
    for name, loader in (("date", TextLoader), ("timestamp", TextLoader), ("timestamptz", _TimestampLoader)):
        connection.adapters.register_loader(name, loader)
