"""The topic list, from schemas/topics.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from netforecast.errors import BadInput
from netforecast.model.values import MAX_POLICY_BYTES, MAX_RECORD_BYTES

_PACKAGE = Path(__file__).resolve().parent.parent
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent.parent / "schemas"
"""A wheel has the folder inside the package, and a checkout at its top."""
SET_BY_HEADER = "netforecast.set-by"
"""On an override that a planner set, or that is to replace one."""
MAPPED_HEADER = "netforecast.mapped"
"""On a record that has been through the mapping, or that our own commands made. It is not mapped again."""


@dataclass(frozen=True)
class Topic:
    name: str
    """After the prefix."""
    role: str
    doc: str
    schema: str | None = None
    """The file in SCHEMAS."""
    partitions: int | None = None
    """Set only where the count is fixed."""


TOPICS = {
    name: Topic(name, **entry) for name, entry in tomllib.loads((SCHEMAS / "topics.toml").read_text("utf-8")).items()
}


def check_size(table: str, data: bytes) -> None:
    limit, name = (MAX_POLICY_BYTES, "1 MiB a policy") if table == "policy" else (MAX_RECORD_BYTES, "64 KiB a record")
    if len(data) > limit:
        raise BadInput(f"{len(data):,} bytes is past the limit of {name}")
