"""From a claim's CSV to its verdict, figures and LaTeX table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl

from experiments.claim import Claim
from mrpop import InputError
from mrpop.errors import first_line
from mrpop.formats.figures import house_style, save_figure
from mrpop.formats.output import write_text

_COLUMN_INCHES = 3.3, 2.6
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "*": "{*}", "σ": r"$\sigma$", "ρ": r"$\rho$", "≥": r"$\ge$", "≤": r"$\le$"},
}


@dataclass(frozen=True)
class Finding:
    """A claim holds only if every task finished and every check passed."""

    name: str
    claim: Claim
    verdict: Literal["holds", "fails", "incomplete"]
    summary: str
    problems: list[str]
    table: list[list[str]]  # a header, then rows; empty if there are no rows


def examine(name: str, claim: Claim, folder: Path, failed_tasks: list[str]) -> Finding:
    """Everything comes from the saved CSV, so that redrawing needs no solving."""
    path = folder / f"{name}.csv"
    try:
        rows = pl.read_csv(path.read_bytes(), infer_schema_length=None, raise_if_empty=False)
        if rows.is_empty():
            return Finding(name, claim, "incomplete", "No rows.", failed_tasks, [])
        rows = rows.with_columns(pl.col(pl.String).str.strip_prefix("'"))
        violations, summary, table = (
            claim.violations(rows),
            claim.summarise(rows),
            claim.tabulate(rows),
        )
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"cannot use {path}: {first_line(error)}") from None
    cells = [table.columns, *([_spell(value) for value in row] for row in table.rows())]
    write_text(folder / f"{name}.tex", latex_table(cells))
    _draw(name, claim, rows, folder)
    if claim.save_more:
        claim.save_more(rows, folder)
    verdict: Any = "fails" if violations else "incomplete" if failed_tasks else "holds"
    return Finding(name, claim, verdict, summary, violations + failed_tasks, cells)


def _spell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"
    return "–" if value is None else str(value)


def latex_table(cells: list[list[str]]) -> str:
    """A `tabular` for the booktabs package."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in re.sub(r"\s+", " ", text))

    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in cells)
    opening = r"\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}"
    lines = [opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _draw(name: str, claim: Claim, rows: pl.DataFrame, folder: Path) -> None:
    from matplotlib.figure import Figure

    with house_style():
        for plot in claim.plots:
            figure = Figure(figsize=_COLUMN_INCHES)
            plot.draw(figure.subplots(), rows)
            for suffix in ("pdf", "png"):
                save_figure(figure, folder / f"{name}-{plot.name}.{suffix}")
