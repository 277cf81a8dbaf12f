"""Reading a graph: a Rudy or Gset file, an edge list, GraphML, or a name."""

import ast
import csv
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from mrpop import InputError
from mrpop.errors import first_line, require_choice
from mrpop.formats.output import PathLike
from mrpop.formats.text import Warn, as_utf8, head, opened
from reductions.graphs import check_size, integer_weight, simplify
from reductions.named import named_graph

FORMATS = ("rudy", "edges", "graphml")
_SUFFIXES = {".rudy": "rudy", ".edges": "edges", ".edgelist": "edges", ".graphml": "graphml"}
_COLUMN_NAMES = re.compile(r"source target|from to|src dst|node_?1 node_?2|[ui] [vj] (w|weight)")
_COUNT = re.compile(r"[0-9]{1,30}")


class _Line(NamedTuple):
    number: int
    fields: list[str]
    starts_with_c: bool  # a comment in a Rudy file, but a vertex in an edge list


def load_graph(
    source: PathLike,
    *,
    format: str | None = None,
    encoding: str | None = None,
    warn: Warn = warnings.warn,
) -> nx.Graph:
    """A simple weighted graph, from a file if there is one and else from its name.

    >>> load_graph("petersen").number_of_edges()
    15
    """
    if format is not None:
        require_choice("graph format", format, FORMATS)
    if not Path(source).suffix and not Path(source).parent.parts and not _exists(source):
        return simplify(named_graph(str(source)))
    with opened(source) as (path, scratch):
        format = format or _SUFFIXES.get(Path(source).suffix.lower())
        if format == "graphml" or (not format and b"<graphml" in head(path).replace(b"\0", b"")):
            return simplify(_read_graphml(path, scratch, encoding))
        text = as_utf8(path, scratch, encoding, lambda message: warn(f"{source}: {message}"))
        lines = _split_lines(text.read_text("utf-8-sig", "surrogateescape"))
        numbers = [line for line in lines if not line.starts_with_c] or lines
        if format == "rudy" or (not format and _looks_like_rudy(numbers, warn)):
            return simplify(_read_rudy(numbers))
        return simplify(_read_edges(lines))


def _exists(source: PathLike) -> bool:
    try:
        return Path(source).exists()
    except OSError:
        return False


def _read_graphml(path: Path, scratch: Path, encoding: str | None) -> nx.Graph:
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", head(path))
    text = as_utf8(path, scratch, encoding or (declared and declared[1].decode()) or None, None)
    try:
        graph = nx.parse_graphml(text.read_text("utf-8-sig").strip(), force_multigraph=True)
    except Exception as error:  # The parser lets a dozen kinds of error through.
        raise InputError(f"not readable as GraphML: {first_line(error)}") from None
    for _, _, data in graph.edges(data=True):
        given = {**graph.graph.get("edge_default", {}), **data}
        data["weight"] = {str(key).lower(): value for key, value in given.items()}.get("weight", 1)
    return graph


def _split_lines(text: str) -> list[_Line]:
    if re.search("[\ud800-\udfff]", text):
        raise InputError("not UTF-8 text, though it is marked so")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        content = re.sub(r"^\s*(%|//).*|(^|\s)#.*", "", line).strip()
        if fields := _fields(content, number):
            lines.append(_Line(number, fields, content.split()[0] == "c"))
    if not lines:
        raise InputError("the file has no graph in it")
    return lines


def _fields(content: str, number: int) -> list[str]:
    content, brace, attributes = content.partition(" {")
    marks = [mark for mark in "\t;," if mark in content and not re.match(r"\d+ +\d", content)]
    try:
        cells = next(csv.reader([content], delimiter=[*marks, " "][0], skipinitialspace=True), [])
        fields = [cell.strip() for cell in cells] if '"' in content or marks else content.split()
        if brace:  # networkx writes each edge's attributes as a dict.
            fields.append(str(ast.literal_eval("{" + attributes).get("weight", 1)))
    except (csv.Error, ValueError, SyntaxError, TypeError, AttributeError, MemoryError):
        raise InputError(f"line {number} cannot be split into `u v` or `u v weight`") from None
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _looks_like_rudy(lines: Sequence[_Line], warn: Warn) -> bool:
    header, *body = (line.fields for line in lines)
    if len(header) < 2 or not all(_COUNT.fullmatch(field) for field in header[:2]):
        return False
    vertices, edges = int(header[0]), int(header[1])
    stands_out = len(header) != 3 or not re.fullmatch(r"[-+]?[\d.]+", header[2])
    if body and stands_out and all(len(fields) == 3 for fields in body):
        return True
    ends = [field for fields in body for field in fields[:2]]
    in_range = all(_COUNT.fullmatch(end) and 1 <= int(end) <= vertices for end in ends)
    is_rudy = in_range and edges == len(body)
    if in_range and ((is_rudy and body) or edges > vertices):
        reading = "a Rudy header" if is_rudy else "an edge"
        warn(f"the first line is read as {reading}; if wrong, pass --format rudy or --format edges")
    return is_rudy


def _read_rudy(lines: Sequence[_Line]) -> nx.Graph:
    (number, header, _), *body = lines
    advice = "if this is an edge list, pass --format edges"
    if len(header) < 2 or not all(_COUNT.fullmatch(field) for field in header[:2]):
        raise InputError(f"line {number} must give the numbers of vertices and of edges")
    vertices, edges = int(header[0]), int(header[1])
    check_size(vertices, edges)
    if edges != len(body):
        raise InputError(f"the header says {edges} edges, but {len(body)} follow; {advice}")
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(1, vertices + 1))
    for line in body:
        *ends, weight = _edge(line)
        for end in ends:
            if not (_COUNT.fullmatch(str(end)) and 1 <= int(end) <= vertices):
                raise InputError(
                    f"line {line.number}: no vertex {end!r} in 1 to {vertices}; {advice}"
                )
        graph.add_edge(*map(int, ends), weight=weight)
    return graph


def _read_edges(lines: Sequence[_Line]) -> nx.Graph:
    has_header = _COLUMN_NAMES.match(" ".join(lines[0].fields).lower())
    check_size(0, len(lines))
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(map(_edge, lines[1:] if has_header else lines))
    return graph


def _edge(line: _Line) -> tuple[str, str, int]:
    if len(line.fields) not in (2, 3):
        raise InputError(f"line {line.number} is not `u v` or `u v weight`")
    try:
        return line.fields[0], line.fields[1], integer_weight([*line.fields, 1][2])
    except InputError as error:
        raise InputError(f"line {line.number}: {error}") from None
