"""Finds the cells of an .xlsx workbook that the library would give wrongly.

It gives an error such as #N/A, and a formula that was never calculated, as an empty cell, which would withdraw a
forecast. It gives the 0 that XlsxWriter saves in place of a result as that result. And it gives the code that shows as
00123 as the number 123.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile, is_zipfile

from netforecast.sources.grid import Cell, SpecialCell

# Parsing a sheet is slow, so it is first scanned for the type "e", and for a formula that no value follows.
_SUSPECTS = (rb'"e"', rb"'e'", rb":f[\s>/]", rb"</f>(?!<v>[^<])", rb"<f[^<>]*/>(?!<v>[^<])")
_ZERO_RESULT = rb"(?:</f>|<f[^<>]*/>)<v>0</v>"
_PLACE = re.compile(r"([A-Z]{1,3})\d+")
_RANGE = re.compile(r"[A-Z]{1,3}\d+:([A-Z]{1,3})(\d{1,7})")
_XLSXWRITER_MANUAL = {"calcId": "124519", "calcMode": "manual", "calcOnSave": "0"}
_NOT_CALCULATED = "the formula has no saved result; open the workbook in a spreadsheet and save it again"


class CellCorrections:
    def __init__(self, path: Path) -> None:
        self._archive = ZipFile(path) if is_zipfile(path) else None
        self._parts = {name.lower(): name for name in self._archive.namelist()} if self._archive else {}
        targets = {
            each.get("Id"): each.get("Target", "") for each in self._find("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self._sheets = {
            sheet.get("name"): "xl/" + targets.get(value, "").removeprefix("/").removeprefix("xl/")
            for sheet in self._find("xl/workbook.xml", "sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in self._find("xl/styles.xml", "numFmt")}
        formats = [
            codes.get(style.get("numFmtId"), "") for all in self._find("xl/styles.xml", "cellXfs") for style in all
        ]
        self._digits = {str(index): len(code) for index, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}
        # A spreadsheet that has calculated the workbook saves it without these settings.
        self._never_calculated = any(
            each.get("fullCalcOnLoad") in ("1", "true") or each.attrib == _XLSXWRITER_MANUAL
            for each in self._find("xl/workbook.xml", "calcPr")
        )

    def of_sheet(self, name: str) -> dict[int, dict[int, Cell]]:
        """What such cells really hold, by row and then by column, both from 0."""
        xml = self._read(self._sheets.get(name, ""))
        corrections: dict[int, dict[int, Cell]] = {}
        suspects = (*_SUSPECTS, _ZERO_RESULT) if self._never_calculated else _SUSPECTS
        if not xml or not (self._digits or any(re.search(suspect, xml) for suspect in suspects)):
            return corrections
        index = -1
        array_ends: dict[int, int] = {}  # By column, the last row that an uncalculated array formula fills.
        for row in _elements(xml, "row"):
            index, column = int(row.get("r", index + 2)) - 1, -1
            for cell in row:
                place = _PLACE.fullmatch(cell.get("r", "").upper())
                column = _column_index(place[1]) if place else column + 1
                if (corrected := self._correction(cell, array_ends.get(column, -1) >= index)) is not None:
                    corrections.setdefault(index, {})[column] = corrected
                if (
                    isinstance(corrected, SpecialCell)
                    and corrected.reason == _NOT_CALCULATED
                    and (corner := _array_corner(cell))
                ):
                    array_ends |= dict.fromkeys(range(column, _column_index(corner[1]) + 1), int(corner[2]) - 1)
            row.clear()
        return corrections

    def _correction(self, cell: Element, in_array: bool) -> Cell | None:
        parts = {_tag(part): part.text or "" for part in cell}
        kind, value = cell.get("t", "n"), parts.get("v", "")
        if kind == "e":
            return SpecialCell(value or "#N/A", f"the cell shows the error {value[:20]}")
        if "f" in parts and not value and "is" not in parts and not (kind == "str" and "v" in parts):
            return SpecialCell(f"={parts['f']}", _NOT_CALCULATED)
        if self._never_calculated and kind == "n" and value == "0" and ("f" in parts or in_array):
            return SpecialCell(f"={parts.get('f', '')}", _NOT_CALCULATED)
        if kind == "n" and cell.get("s") in self._digits and re.fullmatch(r"\d{1,15}(\.0)?", value):
            return value.removesuffix(".0").zfill(self._digits[cell.get("s", "")])
        return None

    def _read(self, part: str) -> bytes:
        name = self._parts.get(part.lower())
        return self._archive.read(name) if self._archive and name else b""

    def _find(self, part: str, tag: str) -> list[Element]:
        xml = self._read(part)
        return list(_elements(xml, tag)) if xml else []


def _array_corner(cell: Element) -> re.Match[str] | None:
    """The last column and row of the range that the cell's array formula fills. Only this cell has the formula."""
    return next((_RANGE.fullmatch(part.get("ref", "")) for part in cell if part.get("t") == "array"), None)


def _elements(xml: bytes, tag: str) -> Iterator[Element]:
    return (element for _, element in iterparse(BytesIO(xml)) if _tag(element) == tag)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
