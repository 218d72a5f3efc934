"""Keeps text as text in a CSV file that a spreadsheet may open, and gets the same text back.

Text that starts like a formula gets an apostrophe in front. So does text that has apostrophes in front of such a start
already, which makes taking one off again exact.
"""

import re
from collections.abc import Iterable, Sequence

from netforecast.formats.memo import Memo

_FORMULA = re.compile(r"'*+(?:[\t\r\n]|[ \t\r\n]*+[=+\-@])")
_RISKS = ('"', "\r", "\n", "\t", "=", "+", "@", ",'", ",-", ", ")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def csv_cell(text: str) -> str:
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_line(texts: Iterable[str]) -> str:
    return ",".join(map(csv_cell, texts)) + "\n"


def csv_cells(texts: Sequence[str]) -> Sequence[str]:
    """`csv_cell` of each. Few columns need any change, and a few scans of the joined column can show that."""
    joined = "," + ",".join(texts)
    # One character is much quicker to look for than two.
    if joined.count(",") > len(texts) or any(risk[-1] in joined and risk in joined for risk in _RISKS):
        return Memo(csv_cell).column(texts)
    return texts


def unescaped(cell: str) -> str:
    """The text that a CSV cell stands for. Some exports keep a code's zeros by writing it as ="00123"."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell
