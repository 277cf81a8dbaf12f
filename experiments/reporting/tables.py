"""A claim's table as text, with one precision a column, and as LaTeX that fits a page."""

import math
import re

import polars as pl

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "*": "{*}", "σ": r"$\sigma$", "ρ": r"$\rho$", "≥": r"$\ge$", "≤": r"$\le$"},
    "±": r"$\pm$",
}
_PAGE_POINTS, _PAGE_ROWS = 345, 40  # The text block of the article class.
_LETTER_POINTS = {"normalsize": 5.1, "small": 4.7, "footnotesize": 4.35, "scriptsize": 4.05}
_PADDING_POINTS = 4


def spell(table: pl.DataFrame) -> list[list[str]]:
    """The header, then the rows."""
    return [table.columns, *map(list, zip(*map(_spell_column, table), strict=True))]


def _spell_column(column: pl.Series) -> list[str]:
    form = ""
    if column.dtype.is_float():
        sizes = sorted(abs(value) for value in column if value and math.isfinite(value)) or [1]
        decimals = max(3 - math.floor(math.log10(max(1, sizes[-1]))), 0)
        decimals = max(decimals, min(3, -math.floor(math.log10(sizes[0]))))
        form = ".1e" if sizes[len(sizes) // 2] < 1e-3 or sizes[-1] >= 1e12 else f",.{decimals}f"
    return ["–" if value is None else format(value, form) for value in column]


def latex_table(cells: list[list[str]]) -> str:
    """A `tabular` for the booktabs package; several, if one would be longer than a page."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in re.sub(r"\s+", " ", text))

    letters = sum(max(map(len, column)) for column in zip(*cells, strict=True))
    room = _PAGE_POINTS - 2 * _PADDING_POINTS * len(cells[0])
    size = next((name for name, each in _LETTER_POINTS.items() if each * letters <= room), "tiny")
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in cells)
    opening = rf"{{\{size}\setlength{{\tabcolsep}}{{{_PADDING_POINTS}pt}}%"
    columns = r"\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}"
    top, bottom = (
        [opening, columns, r"\toprule", header, r"\midrule"],
        [r"\bottomrule", r"\end{tabular}}"],
    )
    pages = (body[first : first + _PAGE_ROWS] for first in range(0, len(body) or 1, _PAGE_ROWS))
    return "\n\n".join("\n".join([*top, *rows, *bottom]) for rows in pages) + "\n"
