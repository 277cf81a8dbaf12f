"""The list of commands, and how each kind of ending becomes an exit code."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from mrpop_cli import check, evaluate, fit, generate, graphs, prove, reproduce, solve, verify
from mrpop_cli.console import complain, library_warnings_as_ours
from mrpop_cli.options import Command

_SECONDS_TO_TIDY = 5

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    solve.solve,
    check.check,
    evaluate.evaluate,
    generate.generate,
    graphs.reduce,
    graphs.decode,
    verify.verify,
    prove.prove,
    reproduce.reproduce,
):
    app.command(cls=Command)(command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Multiplicative reserve prices: fit them, prove their optima, and reproduce the paper."""
    if version:
        from importlib import metadata

        print(f"mrpop {metadata.version('mrpop')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a checked claim fails, 2 on bad input and 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with library_warnings_as_ours():
        code = _tidy_if_terminated(lambda: _run(arguments))
    if code == 0:  # Then no reader is left to tidy up, and a last collection would take 0.2 s.
        atexit.register(gc.freeze)
    return code


class _Terminated(BaseException):
    """Unwinds the stack, so that every scratch file is removed by the block that made it."""


def _tidy_if_terminated(work: Callable[[], int]) -> int:
    """SIGTERM still ends the process, but only after the work has unwound."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        return work()  # The signal is the caller's business.
    code = 128 + signal.SIGTERM
    # A library may swallow the exception, or block while it unwinds.
    deadline = threading.Timer(_SECONDS_TO_TIDY, os._exit, [code])

    def unwind(*_: object) -> None:
        if deadline.ident is None:
            deadline.start()
            raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    try:
        code = work()
    except BaseException:
        if deadline.ident is None:
            raise
    finally:
        if deadline.ident is None:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if deadline.ident is not None:
        gc.collect()  # A reader that was left suspended tidies up when it is collected.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    return code


def _run(arguments: Sequence[str] | None) -> int:
    try:
        return app(arguments, prog_name="mrpop", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except typer.TyperException as error:
        complain("error", f"{error.format_message().rstrip('.')}; see --help")
    except MemoryError:
        complain("error", "out of memory; use fewer rows or features")
    except ValueError as error:
        from mrpop import InputError

        if not isinstance(error, InputError):
            raise
        complain("error", str(error))
    return 2
