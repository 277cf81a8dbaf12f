"""The open program as an .lp or .mps file, under a header that explains it."""

import json
import textwrap
from pathlib import Path
from typing import Any

import pulp

from exact.milp.model.model import Model
from exact.milp.model.ranges import Range
from mrpop import InputError
from mrpop.errors import first_line
from mrpop.formats.output import PathLike, atomic

_LONGEST_NAME = 255
_HEADER_WIDTH = 200  # Some solvers cannot read a long line, even a comment.


def header(model: Model, grid: float | None, language: str, ranges: dict[str, Range]) -> list[str]:
    """Labels are quoted as in JSON, so none can end its comment."""
    lines = [
        "mrpop's unreduced program, to which constraints may be added; it maximises the revenue",
        f"language: {language}",
        f"Q = {grid!r}" if grid else "Q: none, so multipliers are continuous",
        *(f"range of {json.dumps(f)}: {low!r} to {high!r}" for f, (low, high) in ranges.items()),
        *model.legend,
        *(f"{name}: {json.dumps(f)} = {json.dumps(label)}" for f, label, name in model.labels()),
    ]
    wrapper = textwrap.TextWrapper(_HEADER_WIDTH, subsequent_indent="  ", drop_whitespace=False)
    return [part for line in lines for part in wrapper.wrap(line)]


def write(model: Model, path: PathLike, suffix: str, lines: list[str]) -> None:
    with atomic(path) as scratch:
        try:
            if suffix == ".lp":
                model.problem.writeLP(str(scratch), max_length=_LONGEST_NAME)
                body = scratch.read_bytes()
            else:
                body = _as_mps(model.problem, scratch)
        except pulp.PulpError as error:
            raise InputError(f"PuLP refuses the program: {first_line(error)}") from None
        comment = "\\" if suffix == ".lp" else "*"
        scratch.write_bytes("".join(f"{comment} {line}\n" for line in lines).encode() + body)


def _as_mps(problem: Any, scratch: Path) -> bytes:
    """PuLP 4 negates a maximised objective and PuLP 3 does not, so the sense is added here."""
    sense, problem.sense = problem.sense, pulp.LpMinimize
    try:
        problem.writeMPS(str(scratch))
    finally:
        problem.sense = sense
    body = scratch.read_bytes()
    if sense == pulp.LpMinimize:
        return body
    body = body.replace(b"*SENSE:Minimize", b"*SENSE:Maximize", 1)
    return body.replace(b"\nROWS", b"\nOBJSENSE\n    MAX\nROWS", 1)
