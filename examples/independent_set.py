"""Independent set reduces to pricing. Run: mrpop verify --reduction examples/independent_set.py

A row at the price 2 is chosen, and one at 1 is not. An edge earns 4, and 1 more if just one of its
ends is chosen. A tilted anchor pays a chosen vertex 2 − degree more. So a set S earns a constant
plus 2(|S| − the edges inside S), whose most is twice the size of a largest independent set.
"""

import networkx as nx

import mrpop


def anchor_weight(degree):
    return 2 * degree + 2


def build(graph):
    atoms = []
    for vertex, degree in graph.degree:
        weight, tilt = anchor_weight(degree), 1 - degree / 2
        atoms += [(vertex, "anchor", 1, weight - tilt), (vertex, "anchor", 2, weight + tilt)]
    for u, v in graph.edges:
        atoms += [(u, f"{u}<{v}", 1, 1), (v, f"{u}<{v}", 2, 1)]
        atoms += [(u, f"{u}>{v}", 2, 1), (v, f"{u}>{v}", 1, 1)]
    vertices, slots, bids, weights = zip(*atoms, strict=True)
    return mrpop.Instance.from_arrays({"vertex": vertices, "slot": slots}, bids, weights)


def optimum(graph):
    return nx.max_weight_clique(nx.complement(graph), weight=None)[1]


def revenue(graph, size):
    anchors = sum(2 * anchor_weight(degree) for _, degree in graph.degree)
    return anchors + 4 * len(graph.edges) + 2 * size


def decode(graph, pricing):
    """Take the dear rows, and drop one end of each edge between them."""
    chosen = {v for v in graph if pricing.reserve({"vertex": v, "slot": "anchor"}) > 1.5}
    for u, v in graph.edges:
        if u in chosen and v in chosen:
            chosen.remove(v)
    return len(chosen)
