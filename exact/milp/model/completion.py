"""The best values of a program's other variables once some are fixed, in exact arithmetic."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from exact.milp.model.matrix import Matrix, Number, Row, exactly

Values = dict[str, Number]
Bounds = dict[str, tuple[Number, Number]]

NO_BOUND = 1e200  # stands for infinity


class Point(NamedTuple):
    objective: float
    values: Values


class ExactProgram:
    """Its methods raise `TimeoutError` once `is_late()`."""

    def __init__(self, matrix: Matrix, is_late: Callable[[], bool]) -> None:
        self.rows = [half for row in matrix.rows for half in matrix.inequalities(row)]
        self.gains = {name: Fraction(gain) for name, gain in matrix.gains.items()}
        self.whole = {name for name, variable in matrix.variables.items() if variable.is_whole}
        self.bounds: Bounds = {}
        for name, (low, high, *_) in matrix.variables.items():
            ends = -exactly(min(-low, NO_BOUND)), exactly(min(high, NO_BOUND))
            self.bounds[name] = self._rounded(name, *ends)
        self.is_late = is_late

    def best(self, fixed: Values) -> Point | None:
        """By branch and bound. None if no values meet the constraints."""
        best, pending = None, [self.bounds | {name: (x, x) for name, x in fixed.items()}]
        if not all(self.bounds[name][0] <= x <= self.bounds[name][1] for name, x in fixed.items()):
            return None
        while pending:
            bounds = self.tightened(pending.pop())
            if bounds is None or (values := self._relaxed(bounds)) is None:
                continue
            objective = float(sum(gain * values[name] for name, gain in self.gains.items()))
            if best and objective <= best.objective:
                continue
            if name := min((name for name in self.whole if values[name] % 1), default=None):
                (low, high), below = bounds[name], math.floor(values[name])
                pending += [bounds | {name: (low, below)}, bounds | {name: (below + 1, high)}]
            else:
                best = Point(objective, values)
        return best

    def tightened(self, bounds: Bounds, more: Iterable[Row] = ()) -> Bounds | None:
        """What each row implies alone, for as long as that fixes variables."""
        bounds, rows, has_fixed = dict(bounds), [*more, *self.rows], True
        while has_fixed:
            self._check_time()
            has_fixed = False
            for row in rows:
                slack = row.constant + sum(a * bounds[x][a > 0] for x, a in row.terms.items())
                if slack < 0:
                    return None
                for name, factor in row.terms.items():
                    low, high = bounds[name]
                    if low != high and abs(factor) * (high - low) > slack:
                        reach = slack and Fraction(slack) / abs(factor)
                        ends = (high - reach, high) if factor > 0 else (low, low + reach)
                        low, high = bounds[name] = self._rounded(name, *ends)
                        has_fixed |= low == high
        return bounds if all(low <= high for low, high in bounds.values()) else None

    def _relaxed(self, bounds: Bounds) -> Values | None:
        """The dual simplex method with Bland's rule. A row's slack is a variable of its own."""
        values: Values = {}
        for name, (low, high) in bounds.items():
            gain = self.gains.get(name)
            values[name] = (high if gain > 0 else low) if gain else min(max(0, low), high)
        free = {name for name, (low, high) in bounds.items() if low < high}
        gains = {name: gain for name, gain in self.gains.items() if name in free}
        bounds, basic = dict(bounds), {}  # each basic variable, in terms of the others
        for number, row in enumerate(self.rows):
            if row.constant + sum(a * bounds[x][a < 0] for x, a in row.terms.items()) < 0:
                slack = f" {number}"
                basic[slack] = {name: a for name, a in row.terms.items() if name in free}
                bounds[slack] = 0, math.inf
                values[slack] = row.constant + sum(a * values[x] for x, a in row.terms.items())
        outside = {name for name in basic if values[name] < 0}
        while outside:
            self._check_time()
            leaving = min(outside)
            terms, (low, high) = basic.pop(leaving), bounds[leaving]
            change = min(max(values[leaving], low), high) - values[leaving]
            ratios = [
                (abs(Fraction(gains.get(name, 0), a)), name)
                for name, a in terms.items()
                if values[name] != bounds[name][(a > 0) == (change > 0)]
            ]
            if not ratios:
                return None
            entering = min(ratios)[1]
            pivot = Fraction(terms.pop(entering))
            solved = {leaving: 1 / pivot} | {name: -a / pivot for name, a in terms.items()}
            moves = {leaving: pivot, entering: 1}
            moves |= {name: own[entering] for name, own in basic.items() if entering in own}
            for own in [gains, *(basic[name] for name in moves if name in basic)]:
                _substitute(own, entering, solved)
            basic[entering] = solved
            for name, rate in moves.items():
                values[name] += rate * change / pivot
                is_inside = bounds[name][0] <= values[name] <= bounds[name][1]
                (outside.discard if is_inside else outside.add)(name)
        return {name: values[name] for name in self.bounds}

    def _rounded(self, name: str, low: Number, high: Number) -> tuple[Number, Number]:
        return (math.ceil(low), math.floor(high)) if name in self.whole else (low, high)

    def _check_time(self) -> None:
        if self.is_late():
            raise TimeoutError


def _substitute(terms: Values, name: str, solved: Values) -> None:
    if factor := terms.pop(name, 0):
        for other, a in solved.items():
            if total := terms.pop(other, 0) + factor * a:
                terms[other] = total
