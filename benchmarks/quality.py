"""How much `best` and `robust` earn, and how far the exact search reaches without a grid."""

import argparse
import itertools
import statistics
from collections.abc import Callable
from pathlib import Path

from exact import solve
from heuristics import fit_best, fit_paper, fit_robust, fit_uniform
from mrpop import Instance, Result, generate, read_log, revenue, unrestricted_revenue
from reductions import load_graph, reduce_maxcut

_PUBLISHED_CUTS = {"g05_60.0": 536, "pm1s_80.0": 79, "G11.txt": 564, "G14.txt": 3064}
_METHODS: dict[str, Callable[[Instance], Result]] = {
    "paper": fit_paper,
    "best": fit_best,
    "robust": fit_robust,
}


def true_optima(seed: int) -> None:
    for family, side, count in (
        ("uniform", 5, 20),
        ("uniform", 8, 5),
        ("lognormal", 5, 5),
        ("zipf", 6, 20),
    ):
        instances = [generate(family, (side, side), seed + k) for k in range(count)]
        proofs = [solve(instance) for instance in instances]
        shares = [
            fit_best(i).revenue / p.upper_bound for i, p in zip(instances, proofs, strict=True)
        ]
        times = [proof.seconds for proof in proofs]
        print(
            f"{family} {side}x{side}: {sum(p.status == 'optimal' for p in proofs)} of {count} "
            f"proved, "
            f"median {statistics.median(times):.3f} s, longest {max(times):.3f} s; best earns "
            f"{statistics.mean(shares):.4%} of the bound on average, {min(shares):.4%} at worst"
        )


def million_bids(seed: int) -> None:
    instance = generate("zipf", (100_000, 100_000), seed)
    paper = fit_paper(instance).revenue
    for limit in (None, 60):
        best = fit_best(instance, time_limit=limit)
        print(
            f"a million bids, limit {limit}: {best.revenue / paper - 1:.1%} over paper in "
            f"{best.seconds:.1f} s"
        )


def cuts(folder: Path, seed: int) -> None:
    for name, published in _PUBLISHED_CUTS.items():
        reduction = reduce_maxcut(load_graph(folder / name))
        best = fit_best(reduction.instance, seed=seed, time_limit=20)
        cut = reduction.decode(best.pricing).value
        print(f"{name}: cut {cut}, {cut / published:.1%} of {published}, in {best.seconds:.1f} s")


def real_logs(folder: Path) -> None:
    columns = {
        "features": ["ad_unit", "geo"],
        "bid": "cpm",
        "weight": "impressions",
        "date": "date",
    }
    publisher = read_log(folder / "publisher.csv.gz", progress=None, **columns)
    studies = {"publisher, each day to the next": list(itertools.pairwise(publisher.days.values()))}
    for features in (["slot", "city"], ["size", "exchange"]):
        train, test = (
            read_log(folder / f"ipinyou-{part}.tsv", features=features, bid="payprice").instance
            for part in ("train", "test")
        )
        studies[f"ipinyou {' x '.join(features)}, train to test"] = [(train, test)]
    for title, pairs in studies.items():
        uniform = sum(revenue(test, fit_uniform(train).pricing) for train, test in pairs)
        for name, fit in _METHODS.items():
            earned = sum(revenue(test, fit(train).pricing) for train, test in pairs)
            print(f"{title}: {name} earns {earned / uniform:.3f} times the uniform price")

    free, paper = unrestricted_revenue(publisher.instance), fit_paper(publisher.instance).revenue
    proof = solve(publisher.instance)
    closed = (free - proof.upper_bound) / (free - paper)
    print(
        f"publisher: bound {proof.upper_bound:,.0f} closes {closed:.1%} of the gap in "
        f"{proof.seconds:.0f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help="a folder with the public bids/ and graphs/")
    options = parser.parse_args()
    true_optima(options.seed)
    million_bids(options.seed)
    if options.data:
        cuts(options.data / "graphs", options.seed)
        real_logs(options.data / "bids")


if __name__ == "__main__":
    main()
