"""Finds which column holds which field, for files and feeds alike.

The policy's `[columns]` comes first, and then a field's own name. The sources differ only in how far they guess: a
file's headings are written by people, and get synonyms. A feed's names are written by a program, and get none.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, lru_cache

from netforecast.errors import BadInput
from netforecast.model.synonyms import field_names
from netforecast.model.tables import Field
from netforecast.model.values import MAX_UNCOMPOSED_NAME, clean_name, shown

_SEPARATORS = re.compile(r"(?<=[^ _-])[ _-]++")
synonyms_of = cache(field_names)


class Names:
    """The headings of a file or the field names of a record, and what makes two spellings the same."""

    def __init__(self, names: Iterable[str], squeeze: Callable[[str], str]) -> None:
        self.names, self._squeeze = list(names), squeeze
        self._keys = list(map(squeeze, self.names))

    def exactly(self, wanted: str) -> list[int]:
        return [at for at, name in enumerate(self.names) if name == wanted and name]

    def find(self, wanted: str) -> list[int]:
        """The positions of the name, in any case or spacing unless one is spelt just so."""
        return self.exactly(wanted) or self.among({self._squeeze(wanted)})

    def among(self, keys: Collection[str]) -> list[int]:
        return [at for at, key in enumerate(self._keys) if key and key in keys]


def _find_fields(
    fields: Iterable[Field], names: Names, columns: Mapping[str, str], guesses: Callable[[Field], Iterable[list[int]]]
) -> dict[str, list[int]]:
    """By field, its positions. More than one means that it is ambiguous. `guesses` go from the surest down."""
    found = {field: at for field, column in columns.items() if (at := names.find(column))}
    taken = {at[0] for at in found.values()}
    for field in fields:
        for guess in guesses(field) if field.name not in found else ():
            if free := [at for at in guess if at not in taken]:
                found[field.name] = free
                break
    return found


def fields_of_header(
    fields: Iterable[Field], table: str, names: Names, columns: Mapping[str, str], spoken_for: Collection[int]
) -> dict[str, list[int]]:
    """A column that is `spoken_for` is not guessed to be any field."""

    def guesses(field: Field) -> Iterable[list[int]]:
        # Where the mapped column is not there, a file with our own name for it is as good. An empty one turns it off.
        most = None if field.name not in columns else int(bool(columns[field.name]))
        groups = map(names.among, synonyms_of(table, field.name)[:most])
        return ([at for at in group if at not in spoken_for] for group in groups)

    return _find_fields(fields, names, columns, guesses)


def fields_of_record(fields: Collection[Field], given: Collection[str], columns: Mapping[str, str]) -> dict[str, str]:
    """By field, the one of the `given` names that holds it. Raises BadInput.

    Case and spacing count only for our own names in a record that has every required one as we spell it: there
    `Status` is an unknown field, to be ignored.
    """
    if is_ours(fields, given, columns):
        return {field.name: field.name for field in fields if field.name in given}
    names = Names(given, _squeezed_in_a_feed)
    look_up = names.exactly if _has_required(fields, given) else names.find
    found = _find_fields(fields, names, columns, lambda field: [look_up(field.name)])
    for field, (first, *others) in found.items():
        if others:
            both = f"{shown(names.names[first])} and {shown(names.names[others[0]])}"
            raise BadInput(f"both {both} could be the field {shown(columns.get(field, field))}")
    return {field: names.names[at[0]] for field, at in found.items()}


def name_in(given: Collection[str], wanted: str) -> str | None:
    """How a record spells this name, if it has it. Raises BadInput if it has two spellings."""
    if wanted in given:
        return wanted
    names = Names(given, _squeezed_in_a_feed)
    found = [names.names[at] for at in names.find(wanted)]
    if len(found) > 1:
        raise BadInput(f"both {shown(found[0])} and {shown(found[1])} could be the field {shown(wanted)}")
    return found[0] if found else None


def unmatched(given: Collection[str], columns: Mapping[str, str]) -> set[str]:
    """The fields whose mapped column a record lacks. An empty mapping asks for no column."""
    names = Names(given, _squeezed_in_a_feed)
    return {field for field, column in columns.items() if column and not names.find(column)}


def is_ours(fields: Collection[Field], given: Collection[str], columns: Mapping[str, str]) -> bool:
    """Whether the mapping is not meant for this record. `publish` shares a topic with the feed, and must get through
    even a mapping such as `line = "item"`."""
    if not _has_required(fields, given):
        return False
    ours, names = {field.name for field in fields}, set(given)
    return not columns or names == ours or (names <= ours and not names.issuperset(columns.values()))


def _has_required(fields: Collection[Field], given: Collection[str]) -> bool:
    return all(field.name in given for field in fields if field.required)


@lru_cache(maxsize=512)
def _squeezed_in_a_feed(name: str) -> str:
    """A leading underscore stays, as it marks a field that a tool added: `_version` is not our `version`."""
    return _SEPARATORS.sub("", (clean_name(name) if len(name) <= MAX_UNCOMPOSED_NAME else name.strip()).casefold())
