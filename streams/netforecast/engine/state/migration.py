"""The migration from stored format 1, which kept names as they came, with blanks around them and in any Unicode form.

Each stage moves what it holds under such a name to the clean one, once, before it reads a feed.
"""

from typing import Any, TypeVar

from msgspec.structs import replace

from netforecast.engine.state.messages import Summary
from netforecast.model.facts import Cancellation
from netforecast.model.tables import FILE_INPUTS, Field
from netforecast.model.values import clean_name, shown

_Record = TypeVar("_Record", bound=Any)
_NAMES: dict[type, list[Field]] = {
    table.record: [field for field in table.fields if field.kind == "name"] for table in FILE_INPUTS.values()
}
_NAMES[Cancellation] = list(FILE_INPUTS["orders"].identity)
_NAMES[Summary] = list(FILE_INPUTS["items"].identity)


def with_clean_names(record: _Record) -> _Record:
    """The record itself if nothing changes. A required name that is all blanks stays, as nothing can replace it."""
    changed = {}
    for field in _NAMES.get(type(record), ()):
        name = getattr(record, field.name)
        if (clean := clean_name(name)) != name and (clean or field.nullable):
            changed[field.name] = clean or field.default
    renamed: _Record = replace(record, **changed) if changed else record
    return renamed


def clash_warning(table: str, *names: str) -> str:
    return (
        f"{table} {shown(' / '.join(filter(None, names)))} was stored under two spellings at one version, and only "
        "one of them is kept: send that record again"
    )
