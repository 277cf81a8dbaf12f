"""The reduction of maxcut_bids_1_3.py with one weight changed: its anchors are too light.

Run: mrpop verify --reduction examples/maxcut_broken.py

It holds on every bipartite graph, and is refuted on the triangle. There the rows 1, 3 and 9 win 1/3
on the edge that a cut must leave uncut, and lose only 1/5 at the anchor.
"""

import mrpop

ANCHOR_WEIGHT = 1 / 20  # `mrpop prove examples/gadget_bids_1_3.py` shows that 1/2 is enough.


def build(graph):
    atoms = []
    for vertex, degree in graph.degree(weight="weight"):
        anchor = ANCHOR_WEIGHT * degree
        atoms += [(vertex, "anchor", 1, 2 * anchor), (vertex, "anchor", 3, anchor)]
    for u, v, weight in graph.edges(data="weight"):
        atoms += [(u, f"{u}<{v}", 1, weight), (v, f"{u}<{v}", 3, weight)]
        atoms += [(u, f"{u}>{v}", 3, weight), (v, f"{u}>{v}", 1, weight)]
    vertices, slots, bids, weights = zip(*atoms, strict=True)
    return mrpop.Instance.from_arrays({"vertex": vertices, "slot": slots}, bids, weights)


def revenue(graph, cut):
    return (6 * ANCHOR_WEIGHT + 6) * graph.size(weight="weight") + cut
