"""What a certificate costs to write and to check, beside the search that it vouches for."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from exact import certify, check_certificate, solve
from mrpop import Instance, generate, read_log

Case = tuple[str, Instance, float | None]


def cases(data: Path | None, seeds: int, most_rows: int) -> Iterator[Case]:
    if data:
        optima = pl.read_csv(data / "instances" / "optima.csv", columns=["file", "grid"])
        for file, grid in optima.rows():
            instance = read_log(data / "instances" / file).instance
            if min(instance.shape) <= most_rows:
                yield file.removesuffix(".csv"), instance, grid
        publisher = data / "bids" / "publisher.csv.gz"
        log = read_log(publisher, features=["ad_unit", "geo"], bid="cpm", weight="impressions")
        yield "publisher", log.instance, None
    for seed in range(seeds):
        yield f"uniform-6x6, seed {seed}", generate("uniform", (6, 6), seed), None


def measure(instance: Instance, grid: float | None, limit: float, path: Path) -> str:
    """The time is shared as `solve --certificate` shares it."""
    result = solve(instance, grid=grid, time_limit=limit / 2)
    started = time.perf_counter()
    certificate = certify(instance, result, time_limit=max(0, limit - result.seconds))
    certificate.save(path)
    written = time.perf_counter()
    if not (found := check_certificate(path, instance)):
        raise SystemExit(f"a false certificate: {found.reason}")
    writing, checking = written - started, time.perf_counter() - written
    return (
        f"{result.gap:12.1e}{certificate.gap:11.1e}{result.seconds:9.2f}{writing:9.1f}"
        f"{checking:9.1f}{checking / result.seconds:13.1f}{path.stat().st_size / 1000:10,.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds bids/ and instances/")
    parser.add_argument("--seeds", type=int, default=5, help="of the 6x6 table with no grid")
    parser.add_argument("--most-rows", type=int, default=10, help="of the tables in instances/")
    parser.add_argument("--only", default="", help="run just the cases with this in their name")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        for size, grid in (((3, 3), None), ((4, 4), 2), ((30, 30), None)):  # Compiles.
            measure(generate("lognormal", size), grid, 3, path)
        print(f"{'':29}solver's gap  certified  solve s  write s  check s  check/solve        kB")
        for name, instance, ratio in cases(options.data, options.seeds, options.most_rows):
            if options.only in name:
                figures = measure(instance, ratio, options.time_limit, path)
                print(f"{name:23}{ratio or '':6}{figures}", flush=True)


if __name__ == "__main__":
    main()
