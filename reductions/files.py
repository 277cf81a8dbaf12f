"""Reading a graph: a Rudy or Gset file, an edge list, GraphML, or a name."""

import re
import warnings
from pathlib import Path

import networkx as nx

from mrpop import InputError
from mrpop.errors import first_line, require_choice
from mrpop.formats.output import PathLike
from mrpop.formats.text import Warn, as_utf8, head, opened
from reductions.graphs import simplify
from reductions.line_formats import parse_lines
from reductions.named import named_graph

FORMATS = ("rudy", "edges", "graphml")
_SUFFIXES = {".rudy": "rudy", ".edges": "edges", ".edgelist": "edges", ".graphml": "graphml"}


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

    def warn_of_file(message: str) -> None:
        warn(f"{source}: {message}")

    with opened(source) as (path, scratch):
        format = format or _SUFFIXES.get(Path(source).suffix.lower())
        if format == "graphml" or (not format and b"<graphml" in head(path).replace(b"\0", b"")):
            return simplify(_read_graphml(path, scratch, encoding))
        text = as_utf8(path, scratch, encoding, warn_of_file)
        content = text.read_text("utf-8-sig", "surrogateescape")
        return simplify(parse_lines(content, format, warn_of_file))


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
