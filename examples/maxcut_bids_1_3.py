"""MaxCut with the bids 1 and 3. Run: mrpop verify --reduction examples/maxcut_bids_1_3.py"""

import mrpop


def build(graph):
    atoms = []
    for vertex, degree in graph.degree(weight="weight"):
        anchor = degree / 2  # Earns 3 * anchor at the price 1 or 3, and less at any other.
        atoms += [(vertex, "anchor", 1, 2 * anchor), (vertex, "anchor", 3, anchor)]
    for u, v, weight in graph.edges(data="weight"):  # Earns 6 uncut and 7 cut, times the weight.
        atoms += [(u, f"{u}<{v}", 1, weight), (v, f"{u}<{v}", 3, weight)]
        atoms += [(u, f"{u}>{v}", 3, weight), (v, f"{u}>{v}", 1, weight)]
    vertices, slots, bids, weights = zip(*atoms, strict=True)
    return mrpop.Instance.from_arrays({"vertex": vertices, "slot": slots}, bids, weights)


def revenue(graph, cut):
    return 9 * graph.size(weight="weight") + cut
