"""A small graph beside its gadget graph and its table of bids, with a maximum cut coloured."""

from collections.abc import Collection, Hashable

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mrpop import InputError, limits
from mrpop.formats.figures import BLUE, GREY, ORANGE, RED, house_style, save_figure
from mrpop.formats.output import PathLike
from reductions.gadgets import ANCHOR
from reductions.maxcut import by_enumeration
from reductions.reduction import Reduction


def draw_reduction(reduction: Reduction, path: PathLike) -> None:
    """Write the picture as PNG, PDF or SVG."""
    graph = reduction.graph
    if not 0 < len(graph) <= limits.MAX_DRAWN_VERTICES:
        raise InputError(f"only graphs of 1 to {limits.MAX_DRAWN_VERTICES} vertices can be drawn")
    cut = by_enumeration(graph)
    colours = {reduction.rows[vertex]: ORANGE if vertex in cut.side else BLUE for vertex in graph}
    places = {reduction.rows[vertex]: place for vertex, place in nx.circular_layout(graph).items()}
    columns = len(reduction.gadgets) - len(graph)
    with house_style():
        table_width = max(3.0, 0.22 * columns)
        figure = Figure(figsize=(5.6 + table_width, 3.2))
        left, middle, right = figure.subplots(1, 3, width_ratios=[2.8, 2.8, table_width])
        _draw_graph(left, nx.relabel_nodes(graph, reduction.rows), places, colours)
        _draw_gadgets(middle, reduction.gadgets, places, colours)
        _draw_table(right, reduction, colours, cut.side)
        left.set_title(f"Graph: maximum cut {cut.value}")
        middle.set_title("Gadgets: ● rows, ■ columns")
        earned = reduction.revenue_of(cut.value)
        right.set_title(f"Bids, shaded where sold: revenue {earned:g}, offset {reduction.offset:g}")
        save_figure(figure, path)


Places = dict[str, np.ndarray]


def _draw_rows(axes: Axes, places: Places, colours: dict[str, str]) -> None:
    for row, place in places.items():
        axes.scatter(place[0], place[1], s=260, color=colours[row], zorder=3)
        axes.annotate(row[1:], tuple(place), ha="center", va="center", zorder=4)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal")
    axes.set_axis_off()


def _draw_graph(axes: Axes, graph: nx.Graph, places: Places, colours: dict[str, str]) -> None:
    for one, other, weight in graph.edges(data="weight"):
        is_cut = colours[one] != colours[other]
        ends = np.array([places[one], places[other]])
        axes.plot(*ends.T, color=RED if is_cut else GREY, ls="-" if is_cut else ":", marker="")
        if weight != 1:
            box = {"color": "white", "pad": 1}
            axes.annotate(weight, tuple([0.6, 0.4] @ ends), ha="center", va="center", bbox=box)
    _draw_rows(axes, places, colours)


def _draw_gadgets(axes: Axes, gadgets: nx.Graph, places: Places, colours: dict[str, str]) -> None:
    for column in (node for node in gadgets if node not in places):
        ends = np.array([places[row] for row in gadgets[column]])
        place = np.zeros(2)
        if column != ANCHOR:  # An edge's columns stand on either side of it, clear of the anchor.
            along = ends[1] - ends[0]
            across = np.array([-along[1], along[0]]) / np.hypot(*along)
            place = ends[0] + 0.42 * along + {"a": 0.09, "b": -0.09}.get(column[-1], 0) * across
        for end in ends:
            line = {"ls": ":" if column == ANCHOR else "-", "lw": 0.6, "marker": ""}
            axes.plot(*np.array([place, end]).T, color=GREY, **line)  # type: ignore[arg-type]
        axes.scatter(
            place[0],
            place[1],
            s=50 if column == ANCHOR else 14,
            marker="s",
            color="black",
            zorder=2,
        )
    _draw_rows(axes, places, colours)


def _draw_table(
    axes: Axes, reduction: Reduction, colours: dict[str, str], side: Collection[Hashable]
) -> None:
    pricing, rows = reduction.encode(side), list(colours)
    columns = [node for node in reduction.gadgets if node not in colours]
    for x, column in enumerate(columns):
        for row, cell in reduction.gadgets[column].items():
            y = rows.index(row)
            is_sold = pricing.reserve({"row": row, "column": column}) <= max(cell["bids"])
            fill = colours[row] if is_sold else "white"
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=fill, ec=GREY, lw=0.5, alpha=0.7))
            axes.annotate(
                ",".join(map(str, cell["bids"])), (x, y), ha="center", va="center", size=7
            )
    axes.set_xticks(range(len(columns)), columns, rotation=90)
    axes.set_yticks(range(len(rows)), [row[1:] for row in rows])
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False)
