"""What a command was told to read."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from netforecast.model.policy import Policy
from netforecast.model.values import Day


@dataclass(frozen=True)
class Source:
    paths: tuple[Path, ...] = ()
    """Folders, workbooks and files, whose names tell their tables."""
    named: tuple[tuple[str, Path], ...] = ()
    """Tables, each with a file that holds it whatever its name."""
    policy: Path | None = None
    today: Day | None = None
    skip_bad: bool = False
    rejected: Path | None = None
    """Where skipped rows are written, if not in the command's usual place."""
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    lists_unnumbered: bool = False
    policy_in_force: Callable[[], Policy] | None = None
    """Gives the policy under which to read an input that has none of its own."""

    @property
    def given(self) -> bool:
        return bool(self.paths or self.named or self.policy)
