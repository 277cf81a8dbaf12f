"""A copy of a PuLP problem in arrays, to scale for the solver and to check its answer against.

Users write constraints in any units, while solvers' tolerances are absolute.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pulp

from exact.milp.backend import Program
from mrpop import InputError
from mrpop.arrays import Flags, Floats, Ints
from mrpop.errors import first_line

_LARGEST_TERM = 1e6  # of the scaled objective
_TOLERANCE = 1e-7


class Constraint(NamedTuple):
    """factors · values[columns] + constant is at most (−1), exactly (0) or at least (1) zero."""

    name: str
    columns: Ints
    factors: Floats
    constant: float
    sense: int

    def scale(self) -> float:
        """A power of two near a typical factor, or near the constant if that is smaller."""
        sizes = np.abs(self.factors[self.factors != 0])
        if not len(sizes):
            return abs(self.constant) or 1.0
        typical = min(np.median(sizes), max(abs(self.constant) or math.inf, sizes.min()))
        return 2.0 ** round(math.log2(typical))

    def holds(self, values: Floats, is_whole: Flags) -> bool:
        terms = self.factors * values[self.columns]
        total = terms.sum() + self.constant
        size = np.abs(terms).sum() + np.abs(self.factors[~is_whole[self.columns]]).sum()
        return bool((-self.sense * total if self.sense else abs(total)) <= _TOLERANCE * size)


@dataclass(frozen=True)
class Matrix:
    """`gains` is the objective, negated if the problem minimises."""

    names: list[str]
    lows: Floats
    highs: Floats
    is_integer: Flags
    gains: Floats
    constraints: list[Constraint]

    @classmethod
    def of(cls, problem: Any) -> Self:
        try:
            plain = problem.toDataclass()
        except pulp.PulpError as error:
            raise InputError(f"PuLP refuses the program: {first_line(error)}") from None
        if plain.sos1 or plain.sos2:
            raise InputError("special ordered sets are not supported; state them with binaries")
        variables = plain.variables
        place = {variable.name: column for column, variable in enumerate(variables)}

        def sparse(terms: list[Any]) -> tuple[Ints, Floats]:
            columns = np.array([place[term.name] for term in terms], np.int64)
            return columns, np.array([term.value for term in terms], float)

        gains = np.zeros(len(variables))
        np.add.at(gains, *sparse(plain.objective.coefficients))
        return cls(
            list(place),
            np.array([-math.inf if v.lowBound is None else v.lowBound for v in variables], float),
            np.array([math.inf if v.upBound is None else v.upBound for v in variables], float),
            np.array([variable.cat == pulp.LpInteger for variable in variables]),
            gains if problem.sense == pulp.LpMaximize else -gains,
            [
                Constraint(c.name or f"number {n}", *sparse(c.coefficients), c.constant, c.sense)
                for n, c in enumerate(plain.constraints, 1)
            ],
        )

    @property
    def largest_term(self) -> float:
        """Of the objective."""
        reach = np.where(np.isfinite(self.highs), np.maximum(1, self.highs), 1)
        return float(np.abs(self.gains * reach).max())

    def scaled(self) -> Program:
        """The same problem, with an objective and constraints of a size that solvers handle."""
        problem = pulp.LpProblem("mrpop", pulp.LpMaximize)
        variables = [
            problem.add_variable(
                f"x{column}",
                *(None if math.isinf(end) else float(end) for end in ends),
                pulp.LpInteger if self.is_integer[column] else pulp.LpContinuous,
            )
            for column, ends in enumerate(zip(self.lows, self.highs, strict=True))
        ]

        def dot(factors: Floats, columns: Ints) -> Any:
            terms = zip(factors.tolist(), columns.tolist(), strict=True)
            return pulp.lpSum(factor * variables[column] for factor, column in terms)

        unit = self.largest_term / _LARGEST_TERM or 1.0
        problem += dot(self.gains / unit, np.arange(len(variables)))
        for row in self.constraints:
            scale = row.scale()
            total = dot(row.factors / scale, row.columns) + row.constant / scale
            problem += total == 0 if row.sense == 0 else row.sense * total >= 0
        return Program(problem, variables, unit=unit, rounds=False)

    def checked(self, found: list[float], implied_binaries: set[str]) -> Floats:
        """The solver's values, rounded where they should be whole, if they are then feasible."""
        is_whole = self.is_integer | [name in implied_binaries for name in self.names]
        values = np.clip(found, self.lows, self.highs)
        values[is_whole] = values[is_whole].round() + 0.0  # Adding zero turns -0 into 0.
        for row in self.constraints:
            if not row.holds(values, is_whole):
                raise unreliable(f"breaks the constraint {row.name}")
        return values


def unreliable(fault: str) -> InputError:
    return InputError(
        f"the solver's answer {fault}, so there is no pricing; numbers of very different sizes "
        "cause this, so try a narrower range of multipliers"
    )
