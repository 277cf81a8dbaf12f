"""MaxCut as a pricing problem: OPT = offset + MaxCut, over all positive multipliers."""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from numbers import Real

import networkx as nx
import numpy as np
import polars as pl

from mrpop import InputError, Instance, Pricing, display
from mrpop.errors import require_type
from mrpop.formats.graphs.simple import Cut, require_side, simplify
from reductions.maxcut.gadgets import ANCHOR, compose, read_instance


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A graph as a pricing problem: a cut of value c stands for the revenue `offset + scale · c`.

    Attributes:
        graph: The graph, without loops or parallel edges.
        gadgets: A networkx graph of rows and columns, whose edges carry the bids.
        instance: The bids, read off the gadgets.
        rows: Each vertex's label.
        offset: The revenue of the empty cut.
        scale: With the built-in gadgets it is 1, unless the weights are probabilities.
        prices: The multipliers of the cut's two sides.
        translates: Whether `encode` and `decode` are part of the claim. They are not if no proof
            covers the anchors.
    """

    graph: nx.Graph
    gadgets: nx.Graph
    instance: Instance
    rows: dict[Hashable, str]
    offset: float
    scale: float
    prices: tuple[float, float] = (1.0, 2.0)
    translates: bool = True

    def revenue_of(self, cut: int) -> float:
        """The revenue that a cut of the value `cut` stands for."""
        require_type(cut, Real, "give the cut's value, such as `max_cut(graph).value`")
        return self.offset + self.scale * cut

    def encode(self, side: Collection[Hashable]) -> Pricing:
        """The pricing that earns just what a cut stands for; `side` has one side's vertices."""
        require_side(self.graph, side)
        low, high = self.prices
        rows = dict.fromkeys(self.rows.values(), low) | {self.rows[vertex]: high for vertex in side}
        columns = {
            name: self._best_multiplier(name, rows) for name in self.gadgets if name not in rows
        }
        return Pricing.from_dict({"row": rows, "column": columns | {ANCHOR: 1.0}})

    def decode(self, pricing: Pricing) -> Cut:
        """The rows above the anchor's low price: a cut worth at least what `pricing` earns."""
        require_type(pricing, Pricing, "give a Pricing, such as `solve(instance).pricing`")
        if pricing.language != "product" or sorted(pricing.names) != ["column", "row"]:
            raise InputError(
                "only a product pricing with the features row and column can be decoded"
            )
        rows = pricing["row"].of(pl.Series(list(self.rows.values()), dtype=pl.String))
        anchor = np.repeat(pricing["column"].of(pl.Series([ANCHOR])), len(rows))
        is_dear = pricing.combine([rows, anchor]) > self.prices[0]
        return Cut.of(self.graph, [v for v, dear in zip(self.rows, is_dear, strict=True) if dear])

    def __repr__(self) -> str:
        sizes = f"{len(self.graph)} vertices, {len(self.graph.edges)} edges"
        return display.summary("Reduction", sizes, offset=self.offset, scale=self.scale)

    def _best_multiplier(self, column: str, rows: dict[str, float]) -> float:
        cells = self.gadgets[column].items()
        atoms = [
            (_tight_multiplier(bid, rows[row]), weight * rows[row])
            for row, cell in cells
            for bid, weight in cell["bids"].items()
        ]
        return max(
            sorted(tight for tight, _ in atoms),
            key=lambda y: y * sum(amount for tight, amount in atoms if tight >= y),
            default=1.0,
        )


def require_reduction(value: object) -> None:
    require_type(value, Reduction, "give a Reduction, from `reduce_maxcut(graph)`")


def _tight_multiplier(bid: float, row: float) -> float:
    """`bid / row`, lowered where rounding would lift the reserve above the bid."""
    multiplier = bid / row
    return multiplier if multiplier * row <= bid else math.nextafter(multiplier, 0)


def name_rows(graph: nx.Graph) -> dict[Hashable, str]:
    rows: dict[Hashable, str] = {vertex: f"v{vertex}" for vertex in graph}
    if len(set(rows.values())) < len(rows):  # Such as the vertices 1 and "1".
        rows = {vertex: f"v{number}:{vertex}" for number, vertex in enumerate(graph)}
    return rows


def reduce_maxcut(
    graph: nx.Graph, *, probabilities: bool = False, anchor_weight: float | None = None
) -> Reduction:
    """Build an instance, with bids in {0, 1, 2}, whose optimum is an offset plus the maximum cut.

    Args:
        graph: An undirected networkx graph. An edge's `weight` is an integer, by default 1.
        probabilities: Scale the weights to probabilities, as in the paper's model.
        anchor_weight: The identity is proved for the default, which is one more than the largest
            weighted degree. A lighter one is for watching it fail.

    >>> reduce_maxcut(nx.cycle_graph(3)).offset
    30
    """
    require_type(anchor_weight, Real | None, "the anchor weight must be a number")
    simple = simplify(graph)
    sizes = [sum(abs(edge["weight"]) for edge in simple[vertex].values()) for vertex in simple]
    heaviest = max(sizes, default=0)
    anchor = heaviest + 1 if anchor_weight is None else anchor_weight
    if not 0 < anchor <= 1e16:
        raise InputError(f"the anchor weight must be positive and at most 1e16, not {anchor}")
    rows = name_rows(simple)
    gadgets = compose(simple, rows, anchor)
    divisor = max(2 * anchor, heaviest) if probabilities else None
    scale = 1 / divisor if divisor else 1
    offset = (2 * anchor * len(simple) + 2 * sum(sizes)) * scale
    instance = read_instance(gadgets, divisor)
    return Reduction(simple, gadgets, instance, rows, offset, scale, translates=anchor >= heaviest)
