"""`mrpop reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from mrpop_cli.console import announce_compiling, print_json, print_table, printable, status_line
from mrpop_cli.options import Input, Json, load_log, takes_input


@takes_input
def reproduce(
    claims: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLAIM...]",
            help="gap, stable, tightness, lower-bound, hardness, discretization, empirical, "
            "or a .py file of your own. Default: all seven.",
        ),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Larger sweeps, for publication.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="[CLAIM.]NAME=VALUE", help="Such as gap.sizes=3,4 or seeds=20."
        ),
    ] = None,
    data: Annotated[
        list[Path] | None, typer.Option(metavar="LOG", help="Your log for the empirical study.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.")] = Path(
        "results"
    ),
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    redraw: Annotated[
        bool, typer.Option("--redraw", help="Remake figures, tables and report from the CSV files.")
    ] = False,
    json: Json = False,
    *,
    reading: Input,
) -> int:
    """Check the paper's claims, and write tables, figures and a report."""
    import experiments
    from mrpop import InputError

    if reading and not data:
        raise InputError(f"--{next(iter(reading))} describes a log; name one with --data")
    if redraw:
        findings = experiments.redraw(out)
    else:
        announce_compiling()
        log = load_log(data, reading) if data else None
        sweeps = experiments.plan(claims or (), full=full, settings=settings or (), data=log)
        with status_line(sum(len(sweep.tasks) for sweep in sweeps)) as show:
            findings = experiments.reproduce(
                sweeps, out, jobs=jobs, scheduler=scheduler, progress=show
            )

    report = out / "report.html"
    if json:
        keys = ("name", "verdict", "summary", "problems")
        listed = [{key: getattr(finding, key) for key in keys} for finding in findings]
        print_json({"claims": listed, "report": str(report)})
    else:
        print_table([(finding.name, finding.verdict) for finding in findings], "<<")
        for finding in findings:
            print("\n" + printable(f"{finding.name}: {finding.summary}"))
            for problem in finding.problems:
                print(printable(f"  {problem}"))
        print("\n" + printable(f"Report: {report}"))
    return int(any(finding.verdict != "holds" for finding in findings))
