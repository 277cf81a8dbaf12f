"""The graphs that MaxCut is asked of: simple, undirected, with non-zero integer weights."""

from collections import Counter
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import networkx as nx

from mrpop import InputError, limits


@dataclass(frozen=True)
class Cut:
    """The vertices of one `side`, and the `value`: the weight of the edges that leave them."""

    value: int
    side: tuple[Hashable, ...]

    @classmethod
    def of(cls, graph: nx.Graph, side: Collection[Hashable]) -> "Cut":
        """The cut of `graph` that has the vertices `side` on one side."""
        return cls(int(nx.cut_size(graph, set(side), weight="weight")), tuple(side))


def check_size(vertices: int, edges: int) -> None:
    if vertices > limits.MAX_VERTICES or edges > limits.MAX_EDGES:
        raise InputError(
            f"the graph has {vertices:,} vertices and {edges:,} edges; the limits are "
            f"{limits.MAX_VERTICES:,} and {limits.MAX_EDGES:,}"
        )


def integer_weight(value: Any) -> int:
    """The value as an int, whether it is spelled 3, 3.0 or "3"."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = float("nan")
    if not number.is_integer():
        raise InputError(
            f"the weight {value!r:.40} is not an integer; scale the weights to integers"
        )
    return int(number)


def simplify(graph: nx.Graph) -> nx.Graph:
    """A graph with the same vertices and the same value for every cut.

    Parallel edges add up. Self-loops and zero weights go, since no cut gains from them.
    """
    if graph.is_directed():
        raise InputError("the graph is directed, but MaxCut needs an undirected one")
    check_size(len(graph), graph.number_of_edges())
    position = {vertex: number for number, vertex in enumerate(graph)}
    totals: Counter[tuple[Hashable, ...]] = Counter()
    for one, other, weight in graph.edges(data="weight", default=1):
        try:
            totals[tuple(sorted((one, other), key=position.__getitem__))] += integer_weight(weight)
        except InputError as error:
            raise InputError(f"edge {one!r} – {other!r}: {error}") from None
    if sum(map(abs, totals.values())) > limits.MAX_TOTAL_EDGE_WEIGHT:
        raise InputError(f"the edge weights add up to over {limits.MAX_TOTAL_EDGE_WEIGHT:.0e}")
    simple = nx.Graph()
    simple.add_nodes_from(graph)
    simple.add_weighted_edges_from((u, v, w) for (u, v), w in totals.items() if w and u != v)
    return simple
