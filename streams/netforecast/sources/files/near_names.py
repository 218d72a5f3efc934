"""Names that hold a table's name and more, such as orders_2027."""

import re

from netforecast.model.synonyms import is_result, table_named
from netforecast.notices import warn

_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+|\d+")
_ASIDE = re.compile(
    r"\d+|[a-z]|copy|of|old|new|final|latest|all|export|backup|data|master|list|sales|demand|monthly|weekly"
    r"|jan|feb|mar|apr|may|june?|july?|aug|sept?|oct|nov|dec",
    re.IGNORECASE,
)
_LONGEST = 3


def table_within(name: str) -> str | None:
    """A singular counts only beside words that say which copy it is: customer_survey is no table of customers."""
    words = _WORD.findall(name)
    if any(is_result(" ".join(words[:count])) for count in (2, len(words))):
        return None
    for length in range(min(_LONGEST, len(words)), 0, -1):
        for first in range(len(words) - length + 1):
            found, others = words[first : first + length], words[:first] + words[first + length :]
            is_plural = found[-1].lower().endswith("s")
            if (table := table_named(" ".join(found))) and (is_plural or all(map(_ASIDE.fullmatch, others))):
                return table
    return None


def warn_of_longer_name(place: str, table: str) -> None:
    warn(
        f"{place}: skipped, as its name is more than a table's. "
        f"If it holds {table}, name it just that, or give it with --{table.replace('_', '-')}"
    )
