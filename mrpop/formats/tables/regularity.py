"""What Polars takes on trust in delimited text: that each line is one row, and a full one."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mrpop.arrays import Ints
from mrpop.formats.packing import BLOCK
from mrpop.runtime.compiled import kernel

_QUOTE, _NEWLINE, _RETURN, _SPACE = b'"\n\r '


@dataclass
class Tally:
    """How many lines have some fault, and the number of the first."""

    count: int = 0
    first: int = 0

    def add(self, number: int) -> None:
        self.count, self.first = self.count + 1, self.first or number


def has_quotes(source: Path) -> bool:
    with source.open("rb") as file:
        return any(b'"' in block for block in iter(lambda: file.read(BLOCK), b""))


def short_lines(source: Path, skip: int, separator: str, width: int) -> Tally | None:
    """The lines with too few fields; None if a quote does anything but enclose a field's text."""
    totals = np.array([skip, 0, 0])
    with source.open("rb") as file:
        for _ in islice(file, skip):
            pass
        while block := file.read(BLOCK) + file.readline():
            text = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", np.uint8)
            if not _survey(text, ord(separator), width, totals):
                return None
    return Tally(int(totals[1]), int(totals[2]))


@kernel
def _survey(text: NDArray[np.uint8], separator: int, width: int, totals: Ints) -> bool:
    """`totals` has the lines so far, the short ones, and the number of the first short one."""
    fields, is_quoted, is_filled, previous = 1, False, False, _NEWLINE
    for position in range(len(text)):
        byte = int(text[position])
        if byte == _QUOTE:
            # A doubled quote passes as one that closes and one that opens.
            beside = int(text[position + 1]) if is_quoted else previous
            ends_line = is_quoted and beside == _RETURN
            if not (ends_line | (beside == separator) | (beside == _NEWLINE) | (beside == _QUOTE)):
                return False
            is_quoted = not is_quoted
        elif byte == _NEWLINE:
            if is_quoted:
                return False
            totals[0] += 1
            if fields < width and is_filled:
                totals[1] += 1
                totals[2] = totals[2] or totals[0]
            fields, is_filled = 1, False
        else:
            fields += (byte == separator) & (not is_quoted)
            is_filled |= (byte != separator) & (byte > _SPACE)
        previous = byte
    return True
