"""The formats of the benchmark collections: Matrix Market, DIMACS, graph6 and sparse6."""

import re

import networkx as nx
from networkx.readwrite.graph6 import data_to_n

from mrpop import InputError
from mrpop.errors import first_line
from mrpop.formats.graphs.listed_edges import (
    Line,
    as_graph,
    check_edge_count,
    edge_on,
    is_count,
    lists_both_ways,
    numbered_edges,
    numbered_lines,
    reversed_pair,
)
from mrpop.formats.graphs.simple import check_size
from mrpop.formats.text import Warn


def parse_matrix_market(text: str, warn: Warn) -> nx.Graph:
    """The graph whose adjacency matrix this is."""
    banner = re.search(r"(?im)^[ \t]*%+ ?MatrixMarket\s(.*)", text)
    words = banner[1].lower().split() if banner else []
    if unfit := {"complex", "hermitian", "skew-symmetric", "vector"}.intersection(words):
        raise InputError(f"a {min(unfit)} Matrix Market file is no undirected graph")
    size, *body = _split(text, comments="%#")
    is_dense = "array" in words
    if len(size.fields) != 3 - is_dense or not all(map(is_count, size.fields)):
        raise InputError(f"line {size.number} must give the numbers of rows, columns and entries")
    rows, columns, *entries = map(int, size.fields)
    if rows != columns:
        raise InputError(f"the matrix is {rows} by {columns}, but an adjacency matrix is square")
    if is_dense:
        body = _dense_entries(body, rows, "symmetric" in words)
    elif {"integer", "real"}.intersection(words) and len({len(x.fields) for x in body}) > 1:
        odd = next(line for line in body if len(line.fields) != 3)
        raise InputError(f"line {odd.number} is not `row column value`")
    vertices, edges = numbered_edges(rows, body)
    if entries:
        check_edge_count(entries[0], edges)
    edges = [edge for edge in edges if edge[2]]
    if (pair := reversed_pair(edges)) and not lists_both_ways(edges):
        raise InputError(
            f"the matrix has entries on both sides of its diagonal, as for {pair}, but is not "
            "symmetric: the graph is directed, and MaxCut needs an undirected one"
        )
    return as_graph(vertices, edges, warn)


def _dense_entries(lines: list[Line], size: int, is_symmetric: bool) -> list[Line]:
    """Values go down each column in turn, from the diagonal if the matrix is symmetric."""
    values = [(line.number, value) for line in lines for value in line.fields]
    expected = size * (size + 1) // 2 if is_symmetric else size * size
    if len(values) != expected:
        raise InputError(f"the matrix needs {expected} values, but {len(values)} follow")
    cells = ((i, j) for j in range(1, size + 1) for i in range(j if is_symmetric else 1, size + 1))
    entries = (Line(n, [str(i), str(j), x]) for (i, j), (n, x) in zip(cells, values, strict=True))
    return [line for line in entries if edge_on(line)[2]]


def parse_dimacs(text: str, warn: Warn) -> nx.Graph:
    """`p edge n m`, then a line `e u v` or `a u v`, perhaps with a weight, for each edge."""
    problem, *body = _split(text, comments="cC%#")
    kind, sizes = problem.fields[0].lower(), problem.fields[-2:]
    if kind != "p" or len(problem.fields) not in (3, 4) or not all(map(is_count, sizes)):
        raise InputError(
            f"line {problem.number} must be `p edge VERTICES EDGES`; if this is an edge list, "
            "pass --format edges"
        )
    if problem.fields[1].lower().endswith(("cnf", "sat")):
        raise InputError("this DIMACS file holds a formula, not a graph")
    lines, kinds = [], set()
    for number, fields in body:
        kinds.add(kind := fields[0].lower())
        if kind in ("e", "a"):
            lines.append(Line(number, fields[1:]))
        elif is_count(kind):
            lines.append(Line(number, fields))
        elif kind not in ("n", "v", "d", "x"):
            raise InputError(f"line {number} is not `e u v` or `e u v weight`")
    if unread := sorted(kinds.intersection("nvdx")):
        warn(f"the lines that start with {' or '.join(unread)} hold no edges, and are not read")
    vertices, edges = numbered_edges(int(sizes[0]), lines)
    if edges and int(sizes[1]) == 2 * len(edges):  # Some collections count each edge at both ends.
        warn(f"the header says {sizes[1]} edges; the {len(edges)} that follow are taken as all")
    else:
        check_edge_count(int(sizes[1]), edges)
    if "a" in kinds and not lists_both_ways(edges):
        warn("the arcs are read as undirected edges")
    return as_graph(vertices, edges, warn)


def _split(text: str, comments: str) -> list[Line]:
    lines = [
        Line(number, re.split(r"\s[#%]", line, maxsplit=1)[0].split())
        for number, line in numbered_lines(text)
        if line.lstrip()[0] not in comments
    ]
    if not lines:
        raise InputError("the file has no graph in it")
    return lines


def parse_graph6(text: str, warn: Warn) -> nx.Graph:
    """One graph in graph6, or in sparse6, which starts with a colon."""
    lines = _split(re.sub(r">>(di)?(graph|sparse)6<<", "", text), comments="#")
    codes = [code for line in lines for code in line.fields]
    if len(codes) > 1:
        raise InputError(f"the file holds {len(codes):,} graphs; save the one you want by itself")
    if codes[0].startswith("&"):
        raise InputError("the graph is directed (digraph6), but MaxCut needs an undirected one")
    if not re.fullmatch(r":?[?-~]+", codes[0]):
        raise InputError("not readable as graph6 or sparse6, which use the characters ? to ~")
    code, is_sparse = codes[0].encode(), codes[0].startswith(":")
    try:
        vertices, bits = data_to_n([byte - 63 for byte in code.removeprefix(b":")])
        if is_sparse:  # An edge takes the bits of a vertex and one more, and so does a jump.
            check_size(vertices, 6 * len(bits) // (vertices.bit_length() + 1) - vertices)
            return nx.from_sparse6_bytes(code)
        check_size(vertices, sum(map(int.bit_count, bits)))
        return nx.from_graph6_bytes(code)
    except (nx.NetworkXError, IndexError) as error:
        raise InputError(f"not readable as graph6 or sparse6: {first_line(error)}") from None
