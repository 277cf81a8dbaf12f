"""The gadget of maxcut_bids_1_3.py, for all graphs. Run: mrpop prove examples/gadget_bids_1_3.py"""

import networkx as nx

ANCHOR = {1: 2, 3: 1}

EDGE = nx.Graph()
EDGE.add_nodes_from(["u", "v"], kind="row")
EDGE.add_nodes_from(["a", "b"], kind="column")
EDGE.add_edges_from([("u", "a"), ("v", "b")], bids={1: 1})
EDGE.add_edges_from([("v", "a"), ("u", "b")], bids={3: 1})
