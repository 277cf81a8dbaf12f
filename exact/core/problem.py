"""What is to be solved: bids, a language and perhaps a grid, in the forms that methods read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from exact.core.cells import Cells, column_count, to_cells
from exact.core.demand import Demand, demand_of, rounded_down, type_peaks
from exact.core.rounding import onto_grid, pricing_at, rows_near
from exact.core.scale import Scale, grid_scale, lossless_scale
from exact.core.state import PricingState, State
from exact.core.tolerances import (
    CLOSED,
    CLOSED_WITH_ROUNDING,
    FLOAT_RANGE,
    MAX_SEARCHED_ROWS,
    PRUNING,
)
from heuristics.ascent import Ascent
from heuristics.finish import pooled_multiplier, split, with_defaults
from heuristics.layout import lay_out
from mrpop import Instance, Pricing, revenue
from mrpop.arrays import Floats, Ints
from mrpop.languages import LANGUAGES, PRODUCT, Language
from mrpop.runtime.budget import Budget

_WORK_PER_OFFER, _WORK_PER_ATOM = 5e-4, 1e-7


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    language: Language = PRODUCT
    grid: Scale | None = None

    @classmethod
    def of(
        cls, instance: Instance, language: str = "product", grid: float | None = None
    ) -> "Problem":
        scale = None if grid is None else grid_scale(grid, instance.earning.bids)
        return cls(instance, LANGUAGES[language], scale)

    @property
    def features(self) -> int:
        return len(self.instance.features)

    @property
    def is_table(self) -> bool:
        """A product of two features is solved on `cells`, and any other problem on `demand`."""
        return self.features == 2 and self.language.multiplies

    @cached_property
    def scale(self) -> Scale:
        return self.grid or lossless_scale(self.instance.earning.bids)

    @cached_property
    def cells(self) -> Cells:
        return to_cells(self.instance, self.scale)

    @cached_property
    def demand(self) -> Demand:
        demand = demand_of(self.instance)
        return (
            rounded_down(demand, self.grid) if self.grid and self.language.keeps_powers else demand
        )

    @property
    def margin(self) -> float:
        """The most, relatively, that pruning and the rounding of sums can hide from a bound."""
        atoms = self.instance.earning
        if not (self.is_table and len(atoms.bids)):
            return 1e-11 + 2e-16 * int(np.diff(atoms.type_starts).max(initial=0))
        rows = min(self.cells.rows, column_count(self.cells), MAX_SEARCHED_ROWS)
        return (rows + 10) * PRUNING + min(1e-10, 2e-16 * len(self.cells.level))

    @property
    def cost_of_grid(self) -> float:
        """The true optimum is at most this many times the grid's.

        Rounding down costs a factor Q for each feature of a product, but a table only one.
        """
        factors = self.features if self.language.multiplies and not self.is_table else 1
        return math.exp(min(FLOAT_RANGE, self.scale.step * factors)) if self.grid else 1.0

    def first_state(self) -> PricingState:
        """The bound is the unrestricted revenue. The incumbent is a stand-in that counts for 0."""
        ones = [*map(np.ones, self.instance.shape)]
        pricing = Pricing.for_instance(self.instance, ones, language=self.language.name)
        if not len(self.instance.earning.bids):
            return State(pricing, 0.0, 0.0)
        most = self.cells.peak if self.is_table else type_peaks(self.demand)
        return State(pricing, 0.0, float(most.sum()), tolerance=CLOSED_WITH_ROUNDING)

    def rows_near(self, pricing: Pricing, budget: Budget) -> Ints:
        return rows_near(pricing.vectors(self.instance)[1], self.cells, budget)

    def pricing_at(self, rows: Ints) -> Pricing:
        return pricing_at(self.instance, self.cells, self.scale, rows)

    def on_grid(self, multipliers: Floats) -> Floats:
        return multipliers if self.grid is None else self.grid.powers_below(multipliers)

    def offer_pricing(self, state: PricingState, pricing: Pricing, budget: Budget) -> None:
        """Round any pricing to the grid, and offer it for what the evaluator gives it."""
        if self.grid and self.is_table:
            pricing = self.pricing_at(self.rows_near(pricing, budget))
        elif self.grid:
            pricing = onto_grid(self.instance, pricing, self.grid, budget)
        state.offer(revenue(self.instance, pricing), pricing)

    def offer_multipliers(self, state: PricingState, multipliers: Floats, budget: Budget) -> None:
        """The same for the labels of `demand`. Off a grid, a climb wins back what rounding lost."""
        instance, language = self.instance, self.language.name
        every = np.ones(sum(instance.shape))
        every[self.demand.places] = self.on_grid(multipliers)
        if self.grid is None:
            with budget.quiet():
                Ascent(lay_out(instance, language), every).climb(budget)
        vectors = split(instance, every)
        pooled = [pooled_multiplier(instance, vectors, f, language) for f in range(len(vectors))]
        defaults = self.on_grid(np.array(pooled)).tolist()
        pricing = with_defaults(instance, vectors, defaults, language)
        if self.grid:
            pricing = replace(pricing, base=self.grid.shade)
        budget.spend(_WORK_PER_OFFER + _WORK_PER_ATOM * instance.codes.size)
        state.offer(revenue(instance, pricing), pricing)


def cutoff(state: PricingState) -> float:
    """A search of a whole problem prunes what cannot earn more than this."""
    return state.revenue * (1 + CLOSED)
