"""Graphs written an edge to a line: Rudy and Gset files, and edge lists."""

import ast
import csv
import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import networkx as nx

from mrpop import InputError
from mrpop.formats.text import Warn
from reductions.graphs import check_size, integer_weight

_COUNT = re.compile(r"[0-9]{1,30}")
_END_NAMES = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))
_HEADER_LINES = 20


class _Line(NamedTuple):
    number: int
    fields: list[str]
    starts_with_c: bool  # a comment in a Rudy file, but a vertex in an edge list


def parse_lines(text: str, format: str | None, warn: Warn) -> nx.Graph:
    lines = _split_lines(text)
    numbers = [line for line in lines if not line.starts_with_c] or lines
    if format == "rudy" or (not format and _looks_like_rudy(numbers, warn)):
        return _read_rudy(numbers)
    return _read_edges(lines, warn)


def _split_lines(text: str) -> list[_Line]:
    if re.search("[\ud800-\udfff]", text):
        raise InputError("not UTF-8 text, though it is marked so")
    stripped = (re.sub(r"^\s*(%|//|sep=).*|(^|\s)#.*", "", line) for line in text.split("\n"))
    contents = {number: line.strip(" ") for number, line in enumerate(stripped, 1) if line.strip()}
    # The separator is one that most lines have; failing that, blanks separate.
    sample = [line.partition(" {")[0] for line in islice(contents.values(), 200)]
    marks = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in sample) > len(sample)]
    lines = [
        _Line(number, fields, content.split()[0] == "c")
        for number, content in contents.items()
        if (fields := _fields(content, number, marks[:1]))
    ]
    if not lines:
        raise InputError("the file has no graph in it")
    return lines


def _fields(content: str, number: int, separators: list[str]) -> list[str]:
    content, brace, attributes = content.partition(" {")
    marks = [mark for mark in separators if mark in content]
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


def _read_edges(lines: Sequence[_Line], warn: Warn) -> nx.Graph:
    check_size(0, len(lines))
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(map(_edge, _below_header(lines, warn)))
    if not graph:
        raise InputError("the file has a header but no edges")
    return graph


def _below_header(lines: Sequence[_Line], warn: Warn) -> Sequence[_Line]:
    """If a header names the columns, the lines after it, cut down to those columns."""
    for position, line in enumerate(lines[:_HEADER_LINES]):
        names = [re.sub(r"[ _]", "", field.lower()) for field in line.fields]
        known = [ends for ends in _END_NAMES if set(ends) <= set(names)]
        if known or (position == 0 and names[2:] in (["w"], ["weight"])):
            ends = known[0] if known else names[:2]
            weights = [name for name in names if name in ("w", "weight", "value")]
            columns = [names.index(name) for name in [*ends, *weights[:1]]]
            if position or (len(names) > 2 and not weights):
                warn(f"only {[line.fields[k] for k in columns]} below line {line.number} are read")
            return [
                row._replace(fields=[(row.fields[k:] or [""])[0] for k in columns])
                for row in lines[position + 1 :]
            ]
    return lines


def _edge(line: _Line) -> tuple[str, str, int]:
    if len(line.fields) not in (2, 3) or not all(line.fields):
        raise InputError(f"line {line.number} is not `u v` or `u v weight`")
    try:
        return line.fields[0], line.fields[1], integer_weight([*line.fields, 1][2])
    except InputError as error:
        raise InputError(f"line {line.number}: {error}") from None
