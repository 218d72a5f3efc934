"""Workbooks, read in a process of their own.

The library lays a sheet out whole, from its first cell to its last, and aborts when memory runs out. A few hundred
bytes can ask it for terabytes, so it runs where it can be given a ceiling and can die alone.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from netforecast.errors import BadInput
from netforecast.sources.grid import Chunk, Grid


def sheet_names(path: Path) -> dict[str, bool]:
    """Each sheet's name, and whether it is visible."""
    names: dict[str, bool] = _ask(path, None)
    return names


def sheet_grids(path: Path, names: Sequence[str]) -> dict[str, Grid]:
    """Those of the sheets that are not empty."""
    sheets: dict[str, list[Chunk]] = _ask(path, list(names)) if names else {}
    return {
        name: Grid(f"{path}, sheet {name}", "sheet", partial(_from_the_top, chunks))
        for name, chunks in sheets.items()
        if chunks
    }


def _from_the_top(chunks: list[Chunk]) -> Iterator[Chunk]:
    return iter(chunks)


def _ask(path: Path, names: list[str] | None) -> Any:
    command = [sys.executable, "-P", "-m", "netforecast.sources.files.workbook_process"]
    run = subprocess.run(command, input=pickle.dumps((path, names)), capture_output=True, check=False)
    if run.returncode == 1:
        raise RuntimeError(f"the workbook reader failed: {run.stderr.decode(errors='replace')}")
    if run.returncode:
        raise BadInput(
            f"{path}: reading it went past the limit of memory or time for a workbook of its size; "
            "look for a stray cell far from the table, or save the sheets as CSV"
        )
    answer = pickle.loads(run.stdout)
    if isinstance(answer, str):
        raise BadInput(f"{path}: {answer}")
    return answer
