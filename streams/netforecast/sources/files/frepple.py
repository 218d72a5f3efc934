"""What is particular to frePPLe's workbooks. Its other sheets are read through the usual synonyms."""

from collections.abc import Sequence

from netforecast.errors import BadInput
from netforecast.model.policy_file import read_policy
from netforecast.model.synonyms import squeezed
from netforecast.model.values import day_text, shown, to_integer, to_when
from netforecast.sources.grid import Grid, text_of

_PARAMETERS = {
    "currentdate": "today",
    "forecast.calendar": "bucket",
    "forecast.Net_NetEarly": "netting.backward_days",
    "forecast.Net_NetLate": "netting.forward_days",
}


def is_parameter_sheet(name: str) -> bool:
    return squeezed(name) in ("parameter", "parameters")


def only_defines_series(headings: Sequence[str]) -> bool:
    """frePPLe's `forecast` sheet lists the series, and has neither dates nor quantities."""
    keys = set(map(squeezed, headings))
    return {"name", "item"} <= keys and bool(keys & {"forecastmethod", "method", "planned", "discrete"})


def parameter_policy(grid: Grid) -> str | None:
    """The policy that a `parameter` sheet amounts to, if it sets anything that we use."""
    lines, columns = {}, None
    for chunk in grid.chunks():
        for number, row in zip(chunk.numbers, chunk.rows, strict=True):
            texts = list(map(text_of, row))
            if columns is None:
                keys = list(map(squeezed, texts))
                columns = (keys.index("name"), keys.index("value")) if {"name", "value"} <= set(keys) else None
                continue
            name, value = texts[columns[0]], texts[columns[1]]
            if name in _PARAMETERS and value.lower() not in ("", "now", "today"):
                try:
                    lines[name] = f"{_PARAMETERS[name]} = {_toml(name, value)}\n"
                    read_policy(lines[name])
                except BadInput as error:
                    raise BadInput(f"{grid.label}, row {number}, {name}: {error}") from None
    return "".join(lines.values()) or None


def _toml(name: str, value: str) -> str:
    if name == "currentdate":
        return day_text(to_when(value[:10]))
    if name != "forecast.calendar":
        return str(to_integer(value, 32))
    if value.lower() not in ("day", "week", "month"):
        raise BadInput(f"{shown(value)} is not one of day, week, month")
    return f'"{value.lower()}"'
