"""A user's SQL, checked and made ready for SQLAlchemy."""

import re
from dataclasses import dataclass

from netforecast.errors import BadInput

_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |(?P<since>:since\b)
    |[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|`[^`]*`|\$(?P<tag>\w*)\$.*?\$(?P=tag)\$
    |::|\w+|\S""",
    re.DOTALL | re.VERBOSE,
)
_READING = ("select", "with", "values", "table", "(")


@dataclass(frozen=True)
class Query:
    table: str
    label: str
    sql: str
    """For `sqlalchemy.text`: every colon is escaped, but that of the parameter."""
    uses_since: bool


def parse_query(table: str, label: str, text: str) -> Query:
    """Raises BadInput unless it is one query. A second statement could end the read-only transaction."""
    tokens = [token for token in _TOKEN.finditer(text) if not token["comment"]]
    while tokens and tokens[-1][0] == ";":
        tokens.pop()
    if not tokens or tokens[0][0].lower() not in _READING or any(token[0] == ";" for token in tokens):
        raise BadInput(f"{label}: must hold one query, which starts with SELECT or WITH")
    parts, done = [], 0
    for token in tokens:
        if token["since"]:
            parts.append(text[done : token.start()])
            done = token.end()
    parts.append(text[done : tokens[-1].end()])
    # Without the blanks, SQLAlchemy would not see the parameter in `:since::date`.
    return Query(table, label, " :since ".join(part.replace(":", r"\:") for part in parts), len(parts) > 1)
