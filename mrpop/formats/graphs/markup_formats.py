"""Graphs written as nested records with attributes: GraphML and GML."""

import re
from collections.abc import Iterable
from xml.etree import ElementTree

import networkx as nx

from mrpop import InputError
from mrpop.errors import first_line
from mrpop.formats.text import Warn


def parse_graphml(text: str, warn: Warn) -> nx.Graph:
    """Every node and edge, nested or not.

    networkx's reader drops nested graphs, edges that share an id, and some default weights.
    """
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not readable as GraphML: {first_line(error)}") from None
    if (count := len(root.findall("{*}graph"))) != 1:
        raise InputError(f"the GraphML file holds {count} graphs, but must hold one")
    for tag in ("hyperedge", "locator"):
        if root.find(f".//{{*}}{tag}") is not None:
            raise InputError(f"GraphML with a <{tag}> cannot be read; list plain edges")
    weight_keys, default = _weight_keys(root, warn)
    graph = nx.MultiGraph()
    graph.add_nodes_from(_attribute(node, "id") for node in root.iterfind(".//{*}graph/{*}node"))
    for part in root.iterfind(".//{*}graph"):
        usual = "true" if part.get("edgedefault") == "directed" else "false"
        for edge in part.iterfind("{*}edge"):
            if edge.get("directed", usual) in ("true", "1"):
                raise InputError("the graph is directed, but MaxCut needs an undirected one")
            given = (data for data in edge.iterfind("{*}data") if data.get("key") in weight_keys)
            weight = next((data.text or "" for data in given), default)
            graph.add_edge(_attribute(edge, "source"), _attribute(edge, "target"), weight=weight)
    return graph


def _weight_keys(root: ElementTree.Element, warn: Warn) -> tuple[set[str | None], str]:
    """The ids of the keys that give edges their weight, and the default weight."""
    keys = root.findall("{*}key")
    declared = {key.get("id") for key in keys}
    for data in root.iterfind(".//{*}edge/{*}data"):
        if data.get("key") not in declared:
            raise InputError(f"not readable as GraphML: no <key> has the id {data.get('key')!r}")
    names = {
        key: key.get("attr.name", key.get("id", "")).strip()
        for key in keys
        if key.get("for", "all") in ("edge", "all")
    }
    weights = [key for key, name in names.items() if name.lower() == "weight"]
    if not weights:
        numeric = ("int", "long", "float", "double")
        _warn_of_unread([names[key] for key in names if key.get("attr.type") in numeric], warn)
    defaults = (key.findtext("{*}default", "").strip() for key in weights)
    return {key.get("id") for key in weights}, next(filter(None, defaults), "1")


def _attribute(element: ElementTree.Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise InputError(f"not readable as GraphML: a node or an edge has no {name}")
    return value


def parse_gml(text: str, warn: Warn) -> nx.Graph:
    """Vertices go by their labels if all have distinct ones, and else by their ids."""
    # networkx refuses parallel edges unless told of them, and would read 1e3 as 1.
    told = re.sub(r'(?m)^((?:[^"#\n]|"[^"\n]*")*?\bgraph\s*\[)', r"\1 multigraph 1 ", text, count=1)
    told = re.sub(r"(?i)\b((?:weight|value)\s+[+-]?\d+)(?=e[+-]?\d)", r"\1.0", told)
    try:
        graph = nx.parse_gml(told, label=None)
    except Exception as error:  # The parser lets a dozen kinds of error through.
        raise InputError(f"not readable as GML: {first_line(error)}") from None
    edges = [data for _, _, data in graph.edges(data=True)]
    names = {name.lower() for data in edges for name in data}
    chosen = next((name for name in ("weight", "value") if name in names), None)
    if chosen is None:
        numbers = {n for data in edges for n, value in data.items() if type(value) in (int, float)}
        _warn_of_unread(numbers, warn)
    for data in edges:
        data["weight"] = next((data[name] for name in data if name.lower() == chosen), 1)
    if len(edges) > nx.Graph(graph).size() and not re.search(r"\bmultigraph\s+1", text):
        warn("some edges are listed more than once; their weights add up")
    labels = {
        vertex: str(label) for vertex, label in graph.nodes(data="label") if label is not None
    }
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _warn_of_unread(names: Iterable[str], warn: Warn) -> None:
    if unread := sorted(name for name in names if name.lower() not in ("id", "key")):
        warn(f"no edge attribute is called weight, so every edge weighs 1; {unread} are not read")
