"""`mrpop verify`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mrpop_cli.console import announce_compiling, print_json, print_table, printable, status_line
from mrpop_cli.graphs import GRAPH_HELP, Encoding, Format, Probabilities, load_reduction
from mrpop_cli.options import Json, load_log

if TYPE_CHECKING:
    from reductions import Verification


def verify(
    graphs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[GRAPH...]", help=f"{GRAPH_HELP} Default: a standard set."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Every graph of up to 7 vertices, and more.")
    ] = False,
    probabilities: Probabilities = False,
    anchor_weight: Annotated[
        float | None,
        typer.Option(metavar="A", help="Use this anchor weight; too light a one fails."),
    ] = None,
    instance: Annotated[
        Path | None,
        typer.Option(metavar="LOG.csv", help="Check this log, perhaps edited, instead."),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", min=0, help="For each solver.")] = 60,
    format: Format = None,
    encoding: Encoding = None,
    json: Json = False,
) -> int:
    """Check that the best revenue equals the offset plus the maximum cut."""
    import reductions
    from mrpop import InputError
    from reductions.verification import standard_graphs

    announce_compiling()
    names = [*(graphs or ()), *(standard_graphs(full) if full or not graphs else ())]
    cases = [load_reduction(name, format, encoding, probabilities, anchor_weight) for name in names]
    if instance:
        if len(cases) != 1:
            raise InputError("--instance is the log of one graph; name exactly that graph")
        edited = load_log([instance], {"features": ["row", "column"]}).instance
        cases = [replace(cases[0], instance=edited)]
    reports = []
    with status_line(len(cases)) as show:
        for done, (name, case) in enumerate(zip(names, cases, strict=True)):
            show(name, done)
            reports.append(_fields(name, reductions.verify(case, time_limit=time_limit)))

    counts = Counter(report["verdict"] for report in reports)
    totals = {verdict: counts[verdict] for verdict in ("verified", "refuted", "undecided")}
    if json:
        print_json({"graphs": reports} | totals)
    else:
        _print_reports(reports)
        print("\n" + ", ".join(f"{count} {verdict}" for verdict, count in totals.items()) + ".")
    return 1 if counts["refuted"] else 0


def _fields(name: str, checked: "Verification") -> dict[str, Any]:
    names = ("verdict", "reason", "maxcut", "offset", "optimum", "engines")
    fields = {"graph": name} | {key: getattr(checked, key) for key in names}
    fields |= {"cut": checked.decoded.value, "side": checked.decoded.side}
    if checked.verdict == "refuted":
        fields["counterexample"] = {f.name: f.to_dict() for f in checked.pricing.features}
    return fields


def _print_reports(reports: list[dict[str, Any]]) -> None:
    rows: list[tuple[str, ...]] = [
        ("graph", "MaxCut", "offset", "optimum", "decoded cut", "engines", "verdict")
    ]
    for report in reports:
        values = (report[key] for key in ("maxcut", "offset", "optimum", "cut"))
        numbers = ["?" if value is None else f"{value:.12g}" for value in values]
        rows.append(
            (report["graph"], *numbers, ",".join(report["engines"]) or "-", report["verdict"])
        )
    print_table(rows, "<>>>><<")
    for report in reports:
        if report["reason"]:
            print("\n" + printable(f"{report['graph']}: {report['reason']}"))
        for feature, multipliers in report.get("counterexample", {}).items():
            listed = " ".join(f"{label}={value:.6g}" for label, value in multipliers.items())
            print(printable(f"  {feature} multipliers: {listed}"))
