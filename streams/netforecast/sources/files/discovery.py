"""Finds the tables and the policy among the folders, workbooks and files that a command was given."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from netforecast.errors import BadInput
from netforecast.model.synonyms import is_result, table_named
from netforecast.model.tables import FILE_INPUTS
from netforecast.notices import listed, note, warn
from netforecast.sources.files.file_options import Source
from netforecast.sources.files.frepple import is_parameter_sheet
from netforecast.sources.files.workbook import sheet_grids, sheet_names
from netforecast.sources.grid import Grid

JSON_ENDINGS = (".jsonl", ".ndjson", ".json")
_TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt", *JSON_ENDINGS)
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
TABLE_HINT = f"name it for its table ({', '.join(FILE_INPUTS)}), or give it with --orders, --forecasts and so on"


@dataclass(frozen=True)
class Part:
    """A table, and where it is."""

    table: str
    path: Path
    sheets: tuple[Grid, ...] = ()
    """In a workbook, the sheets of which one holds it."""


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
        skipped = []
        for path in sorted(given.iterdir()) if in_folder else [given]:
            hidden = in_folder and path.name.startswith((".", "~$"))  # The second is Excel's lock on an open workbook.
            if not hidden and path.resolve() not in seen:
                seen.add(path.resolve())
                if not _take(found, path, in_folder):
                    skipped.append(path)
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
    is_table = table is not None and ending in (*_TEXT_ENDINGS, *_WORKBOOK_ENDINGS)
    may_hold_tables = ending in _WORKBOOK_ENDINGS and path.is_file() and _starts_as_workbook(path)
    if in_folder and (path.is_dir() or not (is_policy or is_table or may_hold_tables)):
        return False
    _check_file(path)
    if is_policy:
        found.policies.append(path)
    elif _is_workbook(path):
        _take_workbook(found, path, table, only=False)
    elif table:
        found.parts.append(Part(table, path))
    elif is_result(stem):
        return False
    else:
        raise BadInput(f"{path}: its name does not tell its table; {TABLE_HINT}")
    return True


def _tell_skipped(paths: list[Path]) -> None:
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
    if grids and path.suffix.lower() in (".xlsb", ".xls", ".ods"):
        warn(f"{path}: in this format, a cell with an error such as #N/A reads as empty; .xlsx is safer")
