"""The one reader of input files."""

import csv
from collections import Counter
from dataclasses import dataclass

from netforecast.errors import BadInput
from netforecast.files.source import Source
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.policy_file import pin_today, read_policy
from netforecast.model.tables import FILE_INPUTS
from netforecast.model.values import Day

__all__ = ["Loaded", "Source", "load"]


@dataclass
class Loaded:
    inputs: Inputs
    policy: Policy
    policy_text: str | None
    today: Day | None


def load(source: Source) -> Loaded:
    files = [file for path in source.paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    policy = source.policy or next((file for file in files if file.name == "policy.toml"), None)
    text = policy.read_text(encoding="utf-8") if policy else ""
    text = pin_today(text, source.today) if source.today else text
    tables = [(file.stem, file) for file in files if file.stem in FILE_INPUTS] + list(source.named)
    if source.paths and not tables and not policy:
        raise BadInput("the input holds no table")
    inputs = Inputs()
    for name, file in tables:
        lines: Counter[str] = Counter()
        with file.open(encoding="utf-8-sig", newline="") as stream:
            for number, row in enumerate(csv.DictReader(stream), 2):
                if "order_id" in row and not row.keys() & {"line", "version"}:
                    lines[row["order_id"]] += 1
                    row["line"] = str(lines[row["order_id"]])
                try:
                    values = [field.read(row.get(field.name)) for field in FILE_INPUTS[name].fields]
                except BadInput as error:
                    raise BadInput(f"{file}, row {number}: {error}") from None
                getattr(inputs, name).append(FILE_INPUTS[name].record(*values))
    return Loaded(inputs, read_policy(text), text if policy else None, source.today)
