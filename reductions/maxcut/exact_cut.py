"""Exact MaxCut, knowing nothing of pricing."""

from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from mrpop.formats.graphs.simple import Cut, simplify
from mrpop.runtime.budget import Budget

if TYPE_CHECKING:
    from exact.milp.backend import Program

_MAX_ENUMERATED = 22


def max_cut(graph: nx.Graph, *, time_limit: float | None = 60) -> Cut | None:
    """A maximum cut, or None if the time ran out before one was proved.

    Args:
        graph: An undirected networkx graph. An edge's `weight` is an integer, by default 1.
        time_limit: Seconds for the integer program, which graphs of over 22 vertices need.

    >>> max_cut(nx.petersen_graph()).value
    12
    """
    simple = simplify(graph)
    if len(simple) <= _MAX_ENUMERATED or not simple.edges:
        return by_enumeration(simple)
    return by_integer_program(simple, Budget(time_limit))


def by_enumeration(graph: nx.Graph) -> Cut:
    """Double a table of all cuts' values with each vertex; bit k says that vertex k is inside."""
    vertices = [vertex for vertex in graph if graph[vertex]][1:]  # The first stays outside.
    values = np.zeros(1, np.int64)
    for count, vertex in enumerate(vertices):
        gains = np.array([graph.degree(vertex, weight="weight")])
        for earlier in vertices[:count]:
            weight = graph[vertex].get(earlier, {"weight": 0})["weight"]
            gains = np.concatenate([gains, gains - 2 * weight])
        values = np.concatenate([values, values + gains])
    best = int(values.argmax())
    return Cut.of(graph, [vertex for bit, vertex in enumerate(vertices) if best >> bit & 1])


def by_integer_program(graph: nx.Graph, budget: Budget) -> Cut | None:
    from exact.milp.process import maximise  # PuLP is slow to import.

    vertices = [vertex for vertex in graph if graph[vertex]]
    number = {vertex: position for position, vertex in enumerate(vertices)}
    edges = [(number[u], number[v], weight) for u, v, weight in graph.edges(data="weight")]
    run = maximise(partial(_program, len(vertices), edges), len(edges), None, budget)
    if run.values is None:
        return None
    cut = Cut.of(graph, list(compress(vertices, run.values)))
    return cut if run.bound < cut.value + 0.5 else None


def _program(vertices: int, edges: list[tuple[int, int, int]]) -> "Program":
    import pulp

    from exact.milp.backend import Program

    problem = pulp.LpProblem("maxcut", pulp.LpMaximize)
    inside = [problem.add_variable(f"x{k}", 0, min(k, 1), "Integer") for k in range(vertices)]
    objective = []
    for number, (one, other, weight) in enumerate(edges):
        crosses, x, y = problem.add_variable(f"z{number}", 0, 1), inside[one], inside[other]
        problem += crosses <= x + y if weight > 0 else crosses >= x - y
        problem += crosses <= 2 - x - y if weight > 0 else crosses >= y - x
        objective.append(weight * crosses)
    problem += pulp.lpSum(objective)
    return Program(problem, inside)
