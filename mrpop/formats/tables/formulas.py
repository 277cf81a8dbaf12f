"""Formulas that a library wrote and no spreadsheet has computed, which would read as 0 or empty."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from mrpop.errors import InputError

_FORMULA = re.compile(
    rb"<(?:\w+:)?f\b[^>]*?(?:/>|>(?P<text>[^<]*)</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?(?:v|is)\b[^>]*>(?P<value>[^<]*))?"
)
_ADVICE = "open the workbook in a spreadsheet and save it, or write values in place of formulas"


class Formula(NamedTuple):
    cell: str  # such as C3
    row: int  # from 0, like the column
    column: int
    text: str

    @property
    def is_sum(self) -> bool:
        return bool(re.match(r"(?i)=?(sum|subtotal|average)", self.text))

    def refusal(self) -> InputError:
        return InputError(f"the formula in cell {self.cell} was never computed; {_ADVICE}")


def uncomputed_formulas(source: Path, sheet: str) -> list[Formula]:
    """Those of an .xlsx file's sheet. Other kinds of workbook are not searched."""
    try:
        with zipfile.ZipFile(source) as archive:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            entry = next(x for x in book.iterfind(".//{*}sheet") if x.get("name") == sheet)
            target = targets[next(entry.get(key) for key in entry.attrib if key.endswith("}id"))]
            content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
        return []
    # A library that stores 0 for every formula asks the spreadsheet to compute them on opening.
    asked = (part.get("fullCalcOnLoad") for part in book.iterfind("{*}calcPr"))
    return list(_without_values(content, is_stale=not {"1", "true"}.isdisjoint(asked)))


def _without_values(content: bytes, is_stale: bool) -> Iterator[Formula]:
    for found in _FORMULA.finditer(content):
        value = found["value"]
        if value and not (is_stale and value == b"0"):
            continue
        tag = content[content.rfind(b"<", 0, found.start()) : found.start()].decode(errors="ignore")
        is_empty_text = value is not None and re.search(r"\bt=.(inlineS|s)tr", tag)
        if (is_empty_text and not is_stale) or not re.match(r"<(\w+:)?c\b", tag):
            continue
        if not (place := re.search(r"\br=.(([A-Z]{1,3})(\d{1,9}))", tag)):
            raise InputError(f"a formula was never computed; {_ADVICE}")
        column = sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(place[2])))
        text = (found["text"] or b"").decode(errors="ignore")
        yield Formula(place[1], int(place[3]) - 1, column - 1, text)
