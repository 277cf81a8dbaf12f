"""The list of commands, and how each kind of ending becomes an exit code."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from mrpop_cli import evaluate, fit, generate, graphs, prove, reproduce, solve, verify
from mrpop_cli.console import complain

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    solve.solve,
    evaluate.evaluate,
    generate.generate,
    graphs.reduce,
    graphs.decode,
    verify.verify,
    prove.prove,
    reproduce.reproduce,
):
    app.command()(command)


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
