"""Tiny programs against a brute force in fractions, which shares no code with them.

`--instances 2000` solves that many, and saves a fifth as many.
"""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import pytest

from mrpop import InfeasibleError, Instance, integer_program

from file_solvers import by_highs, by_scip

COMBINE = {"product": math.prod, "sum": sum, "max": max, "min": min}
KINDS = [(language, True) for language in COMBINE] + [(x, False) for x in ("sum", "max", "min")]


class Case(NamedTuple):
    language: str
    grid: Fraction | None
    ends: tuple  # of the multipliers, or on a grid of their exponents
    bids: dict  # {type: {bid: weight}}, where a type is a tuple of (feature, label)
    constraints: list  # each ({quantity: factor}, least total)

    @property
    def labels(self):
        return sorted({label for own in self.bids for label in own})


def draw(seed):
    rng = random.Random(seed)
    language, has_grid = KINDS[seed % len(KINDS)]
    shape = rng.choice([(2,), (3,), (1, 2), (2, 2), (2, 2), (2, 1, 1)])
    top, heaviest = rng.choice([10, 10**3, 10**6, 10**6]), rng.choice([1, 100, 10**6, 10**6])
    amounts = [1, top, *(round(top ** rng.random()) for _ in range(6))]
    types = itertools.product(
        *([(f"f{k}", f"l{n}") for n in range(m)] for k, m in enumerate(shape))
    )
    bids = {
        own: {
            rng.choice(amounts): round(heaviest ** rng.random()) for _ in range(rng.randint(1, 2))
        }
        for own in types
    }
    grid, ends = None, (0, 2 * max(max(own) for own in bids.values()))
    if has_grid:
        grid = Fraction(rng.choice(["1.1", "1.5", "2", "3", "10", "10", "40"]))
        count = {2: 40, 3: 13, 4: 7}[sum(shape)]
        last = math.ceil(math.log(top, grid) * rng.choice([0.5, 1]))
        ends = max(last - count, -math.floor(math.log(top, grid))), last
        amounts += [grid ** rng.randint(*ends) for _ in range(4)]
    case = Case(language, grid, ends, bids, [])
    for _ in range(rng.randint(1, 3)):
        case.constraints.extend(draw_constraint(rng, case, amounts))
    return case


def draw_constraint(rng, case, amounts):
    """Limits lie on or beside a bid or a total weight, where a tolerance would matter."""
    own, other = rng.choices([*case.bids], k=2)
    first, second = rng.choices(case.labels, k=2)
    some = [
        (bid, w) for each in case.bids.values() for bid, w in each.items() if rng.random() < 0.6
    ]
    amount = rng.choice(amounts) * rng.choice([1, 1, 1, Fraction(1, 2), Fraction(1, 1000)])
    weight = sum(w for _, w in some) + rng.choice([-1, 0, 0, 1])
    terms, limit = rng.choice(
        [
            ({("multiplier", first): 1}, amount),
            ({("reserve", own): 1}, amount),
            ({("multiplier", first): 1, ("multiplier", second): -rng.choice([1, 2])}, 0),
            ({("reserve", own): 1, ("reserve", other): -1}, rng.choice([0, amount])),
            ({("sold", each): 1 for each in case.bids}, weight),
            ({("sold", each): 1 for each in case.bids}, weight),
            ({("sold", own): 1}, rng.choice([0, *case.bids[own].values()])),
            ({("revenue", ()): 1}, sum(bid * w for bid, w in some) // rng.choice([1, 3])),
        ]
    )
    sides = rng.choice([[1], [-1]] * 5 + [[1, -1]])
    return [({key: side * a for key, a in terms.items()}, side * limit) for side in sides]


def as_program(case):
    atoms = [(own, *atom) for own, each in case.bids.items() for atom in each.items()]
    types, bids, weights = zip(*atoms, strict=True)
    columns = {side[0][0]: [label for _, label in side] for side in zip(*types, strict=True)}
    ends = case.grid and tuple(float(case.grid**end) for end in case.ends)
    instance = Instance.from_arrays(columns, bids, weights)
    program = integer_program(instance, case.grid and float(case.grid), case.language, ends)

    def expression(kind, key):
        if kind == "multiplier":
            return program.multiplier[key[0]][key[1]]
        found = getattr(program, kind)
        return found[tuple(label for _, label in key)] if key else found

    for terms, least in case.constraints:
        program.problem += sum(a * expression(*key) for key, a in terms.items()) >= float(least)
    return program


def optimum(case):
    """The least upper bound of the revenue, or None if no pricing meets the constraints."""
    return max(on_grid(case) if case.grid else off_grid(case), default=None)


def on_grid(case):
    powers, labels = [case.grid**k for k in range(case.ends[0], case.ends[1] + 1)], case.labels
    for multipliers in itertools.product(powers, repeat=len(labels)):
        known = {("multiplier", x): m for x, m in zip(labels, multipliers, strict=True)}
        earned = 0
        for own, bids in case.bids.items():
            reserve = COMBINE[case.language](known["multiplier", label] for label in own)
            sold = sum(weight for bid, weight in bids.items() if bid >= reserve)
            known["reserve", own], known["sold", own] = reserve, sold
            earned += reserve * sold
        known["revenue", ()] = earned
        totals = (sum(a * known[x] for x, a in terms.items()) - b for terms, b in case.constraints)
        if all(total >= 0 for total in totals):
            yield earned


def off_grid(case):
    """For each way to sell, everything is linear: a vector over multipliers, a target and 1."""
    size = len(case.labels) + 2
    *axes, target, one = ([int(j == k) for j in range(size)] for k in range(size))
    axis = dict(zip(case.labels, axes, strict=True))

    def mix(*pairs):
        return tuple(sum(a * vector[k] for a, vector in pairs) for k in range(size))

    def ways(own):
        bids, sign = sorted(case.bids[own]), 1 if case.language == "max" else -1
        for setters in [own] if case.language == "sum" else [[label] for label in own]:
            reserve = mix(*((1, axis[label]) for label in setters))
            rows = [
                (mix((sign, reserve), (-sign, axis[x])), False) for x in own if x not in setters
            ]
            for k in range(len(bids) + 1):
                above = [(mix((1, reserve), (-bid, one)), True) for bid in bids[:k]]
                below = [(mix((-1, reserve), (bid, one)), False) for bid in bids[k:]]
                yield reserve, sum(case.bids[own][bid] for bid in bids[k:]), rows + above + below

    for choice in itertools.product(*map(ways, case.bids)):
        known = {("multiplier", label): vector for label, vector in axis.items()}
        known["revenue", ()] = earned = mix(*((sold, reserve) for reserve, sold, _ in choice))
        rows = [row for *_, own in choice for row in own]
        for own, (reserve, sold, _) in zip(case.bids, choice, strict=True):
            known["reserve", own], known["sold", own] = reserve, mix((sold, one))
        loose = [*map(tuple, axes), *(mix((-1, x), (case.ends[1], one)) for x in axes)]
        loose += [
            mix((-b, one), *((a, known[x]) for x, a in t.items())) for t, b in case.constraints
        ]
        rows += [(row, False) for row in [*loose, mix((1, earned), (-1, target))]]
        if (rows := eliminate(rows, len(axes))) is not None:
            yield min(row[-1] / -row[-2] for row, _ in rows)


def eliminate(rows, count):
    """Fourier and Motzkin's method. A row is at least 0, or above it if it is strict."""
    for k in range(count + 1):
        tightest = {}
        for row, is_strict in rows:
            if scale := Fraction(max(map(abs, row[:-1]))):
                *direction, constant = (x / scale for x in row)
                key, limit = tuple(direction), (constant, not is_strict)
                tightest[key] = min(limit, tightest.get(key, limit))
            elif row[-1] < 0 or (is_strict and row[-1] == 0):
                return None
        rows = [((*key, constant), not is_loose) for key, (constant, is_loose) in tightest.items()]
        if k == count:
            return rows
        rows = [each for each in rows if each[0][k] == 0] + [
            (tuple(x * -down[k] + y * up[k] for x, y in zip(up, down, strict=True)), s or t)
            for (up, s), (down, t) in itertools.product(rows, repeat=2)
            if up[k] > 0 > down[k]
        ]
    raise AssertionError


def test_the_verdict_is_that_of_brute_force(instance_seed):
    case = draw(instance_seed)
    program, expected = as_program(case), optimum(case)
    if expected is None:
        with pytest.raises(InfeasibleError):
            program.solve()
        return
    result = program.solve()
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(float(expected), rel=1e-9, abs=0)
    assert result.upper_bound >= expected * (1 - 1e-12)


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip])
def test_the_saved_program_means_the_same(sparse_seed, optimum_of, tmp_path):
    case, path = draw(sparse_seed), tmp_path / ["model.lp", "model.mps"][sparse_seed % 2]
    factor, expected = as_program(case).save(path), optimum(case)
    found = optimum_of(path)
    assert (found is None) == (expected is None)
    # HiGHS stops at a gap of 1e-4 by default.
    assert found is None or factor * found == pytest.approx(float(expected), rel=1e-4, abs=1e-6)
