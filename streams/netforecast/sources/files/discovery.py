"""Finds the tables and the policy among the folders, workbooks and files that a command was given."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from netforecast.errors import BadInput
from netforecast.model.synonyms import is_result, table_named
from netforecast.model.tables import FILE_INPUTS
from netforecast.notices import listed, note, warn
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.frepple import is_parameter_sheet
from netforecast.sources.files.near_names import table_within, warn_of_longer_name
from netforecast.sources.files.parquet import PARQUET_ENDINGS
from netforecast.sources.files.ruled_lists import looks_ruled
from netforecast.sources.files.typed_tables import TypedTable
from netforecast.sources.files.workbook import sheet_grids, sheet_names
from netforecast.sources.grid import Grid

JSON_ENDINGS = (".jsonl", ".ndjson", ".json")
_TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt", *JSON_ENDINGS)
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_LIST_ENDINGS = (".md", ".lst", ".rpt", ".out")
"""In a folder, such a file is a table only if it holds a ruled list."""
_SECOND_CHOICES = (*PARQUET_ENDINGS, *_LIST_ENDINGS)
"""Beside another file of its table, such a file is likely to be a copy of it."""
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
TABLE_HINT = f"name it for its table ({', '.join(FILE_INPUTS)}), or give it with --orders, --forecasts and so on"


@dataclass(frozen=True)
class Part:
    """A table, and where it is."""

    table: str
    path: Path
    sheets: tuple[Grid, ...] = ()
    """In a workbook, the sheets of which one holds it."""
    frame: TypedTable | None = None
    """What a program gave in place of a file."""
    by_name_alone: bool = False
    """Whether it was only come upon, in a folder or a workbook, and so may be something else of that name."""


@dataclass
class Found:
    parts: list[Part] = field(default_factory=list)
    policies: list[Path] = field(default_factory=list)
    parameters: list[Grid] = field(default_factory=list)


def find(source: Source) -> Found:
    found = Found()
    seen = {_existing(path).resolve() for _, path in source.named}
    if source.policy:
        _check_file(source.policy)
        seen.add(source.policy.resolve())
    for given in source.paths:
        in_folder = _existing(given).is_dir()
        skipped, before = [], len(found.parts)
        for path in sorted(given.iterdir()) if in_folder else [given]:
            hidden = in_folder and path.name.startswith((".", "~$"))  # The second is Excel's lock on an open workbook.
            if not hidden and path.resolve() not in seen:
                seen.add(path.resolve())
                if not _take(found, path, in_folder):
                    skipped.append(path)
        if in_folder:
            found.parts[before:] = _without_copies(found.parts[before:])
        _tell_skipped(skipped)
    for table, path in source.named:
        _check_file(path)
        if _is_workbook(path):
            _take_workbook(found, path, table, only=True)
        else:
            found.parts.append(Part(table, path))
    return found


def split_name(path: Path) -> tuple[str, str]:
    """The name without its ending, and the ending, both in lower case and without `.gz`."""
    name = Path(path.name.lower().removesuffix(".gz") or "gz")
    return name.stem, name.suffix


def _existing(path: Path) -> Path:
    if not path.exists():
        raise BadInput(f"{path}: no such file or folder")
    return path


def _check_file(path: Path) -> None:
    if not _existing(path).is_file():
        raise BadInput(f"{path}: is a folder, a pipe or a device, not a file")


def _take(found: Found, path: Path, in_folder: bool) -> bool:
    stem, ending = split_name(path)
    table = table_named(stem)
    is_policy = ending == ".toml" and (stem == "policy" or not in_folder)
    is_table = table is not None and ending in (*_TEXT_ENDINGS, *_WORKBOOK_ENDINGS, *PARQUET_ENDINGS)
    is_table |= table is not None and ending in _LIST_ENDINGS and path.is_file() and looks_ruled(path)
    may_hold_tables = ending in _WORKBOOK_ENDINGS and path.is_file() and _starts_as_workbook(path)
    if in_folder and (path.is_dir() or not (is_policy or is_table or may_hold_tables)):
        return False
    _check_file(path)
    if is_policy:
        found.policies.append(path)
    elif _is_workbook(path):
        before = len(found.parts)
        _take_workbook(found, path, table, only=False)
        found.parts[before:] = [
            replace(part, by_name_alone=in_folder or part.table != table) for part in found.parts[before:]
        ]
    elif table:
        found.parts.append(Part(table, path, by_name_alone=in_folder))
    elif is_result(stem):
        return False
    else:
        raise BadInput(f"{path}: its name does not tell its table; {TABLE_HINT}")
    return True


def _without_copies(parts: list[Part]) -> list[Part]:
    firsts = {part.table: part.path for part in parts if split_name(part.path)[1] not in _SECOND_CHOICES}
    copies = [part for part in parts if split_name(part.path)[1] in _SECOND_CHOICES and part.table in firsts]
    for part in copies:
        warn(
            f"{part.path}: skipped, as {firsts[part.table].name} holds {part.table}; "
            f"to read both, give it with --{part.table.replace('_', '-')}"
        )
    return [part for part in parts if part not in copies]


def _warn_if_named_for_a_table(path: Path) -> bool:
    stem, dot, endings = path.name.partition(".")
    table, ending = table_named(stem), split_name(path)[1]
    if table and path.is_dir():
        warn(f"{path}: skipped, as it is a folder; give each file in it with --{table.replace('_', '-')}")
    elif table and ending not in (*_TEXT_ENDINGS, *_WORKBOOK_ENDINGS, *PARQUET_ENDINGS):
        why = f"a name that ends in {dot}{endings} is not that of a table" if dot else "its name has no ending"
        warn(
            f"{path}: skipped, as {'it holds no ruled list' if ending in _LIST_ENDINGS else why}. "
            f"If it holds {table}, save it as {table}.csv, .xlsx, .jsonl or .parquet"
        )
    elif path.name.lower().startswith("policy.toml"):
        warn(f"{path}: skipped, as the policy's name is just policy.toml; to use it, give it with --policy")
    elif path.is_file() and (table := table_within(split_name(path)[0])):
        warn_of_longer_name(str(path), table)
    else:
        return False
    return True


def _tell_skipped(paths: list[Path]) -> None:
    paths = [path for path in paths if not _warn_if_named_for_a_table(path)]
    results = [str(path) for path in paths if is_result(split_name(path)[0])]
    others = [str(path) for path in paths if not is_result(split_name(path)[0])]
    if results:
        note(f"skipped as results: {listed(results)}")
    if others:
        note(f"skipped, as not named for a table: {listed(others)}")


def _is_workbook(path: Path) -> bool:
    """By its content where that tells, since systems export plain text as .xls."""
    return _starts_as_workbook(path) or path.suffix.lower() in (".xlsx", ".xlsm")


def _starts_as_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _WORKBOOK_STARTS


def _table_of_sheet(name: str) -> str | None:
    """A result that is too long for one sheet goes on to `name (2)`. With any other table that would be a copy."""
    return table_named(re.sub(r"^(anticipated_demand) \(\d+\)$", r"\1", name))


def _take_workbook(found: Found, path: Path, table: str | None, only: bool) -> None:
    """`table` is the one that the file's name or an option gives; with `only`, no other is read."""
    names = sheet_names(path)
    tables = {name: own for name in names if (own := _table_of_sheet(name)) and (own == table or not only)}
    parameters = [name for name in names if is_parameter_sheet(name) and not only]
    unnamed = []
    if table and table not in tables.values():
        unnamed = [name for name, visible in names.items() if visible and name not in (*tables, *parameters)]
    grids = sheet_grids(path, [*tables, *parameters, *unnamed])
    found.parts += [Part(own, path, (grids[name],)) for name, own in tables.items() if name in grids]
    found.parameters += [grids[name] for name in parameters if name in grids]
    if table and (candidates := tuple(grids[name] for name in unnamed if name in grids)):
        found.parts.append(Part(table, path, candidates))
    if table and not grids:
        raise BadInput(f"{path}: is empty; it needs at least a header")
    if skipped := [name for name in names if name not in grids]:
        note(f"{path}: skipped the sheets {listed(skipped, 30)}")
    if not grids and (meant := table_within(split_name(path)[0])):
        warn_of_longer_name(str(path), meant)
    for name in (name for name in skipped if names[name] and not only and not _table_of_sheet(name)):
        if meant := table_within(name):
            warn(f"{path}, sheet {name}: skipped, as its name is more than a table's; to read it, name it {meant}")
    if grids and path.suffix.lower() in (".xlsb", ".xls", ".ods"):
        warn(f"{path}: in this format, a cell with an error such as #N/A reads as empty; .xlsx is safer")
