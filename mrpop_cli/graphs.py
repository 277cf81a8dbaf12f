"""`mrpop reduce` and `mrpop decode`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mrpop_cli.console import announce_compiling, print_json, print_written, printable, warn
from mrpop_cli.options import Json, LogOut, check_outputs
from mrpop_cli.packages import needs

if TYPE_CHECKING:
    from reductions import Reduction

GRAPH_HELP = (
    "A Rudy, edge list, adjacency matrix, Matrix Market, DIMACS, graph6, GML, GraphML, Pajek or "
    "node-link JSON file, or a name such as petersen or cubic:30."
)
Graph = Annotated[str, typer.Argument(metavar="GRAPH", help=GRAPH_HELP)]
Format = Annotated[
    Literal["rudy", "edges", "graphml", "gml", "mtx", "dimacs", "graph6", "matrix", "pajek", "json"]
    | None,
    typer.Option(help="Default: told from the file."),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page.")]
Probabilities = Annotated[
    bool, typer.Option("--probabilities", help="Weights as probabilities, as in the paper's model.")
]


@needs("reductions")
def load_reduction(
    graph: str,
    format: str | None,
    encoding: str | None,
    probabilities: bool = False,
    anchor_weight: float | None = None,
) -> "Reduction":
    from reductions import load_graph, reduce_maxcut

    loaded = load_graph(graph, format=format, encoding=encoding, warn=warn)
    return reduce_maxcut(loaded, probabilities=probabilities, anchor_weight=anchor_weight)


def reduce(
    graph: Graph,
    out: LogOut,
    probabilities: Probabilities = False,
    draw: Annotated[
        Path | None, typer.Option(metavar="FIGURE.png", help="Draw a small graph and its gadgets.")
    ] = None,
    format: Format = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Turn a MaxCut problem into a log.

    The log's best revenue is an offset plus the maximum cut.
    """
    from mrpop import write_log

    check_outputs([out, draw], [Path(graph)])
    announce_compiling()
    reduction = load_reduction(graph, format, encoding, probabilities)
    if draw:
        from reductions.drawing import draw_reduction

        draw_reduction(reduction, draw)
    write_log(reduction.instance, out)
    vertices, edges = len(reduction.graph), reduction.graph.number_of_edges()
    if json:
        sizes = {"vertices": vertices, "edges": edges}
        print_json({"offset": reduction.offset, "scale": reduction.scale} | sizes)
        return
    print(printable(f"Wrote {out} from {vertices:,} vertices and {edges:,} edges."))
    factor = f"{reduction.scale:.12g} x " if probabilities else ""
    offset = f"{reduction.offset:.15g}" if probabilities else reduction.offset
    print(f"Its optimum is {offset} + {factor}MaxCut.")
    print_written(draw)


def decode(
    graph: Graph,
    pricing_file: Annotated[
        Path, typer.Argument(metavar="PRICING.json", help="For the reduced log.")
    ],
    format: Format = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Read a cut off a pricing of the graph's reduced log."""
    from mrpop import load_pricing

    announce_compiling()
    reduction, pricing = load_reduction(graph, format, encoding), load_pricing(pricing_file)
    cut = reduction.decode(pricing)
    if reduction.rows and set(reduction.rows.values()) != set(pricing["row"].labels):
        warn("the pricing's rows are not this graph's vertices; was it made for another graph?")
    if json:
        print_json({"cut": cut.value, "side": cut.side})
    else:
        print(f"Cut: {cut.value}")
        print(printable(f"One side: {' '.join(map(str, cut.side))}"))
