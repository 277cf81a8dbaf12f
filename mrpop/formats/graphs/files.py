"""Reading a graph: a file, whose format is told from its content, or a name."""

import re
import warnings
from pathlib import Path

import networkx as nx

from mrpop import InputError, limits
from mrpop.errors import require_choice
from mrpop.formats.graphs.benchmark_formats import parse_dimacs, parse_graph6, parse_matrix_market
from mrpop.formats.graphs.line_formats import parse_lines
from mrpop.formats.graphs.markup_formats import parse_gml, parse_graphml
from mrpop.formats.graphs.named import named_graph
from mrpop.formats.graphs.simple import simplify
from mrpop.formats.kinds import kind_of, refuse_foreign
from mrpop.formats.output import PathLike
from mrpop.formats.text import Warn, as_utf8, head, opened, whole_text

_PARSERS = {
    "graphml": parse_graphml,
    "gml": parse_gml,
    "mtx": parse_matrix_market,
    "dimacs": parse_dimacs,
    "graph6": parse_graph6,
}
FORMATS = ("rudy", "edges", *_PARSERS)
_SUFFIXES = {
    **{f".{format}": format for format in ("rudy", "edges", "graphml", "gml", "graph6")},
    **{".edgelist": "edges", ".g6": "graph6", ".s6": "graph6", ".sparse6": "graph6"},
}
# How each format starts, after any comments.
_COMMENTS = r"\s*+(?:[#%].*\s*+)*+"
_OPENINGS = {
    "graphml": r"(?s)\s*+(?=<).*<(\w+:)?graphml",
    "mtx": r"(?i)\s*+(?:[#%].*\s*+)*?%+ ?MatrixMarket\s",
    "dimacs": r"(?i)\s*+(?:[c#%].*\s*+)*+(?:p[ \t]+[a-z][\w-]*[ \t]+\d+[ \t]+\d+\s"
    r"|(?:p \d+ \d+\s+)?(?:e \d+ \d+.*\s*+){2,}+\Z)",
    "gml": _COMMENTS + r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*\[',
    "graph6": _COMMENTS + r"(?:>>(di)?(graph|sparse)6<<|(?:[:&]?[?-~]++\s*?\n\s*+)++\Z)",
}
_NOT_READ = {
    "a Pajek file": r"(?i)\*(vertices|network)\s",
    "a GEXF file": r"(?s)(?=<).*<gexf",
    "a Graphviz file": r'(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{\s',
    "a TSPLIB file": r"NAME ?:.*\n(.*\n){0,5}DIMENSION",
    "JSON": r'\{\s*"|\[\s*[\[{]',
}
_READABLE = "an edge list or GraphML"


def load_graph(
    source: PathLike,
    *,
    format: str | None = None,
    encoding: str | None = None,
    warn: Warn = warnings.warn,
) -> nx.Graph:
    """A simple weighted networkx graph, from a file if there is one and else from its name.

    Args:
        source: A file, or a name such as "petersen", "cycle:5" or "cubic:30:1" (family, size,
            seed).
        format: "rudy", "edges", "graphml", "gml", "mtx", "dimacs" or "graph6". Default: told from
            the file.
        encoding: The file's code page, such as "cp1251".
        warn: Called with a message wherever the file could be read two ways.

    >>> load_graph("petersen").number_of_edges()
    15
    """
    if format is not None:
        require_choice("graph format", format, FORMATS)
    if not Path(source).suffix and not Path(source).parent.parts and not _exists(source):
        return simplify(named_graph(str(source)))

    def warn_of_file(message: str) -> None:
        warn(f"{source}: {message}")

    with opened(source, warn_of_file, limits.MAX_UNPACKED_DOCUMENT_BYTES) as (path, scratch):
        text = _text_of(path, scratch, encoding, warn_of_file)
        likely = _SUFFIXES.get(path.suffix.lower())
        format = format or _format_of(text, likely)
        if format in _PARSERS:
            return simplify(_PARSERS[format](text, warn_of_file))
        return simplify(parse_lines(text, format, warn_of_file, likely))


def _exists(source: PathLike) -> bool:
    try:
        return Path(source).exists()
    except OSError:
        return False


def _text_of(path: Path, scratch: Path, encoding: str | None, warn: Warn) -> str:
    start = head(path)
    refuse_foreign(start, _READABLE)
    if kind_of(start):
        raise InputError(f"this is a workbook or a binary table; convert it to {_READABLE}")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", start)
    encoding = encoding or (declared[1].decode() if declared else None)
    return whole_text(as_utf8(path, scratch, encoding, warn))


def _format_of(text: str, likely: str | None) -> str | None:
    """None for a Rudy file or an edge list, which only all their lines tell apart."""
    start = text[: 1 << 20] + "\n"
    for format, opening in _OPENINGS.items():
        # `a|b` could be graph6, but is far more likely an edge.
        if re.match(opening, start) and not re.match(r"\w+\|\w+(\|\w+)?\n", start):
            return format
    for name, opening in _NOT_READ.items():
        if re.match(opening, start.lstrip()):
            raise InputError(f"this is {name}; convert it to {_READABLE}")
    return None if likely == "edges" else likely
