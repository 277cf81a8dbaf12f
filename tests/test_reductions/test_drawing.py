import matplotlib
import networkx as nx
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from reductions import plot_bids, plot_reduction, reduce_maxcut, reduce_with_gadget

pytestmark = pytest.mark.parametrize("plot", [plot_reduction, plot_bids])


def test_a_plot_keeps_to_its_axes_and_the_users_font(plot):
    reduction = reduce_maxcut(nx.path_graph([r"$\oops$", "\x1b[31m", 3]))
    with matplotlib.rc_context({"font.size": 13}):
        figure = Figure(figsize=(11, 5))
        ours, other = figure.subplots(1, 2)
        assert plot(reduction, ours) is ours
        figure.draw_without_rendering()
    assert (figure.axes, figure.legends, other.has_data()) == ([ours, other], [], False)
    assert all(ours.bbox.contains(*c) for c in ours.get_legend().get_window_extent().corners())
    assert {text.get_fontsize() for text in ours.texts} == {13}
    labels = {text.get_text() for text in [*ours.texts, *ours.get_yticklabels()]}
    assert labels >= {r"$\oops$", r"\x1b[31m"}


def test_a_users_gadget_gets_a_new_figure(plot):
    edge = nx.Graph()
    edge.add_edges_from([("u", "a"), ("v", "b"), ("u", "alone")], bids={2: 1})
    edge.add_edges_from([("v", "a"), ("u", "b")], bids={5: 1})
    pyplot.switch_backend("agg")
    ax = plot(reduce_with_gadget(nx.cycle_graph(3), {2: 3, 5: 2}, edge))
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)
    assert any("row at 5" in text.get_text() for text in ax.get_legend().get_texts())
