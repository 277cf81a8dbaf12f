import runpy
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

from exact import oracle_optimum
from mrpop import InputError, Instance, Pricing, load_pricing, read_log, revenue, write_log
from reductions import max_cut, reduce_maxcut, verify, verify_reduction

EXAMPLES = Path(__file__).parents[3] / "examples"
SOUND, BROKEN = EXAMPLES / "maxcut_bids_1_3.py", EXAMPLES / "maxcut_broken.py"
TRIANGLE = [nx.cycle_graph(3)]


def functions_of(path):
    names = runpy.run_path(str(path))
    return names["build"], names["revenue"]


def one_bid(bid):
    return Instance.from_table([[bid]])


def edge_count(graph):
    return len(graph.edges)


def write(text, base=SOUND):
    Path("mine.py").write_text(f"{base.read_text()}\nimport networkx as nx\n{text}\n")
    return "mine.py"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_the_examples(mrpop, path):
    ran = mrpop("verify", "--reduction", path, "--json")
    assert (ran.code, ran.json["undecided"], ran.err) == (path == BROKEN, 0, [])
    assert path == BROKEN or ran.json["verified"] > 50


def test_a_counterexample_is_minimal_printed_and_saved(mrpop):
    ran = mrpop("verify", "wheel:6", "--reduction", BROKEN, "--save", "found")
    for words in ["A minimal", "0-1, 0-2, 1-2", "revenue: 20.9", "optimum: 21.03", "slot multi"]:
        assert words in ran.out
        assert words in Path("found/summary.txt").read_text()
    log, pricing = read_log("found/log.csv").instance, load_pricing("found/pricing.json")
    assert revenue(log, pricing) == pytest.approx(631 / 30)
    replay = ["verify", "found/graph.graphml", "--reduction", BROKEN]
    assert mrpop(*replay).code == 1
    assert "overwritten" in mrpop(*replay, "--save", "found").err[0]
    assert mrpop("verify", "cycle:3", "--instance", "found/log.csv", "--save", "found").code == 2
    assert "name a folder" in mrpop(*replay, "--save", "found/log.csv").err[0]


def test_our_own_counterexample_is_minimal_by_the_oracle(mrpop):
    shrunk = mrpop("verify", "wheel:6", "--anchor-weight", 0.1, "--json").json["shrunk"]
    graph = nx.empty_graph(shrunk["vertices"])
    graph.add_weighted_edges_from(shrunk["edges"])

    def holds(graph):
        reduction = reduce_maxcut(graph, anchor_weight=0.1)
        claimed = reduction.offset + max_cut(graph).value
        return oracle_optimum(reduction.instance) == pytest.approx(claimed)

    assert not holds(graph)
    assert all(holds(nx.restricted_view(graph, [vertex], [])) for vertex in graph)
    assert all(holds(nx.restricted_view(graph, [], [edge])) for edge in graph.edges)


def test_the_reported_multipliers_earn_the_optimum(mrpop):
    text = "from mrpop import Instance\nrevenue = lambda graph, cut: 1\n"
    Path("mine.py").write_text(text + "build = lambda graph: Instance.from_table([[7, 21]])")
    report = mrpop("verify", "--reduction", "mine.py", "--json").json["graphs"][0]
    pricing = Pricing.from_dict(report["counterexample"])
    assert revenue(Instance.from_table([[7, 21]]), pricing) == pytest.approx(28)


@pytest.mark.parametrize(
    ("bid", "claim", "verdict"),
    [
        (0.3, lambda cut: 0.1 + cut / 10, "verified"),
        (1 / 3, lambda cut: Fraction(cut, 6), "verified"),
        (0.2, lambda cut: Decimal(cut) / 10, "verified"),
        (2, np.int8, "verified"),
        (2e-30, lambda cut: cut * 1e-30, "verified"),
        (2e-30, lambda cut: cut * 2e-30, "refuted"),
        (2e30, lambda cut: cut * 10**30, "verified"),
        (0, lambda cut: 0.1 + cut / 10 - 0.3, "verified"),
        (0, lambda cut: 1e-30, "refuted"),
        (3, lambda cut: 6 / cut, "verified"),
        (2, lambda cut: cut + 1e-7, "refuted"),
        (2, lambda cut: -cut, "refuted"),
        (10**12 + 2, lambda cut: 10**12 + cut, "undecided"),
        (10**12 + 3, lambda cut: 1e12 + cut, "undecided"),
        (10**12 + 3, lambda cut: 10**12 + cut, "refuted"),
        (1e30, lambda cut: 1e30 + cut, "undecided"),
        (10**12, lambda cut: 10**12 + cut / 10**6, "undecided"),
        (5, lambda cut: 5 + cut / 1e40, "undecided"),
        (5, lambda cut: 5 + Fraction(cut, 10**40), "undecided"),
        (5, lambda cut: 5 + Decimal(cut) / 10**40, "undecided"),
        (0.5, lambda cut: 0.5, "verified"),
        (1.5, lambda cut: 0.5 + (cut >= 1), "verified"),
    ],
)
def test_claims_of_every_kind_of_number(bid, claim, verdict):
    survey = verify_reduction(lambda _: one_bid(bid), lambda _, cut: claim(cut), graphs=TRIANGLE)
    assert survey.verdict == verdict


@pytest.mark.parametrize(("error", "verdict"), [(-1, "refuted"), (0, "verified"), (1, "undecided")])
def test_no_tolerance_makes_up_an_exact_difference_beyond_the_oracles_reach(error, verdict):
    survey = verify_reduction(
        lambda _: one_bid(5 * 10**11),
        lambda _, cut: cut * 10**11 + error,
        graphs=[nx.path_graph(6)],
    )
    assert (survey.verdict, survey.checks[0][1].engines) == (verdict, ("search",))


def test_a_value_below_1_must_show_in_the_revenue():
    survey = verify_reduction(
        lambda _: one_bid(1e6), lambda _, x: 1e6 + x, optimum=lambda _: 1e-4, graphs=TRIANGLE
    )
    assert survey.verdict == "undecided"


def test_a_decoder_that_was_not_tried_is_not_verified(mrpop):
    wrong = write("decode = lambda graph, pricing: -5")
    for limit, verdict in [(0, "undecided"), (60, "refuted")]:
        ran = mrpop("verify", "cycle:3", "--reduction", wrong, "--time-limit", limit, "--json")
        (report,) = ran.json["graphs"]
        assert (report["verdict"], report["optimum"]) == (verdict, 29)


@pytest.mark.parametrize(
    ("claim", "decoded", "verdict"),
    [
        (lambda cut: 2, -5, "undecided"),
        (lambda cut: 4 / cut, 0, "refuted"),
        (lambda cut: cut, 2 + 1e-10, "undecided"),
        (lambda cut: cut, 2 + 4e-16, "verified"),
    ],
)
def test_a_decoder_must_give_the_value_itself(claim, decoded, verdict):
    functions = lambda _: one_bid(2), lambda _, cut: claim(cut)
    survey = verify_reduction(*functions, decode=lambda *_: decoded, graphs=TRIANGLE)
    assert survey.verdict == verdict


@pytest.mark.parametrize("to_bytes", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
def test_every_graph_of_a_file_is_verified(mrpop, to_bytes):
    graphs = [nx.empty_graph(3), nx.path_graph(6), nx.cycle_graph(3), nx.cycle_graph(6)]
    Path("all.g6").write_bytes(b"".join(to_bytes(graph, header=False) for graph in graphs))
    reports = mrpop("verify", "all.g6", "--json").json["graphs"]
    assert [(r["graph"], r["maxcut"], r["verdict"]) for r in reports] == [
        (f"all.g6:{number}", cut, "verified") for number, cut in enumerate([0, 5, 2, 6], 1)
    ]
    needs_edges = "made = build\nbuild = lambda graph: made(graph) if graph.edges else 1 / 0"
    ran = mrpop("verify", "all.g6", "--reduction", write(needs_edges, BROKEN), "--json")
    assert [ran.json[key] for key in ("verified", "refuted", "untried")] == [2, 1, 1]
    assert "all.g6:1 has no edges" in ran.err[0]
    assert "one graph" in mrpop("verify", "all.g6", "--instance", "log.csv").err[0]


def test_an_instance_without_atoms_earns_nothing():
    empty = one_bid(1).select(np.array([False]))
    assert verify_reduction(lambda _: empty, lambda *_: 0, graphs=TRIANGLE).verdict == "verified"


def test_functions_may_change_their_graph():
    build, claim = functions_of(SOUND)

    def wrecking(function):
        def call(graph, *arguments):
            result = function(graph, *arguments)
            graph.graph["seen"].append(1)
            graph.clear_edges()
            return result

        return call

    graph = nx.cycle_graph(5)
    graph.graph["seen"] = []
    assert verify_reduction(wrecking(build), wrecking(claim), graphs=[graph]).verdict == "verified"
    assert (graph.graph["seen"], graph.edges[0, 1]) == ([], {})


def test_shrinking_stays_where_build_works_and_keeps_the_numbering():
    def build(graph):
        assert list(graph) == list(range(len(graph)))
        assert nx.is_connected(graph)
        assert len(graph) >= 3
        return one_bid(1)

    found = verify_reduction(build, lambda *_: 2, graphs=[nx.star_graph(5)]).counterexample
    assert found.is_minimal
    assert nx.is_isomorphic(found.graph, nx.path_graph(3))
    assert len(found.original) == 6


def test_directed_weighted_graphs_reach_a_users_own_optimum(tmp_path):
    graph = nx.MultiDiGraph([((0, 0), "b", {"weight": 0.5, "tags": [1]}), ("b", "c"), ("b", "c")])
    survey = verify_reduction(
        lambda graph: one_bid(graph.size(weight="weight")),
        lambda _, edges: edges,
        optimum=edge_count,
        graphs=[graph],
    )
    assert "edges: (0, 0)->b (weight 0.5, tags [1])\n" in str(survey)
    survey.counterexample.save(tmp_path)
    assert len(nx.read_graphml(tmp_path / "graph.graphml").edges) == 1


def test_a_decoder_may_compare_with_the_bids_but_must_be_right():
    def decoder(is_dear):
        def decode(graph, pricing):
            side = [v for v in graph if is_dear(pricing.reserve({"vertex": v, "slot": "anchor"}))]
            return nx.cut_size(graph, side)

        return verify_reduction(*functions_of(SOUND), decode=decode, graphs=TRIANGLE)

    assert decoder(lambda price: price > 2).verdict == "verified"
    assert decoder(lambda price: price == 3).verdict == "verified"
    assert "optimum is as claimed, but" in decoder(lambda price: price > 5).checks[0][1].reason


def test_an_unfinished_solve_is_undecided_and_ends_the_survey():
    graphs = [nx.gnp_random_graph(size, 0.5, 1) for size in (19, 18)]
    survey = verify_reduction(*functions_of(SOUND), graphs=graphs, time_limit=0)
    assert (survey.verdict, survey.checks[0][0], survey.untried) == ("undecided", "graphs[1]", 1)


def test_engines_that_disagree_refute_nothing(monkeypatch):
    monkeypatch.setattr("reductions.verifier.optimum.oracle_optimum", lambda _: Fraction(1))
    assert verify(reduce_maxcut(nx.path_graph(2))).verdict == "undecided"


def test_printing_leaves_the_json_whole(mrpop):
    Path("beside.py").write_text("SIZE = 4")
    text = (
        "from beside import SIZE\ndef graphs():\n  print(1)\n  yield nx.grid_2d_graph(2, SIZE)\n"
        "quiet = revenue\nrevenue = lambda graph, cut: print(2) or quiet(graph, cut)\nprint(3)"
    )
    (report,) = mrpop("verify", "--reduction", write(text), "--json").json["graphs"]
    released = {
        "graph",
        "verdict",
        "reason",
        "maxcut",
        "offset",
        "optimum",
        "engines",
        "cut",
        "side",
    }
    assert set(report) >= released
    assert (report["verdict"], report["maxcut"], report["offset"]) == ("verified", 10, 90)


def test_a_users_own_graph_is_shown_beside_the_shrunk_one(mrpop):
    ran = mrpop("verify", "--reduction", write("graphs = lambda: [nx.complete_graph(4)]", BROKEN))
    assert "fails on graphs[0] itself too:\n  vertices: 0, 1, 2, 3" in ran.out


def test_vertices_from_a_file_are_numbered(mrpop):
    Path("named.edges").write_text("x y\ny z\nz x\n")
    assert "0 (name x), 1 (name y)" in mrpop("verify", "named.edges", "--reduction", BROKEN).out


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("del revenue", [], "does not define revenue"),
        ("del build", [], "does not define build"),
        ("del build; ANCHOR = {1: 1, 2: 1}", [], "does not define EDGE"),
        ("decode = 3", [], "`decode` must be a function"),
        ("def (", [], "SyntaxError"),
        ("build = lambda graph: 1 / 0", [], "on atlas:3: `build` raised ZeroDivisionError"),
        ("def build(graph): raise SystemExit(0)", [], "SystemExit"),
        ("build = lambda graph: graph", [], "an Instance, not Graph"),
        ("build = lambda graph: mrpop.Instance.from_arrays({'a': [1]}, [1])", [], "two features"),
        ("build = lambda graph: mrpop.Instance.from_table([])", [], "no bids"),
        ("revenue = lambda graph, cut: None", [], "a number, not NoneType"),
        ("revenue = lambda graph, cut: float('nan')", [], "not finite"),
        ("revenue = lambda graph, cut: 10**400", [], "not finite"),
        ("import numpy; revenue = lambda *_: numpy.float32(1)", [], "too coarse"),
        ("optimum = lambda graph: {1}", [], "`optimum` must return a number"),
        ("graphs = lambda: [1]", [], "graphs[0] must be a networkx graph"),
        ("graphs = lambda: []", [], "must give 1 to"),
        ("graphs = lambda: 5", [], "`graphs` raised TypeError"),
        ("graphs = lambda: [nx.DiGraph([(0, 1)])]", [], "define `optimum`"),
        ("graphs = lambda: [nx.Graph([(0, 1, {'weight': 0.5})])]", [], "not an integer"),
        ("", ["--probabilities"], "our own reduction"),
        ("", ["--anchor-weight", 1], "for a gadget"),
    ],
)
def test_a_bad_file_gets_one_line(mrpop, text, options, words):
    ran = mrpop("verify", "--reduction", write(text), *options)
    assert (ran.code, ran.out, len(ran.err)) == (2, "", 1)
    assert words in ran.err[0]


def relabel(column, **names):
    return lambda frame: frame.with_columns(pl.col(column).replace(names))


@pytest.mark.parametrize(
    ("edit", "code"),
    [
        (relabel("row", v0="total", v2="Total"), 0),
        (relabel("row", v0="v1", v1="v0"), 0),
        (relabel("column", anchor="e0a", e0a="anchor"), 0),
        (lambda frame: frame.rename({"row": "column", "column": "row"}), 0),
        (lambda frame: frame.rename({"row": "site", "column": "slot"}), 0),
        (lambda frame: frame.with_columns(note=pl.lit("x")), 0),
        (lambda frame: frame.rename({"weight": "w"}), 2),
        (lambda frame: frame.rename({"bid": "price"}), 2),
        (lambda frame: frame.with_columns(pl.col("bid").replace(2, 3)), 2),
    ],
)
def test_a_log_with_other_labels_is_never_refuted(mrpop, edit, code):
    reduction = reduce_maxcut(nx.path_graph(3))
    frame = edit(reduction.instance.to_frame())
    frame.write_csv("log.csv")
    ran = mrpop("verify", "path:3", "--instance", "log.csv")
    assert ran.code == code
    if frame.width == 4 and not code:
        assert "Comparing the best revenue of log.csv" in ran.out
        assert verify(replace(reduction, instance=Instance.from_frame(frame))).verdict == "verified"


def test_a_log_is_compared_with_the_claim_that_it_was_made_for(mrpop):
    mrpop("reduce", "cycle:3", "--probabilities", "--out", "log.csv")
    assert "add --probabilities" in mrpop("verify", "cycle:3", "--instance", "log.csv").err[0]
    assert mrpop("verify", "cycle:3", "--instance", "log.csv", "--probabilities").code == 0
    write_log(functions_of(SOUND)[0](nx.Graph([(0, 1, {"weight": 1})])), "log.csv")
    assert mrpop("verify", "path:2", "--instance", "log.csv", "--reduction", SOUND).code == 0
    assert mrpop("verify", "path:3", "--instance", "log.csv", "--reduction", SOUND).code == 1


def test_from_python_a_failure_keeps_its_cause():
    with pytest.raises(InputError) as caught:
        verify_reduction(lambda graph: graph.missing, edge_count)
    assert isinstance(caught.value.__cause__.__cause__, AttributeError)
