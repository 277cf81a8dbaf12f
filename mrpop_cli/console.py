"""Printing. Results go to standard output; progress and warnings go to standard error."""

import json
import logging
import math
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mrpop import Progress

_SECONDS_BETWEEN_LINES = 5.0  # of progress, where there is no terminal to redraw


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def complain(kind: str, message: str) -> None:
    print(f"mrpop: {kind}: {printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    complain("warning", message)


class _LibraryWarnings(logging.Handler):
    """Shows each distinct message once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())

    def show(self, message: object, *_: object, **__: object) -> None:
        if str(message) not in self._shown:
            self._shown.add(str(message))
            warn(str(message))


@contextmanager
def library_warnings_as_ours() -> Iterator[None]:
    """What libraries warn of or log may quote users' text, so it is escaped like our own."""
    usual, ours = (warnings.showwarning, logging.lastResort), _LibraryWarnings()
    warnings.showwarning, logging.lastResort = ours.show, ours
    try:
        yield
    finally:
        warnings.showwarning, logging.lastResort = usual


@contextmanager
def output_set_aside() -> Iterator[None]:
    """Send what a user's code prints to standard error, even from a solver in C or a subprocess."""
    results = sys.stdout
    results.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        results.flush()
        os.dup2(kept, 1)
        os.close(kept)


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def print_table(rows: Iterable[Sequence[str]], align: str) -> None:
    """`align` has a < or a > for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        parts = zip(row, align, widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in parts).rstrip())


def print_written(*paths: "os.PathLike[str] | None") -> None:
    """Name the files that a command wrote. None stands for one that was not asked for."""
    if names := [os.fspath(path) for path in paths if path is not None]:
        listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        print(printable(f"Wrote {listed}."))


def amount(value: float, is_bound: bool = False) -> str:
    from mrpop import display

    return display.amount(value, is_bound)


def print_revenues(revenues: Mapping[str, float], unrestricted: float) -> None:
    """A row whose name starts with "upper bound" is rounded up."""
    amounts = [amount(value, name.startswith("upper bound")) for name, value in revenues.items()]
    shares = [f"{value / unrestricted:.2%}" if unrestricted else "-" for value in revenues.values()]
    rows = zip(revenues, amounts, shares, strict=True)
    print_table([("", "revenue", "of unrestricted"), *rows], "<>>")


def announce_compiling() -> None:
    from mrpop.runtime.budget import working_time

    def announce() -> None:
        working_time.announce = lambda: None
        complain("note", "compiling for this machine; later runs reuse the result")

    working_time.announce = announce


@contextmanager
def status_line(total: int | None = None) -> Iterator[Callable[[str, int], None]]:
    """Yields `show(text, done)`: a spinner, or with a total a bar with the time left."""
    if not sys.stderr.isatty():
        yield _occasional_lines(total)
        return
    from rich import console, progress

    columns: list[Any] = [progress.SpinnerColumn(), progress.TimeElapsedColumn()]
    if total:
        columns += [
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
        ]
    text = progress.TextColumn("{task.description}", markup=False)
    terminal = console.Console(stderr=True, highlight=False, markup=False)
    with progress.Progress(*columns, text, console=terminal, transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda text, done: bar.update(task, description=printable(text), completed=done)


def _occasional_lines(total: int | None) -> Callable[[str, int], None]:
    started = last = time.monotonic()

    def show(text: str, done: int) -> None:
        nonlocal last
        if (now := time.monotonic()) >= last + _SECONDS_BETWEEN_LINES:
            last = now
            if total and done:
                text += (
                    f": {done} of {total}, {math.ceil((now - started) * (total / done - 1))} s left"
                )
            complain(f"{now - started:.0f} s", text)

    return show


@contextmanager
def solver_progress() -> Iterator[Callable[["Progress"], None]]:
    with status_line() as show:

        def report(progress: "Progress") -> None:
            text, earned, bound = progress.stage, progress.revenue, progress.upper_bound
            if earned is not None:
                text += f", incumbent {amount(earned)}"
                if bound:
                    gap = max(0, 1 - earned / bound)
                    text += f", bound {amount(bound, is_bound=True)}, gap {gap:.3%}"
            show(text, 0)

        yield report
