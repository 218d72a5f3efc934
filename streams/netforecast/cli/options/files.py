"""The arguments and options of every command that reads input files."""

import io
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from netforecast.cli.options.declaring import option, together
from netforecast.errors import BadInput
from netforecast.model.tables import FILE_INPUTS
from netforecast.model.values import LAST_DAY, Day, shown, to_when
from netforecast.sources.files.file_options import Source

_PATH = click.Path(path_type=Path, readable=False)
_SETTINGS = ("policy", "today", "skip_bad", "rejected", "date_order", "decimal", "encoding")


def _day(context: click.Context, parameter: click.Parameter, text: str | None) -> Day | None:
    if text is None:
        return None
    try:
        day = to_when(text)
    except BadInput as error:
        raise click.BadParameter(str(error)) from None
    if day > LAST_DAY:
        raise click.BadParameter(f"{shown(text)} is a moment, not a date such as 2027-06-20")
    return day


def _encoding(context: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
    try:
        io.TextIOWrapper(io.BytesIO(), name or "utf-8")
    except (LookupError, ValueError):
        raise click.BadParameter(f"{shown(name)} is not an encoding such as cp1252") from None
    return name


def _table_option(table: str) -> Callable[[Any], Any]:
    flag, words = "--" + table.replace("_", "-"), table.replace("_", " ")
    return option(flag, f"{table}_files", type=_PATH, metavar="FILE", multiple=True, help=f"A file of {words}.")


_add_options = together(
    click.argument("paths", metavar="INPUT...", nargs=-1, type=_PATH),
    option("--policy", type=_PATH, metavar="FILE", help="The policy, in place of the input's own."),
    option("--today", metavar="DATE", callback=_day, help="The planning date, in place of the policy's."),
    *map(_table_option, FILE_INPUTS),
    option("--skip-bad", is_flag=True, help="Go on without the rows that cannot be used, and write them out."),
    option(
        "--rejected",
        type=click.Path(path_type=Path, dir_okay=False),
        help="Where --skip-bad writes them, if not to rejected.csv.",
    ),
    option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read a date such as 03/04/2027."),
    option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark in a number such as 1,200."),
    option("--encoding", metavar="NAME", callback=_encoding, help="The code page of files that are not in Unicode."),
)


out_options = together(
    option(
        "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A folder, or an .xlsx workbook."
    ),
    option(
        "--out-format",
        type=click.Choice(["csv", "parquet"], case_sensitive=False),
        default="csv",
        help="Of the files in a folder.",
    ),
)


def file_options(command: Callable[..., Any]) -> Any:
    """Adds them to a command, which gets them as one argument, `source`."""

    @wraps(command)
    def with_source(*arguments: Any, **options: Any) -> Any:
        named = tuple((table, path) for table in FILE_INPUTS for path in options.pop(f"{table}_files"))
        source = Source(options.pop("paths"), named, **{name: options.pop(name) for name in _SETTINGS})
        return command(*arguments, source=source, **options)

    return _add_options(with_source)
