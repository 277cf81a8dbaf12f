"""`mrpop check`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mrpop_cli.console import amount, print_json, printable, status_line
from mrpop_cli.options import Input, Json, load_log, takes_input


@takes_input
def check(
    certificate: Annotated[
        Path, typer.Argument(metavar="CERTIFICATE", help="From solve --certificate.")
    ],
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="LOG", help="Confirm too that it is about this log."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="S", min=0, help="Then give up, with no verdict.")
    ] = 600,
    json: Json = False,
    *,
    reading: Input,
) -> int:
    """Check a certificate without trusting the solver."""
    from exact.certificates.files import check_document, feature_names, read_certificate
    from mrpop import InputError

    if reading and not logs:
        raise InputError(f"--{next(iter(reading)).replace('_', '-')} describes a log; name one")
    document, instance = read_certificate(certificate), None
    if logs:
        reading.setdefault("features", feature_names(document, certificate))
        instance = load_log(logs, reading).instance
    with status_line() as show:
        show("checking", 0)
        found = check_document(document, certificate, instance, time_limit)
    if json:
        print_json(asdict(found))
    elif found.revenue is None or found.upper_bound is None:
        print(printable(f"Not valid: {found.reason}."))
    else:
        print("Valid, and about this log." if logs else "Valid, for the bids that it contains.")
        print(certified_claim(found.revenue, found.upper_bound, found.grid))
    return 0 if found.valid else 1


def certified_claim(revenue: float, bound: float, grid: float | None) -> str:
    gap = 1 - revenue / bound if bound else 0.0
    rivals = f"on the grid of powers of {grid}" if grid else "with positive multipliers"
    most = f"{bound}, a gap of at most {math.ceil(gap * 1e6) / 1e4:g}%"  # Never rounded down.
    claim = "a relative 1e-9 more" if gap <= 1e-9 * (1 - gap) else f"more than {most}"
    text = f"Its pricing earns {amount(revenue)}, and none {rivals} earns {claim}."
    return f"{text} It speaks of the grid only; other multipliers may earn more." if grid else text
