"""The true optimum of a tiny instance in exact fractions. It shares no code with the solvers.

Some optimum has a spanning forest of cells whose reserves equal bids. So its rows can be put in an
order where each is fixed by an earlier one, through two bids in a shared column. This tries every
such vector of rows, and lets each column pick its best multiplier.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import product

from mrpop import InputError, Instance, limits
from mrpop.instance import require_instance

Atom = tuple[int, Fraction, Fraction]  # row, bid, weight
Rows = tuple[tuple[int, Fraction], ...]


def oracle_optimum(instance: Instance) -> Fraction:
    """The optimum over all positive multipliers as a fraction, by enumeration.

    The `instance` needs two features, and at most about five labels in one of them. Bids and
    weights count as the decimals they print as, so 0.1 is one tenth.

    >>> oracle_optimum(Instance.from_table([[3, 1], [2, 5]]))
    Fraction(10, 1)
    """
    require_instance(instance)
    if len(instance.features) != 2:
        raise InputError(f"the oracle needs two features, not {len(instance.features)}")
    codes = instance.codes.T if instance.shape[0] <= instance.shape[1] else instance.codes[::-1].T
    if len(codes) > limits.MAX_ORACLE_ATOMS:
        raise InputError(f"the oracle takes at most {limits.MAX_ORACLE_ATOMS} distinct bids")
    columns: dict[int, list[Atom]] = defaultdict(list)
    amounts = zip(instance.bids.tolist(), instance.weights.tolist(), strict=True)
    for (row, column), (bid, weight) in zip(codes.tolist(), amounts, strict=True):
        if bid and weight:
            columns[column].append((row, Fraction(repr(bid)), Fraction(repr(weight))))

    ratios: dict[int, dict[int, set[Fraction]]] = defaultdict(lambda: defaultdict(set))
    for atoms in columns.values():
        for (row, bid, _), (other, other_bid, _) in product(atoms, atoms):
            ratios[row][other].add(other_bid / bid)

    total, unsolved = Fraction(0), set(ratios)
    while unsolved:
        candidates = _vertices(min(unsolved), ratios)
        members = {row for row, _ in next(iter(candidates))}
        own = [atoms for atoms in columns.values() if atoms[0][0] in members]
        total += _best(candidates, own)
        unsolved -= members
    return total


def _vertices(root: int, ratios: dict[int, dict[int, set[Fraction]]]) -> set[Rows]:
    """Every vector of the root's connected rows that a tree of bid ratios gives."""
    grown: set[Rows] = {((root, Fraction(1)),)}
    while grown:
        vectors, grown = grown, set()
        for vector in vectors:
            placed = dict(vector)
            for row, value in vector:
                for other in ratios[row].keys() - placed.keys():
                    for ratio in ratios[row][other]:
                        grown.add(tuple(sorted([*vector, (other, value * ratio)])))
            if len(grown) > limits.MAX_ORACLE_PRICINGS:
                raise InputError(
                    f"the oracle would try over {limits.MAX_ORACLE_PRICINGS:,} pricings; "
                    "it is meant for up to about 5 rows, so use `solve`"
                )
    return vectors


def _best(candidates: set[Rows], columns: list[list[Atom]]) -> Fraction:
    vectors = [dict(candidate) for candidate in candidates]
    totals = [Fraction(0)] * len(vectors)
    for atoms in columns:
        first, *others = {row for row, _, _ in atoms}
        known: dict[tuple[Fraction, ...], Fraction] = {}  # Only the ratios of its own rows matter.
        for place, rows in enumerate(vectors):
            ratios = tuple(rows[row] / rows[first] for row in others)
            if ratios not in known:
                known[ratios] = _column_revenue(atoms, rows)
            totals[place] += known[ratios]
    return max(totals)


def _column_revenue(atoms: list[Atom], rows: dict[int, Fraction]) -> Fraction:
    best = sold = Fraction(0)
    offers = [(bid / rows[row], weight * rows[row]) for row, bid, weight in atoms]
    for multiplier, amount in sorted(offers, reverse=True):
        sold += amount
        best = max(best, multiplier * sold)
    return best
