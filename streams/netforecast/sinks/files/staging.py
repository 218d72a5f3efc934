"""Puts files in place only once all of them are complete."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from netforecast.errors import BadInput


def check_folder(folder: Path) -> Path:
    """The nearest folder that exists, from this one up. Raises BadInput if a file is in the way."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise BadInput(f"cannot write to {folder}: {nearest} is a file, not a folder")
    return nearest


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. If the block ends well its files move to `folder`; otherwise nothing changes."""
    scratch = check_folder(folder) / f".netforecast-{uuid4().hex[:12]}"
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir(parents=True)
        yield new
        for file in new.iterdir():
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        if folder.exists():
            old.mkdir()
            _replace(new, folder, old)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _replace(new: Path, folder: Path, old: Path) -> None:
    """If one file cannot be replaced, as when a spreadsheet holds it open, the earlier ones are put back."""
    names = sorted(file.name for file in new.iterdir())
    for name in names:
        target = folder / name
        if target.is_dir():
            raise BadInput(f"cannot write {target}: it is a folder")
        if target.exists():
            shutil.copymode(target, new / name)
            try:
                os.link(target, old / name)
            except OSError:  # Not every file system has hard links.
                shutil.copy2(target, old / name)
    try:
        for name in names:
            os.replace(new / name, folder / name)
    except BaseException:
        for name in names:
            with suppress(OSError):
                if (old / name).exists():
                    os.replace(old / name, folder / name)
                elif not (new / name).exists():
                    (folder / name).unlink()
        raise
