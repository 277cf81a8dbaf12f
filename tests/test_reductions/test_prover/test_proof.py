import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from exact import solve
from mrpop import InputError
from reductions import load_graph, prove, reduce_with_gadget, verify
from reductions.prover.proof import prove_builtin
from reductions.verifier.one_graph import check
from reductions.verifier.revenue_claim import claim_of

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples" / "gadget_bids_1_3.py"
SMALL_GRAPHS = [
    nx.path_graph(2),
    nx.cycle_graph(3),
    nx.complete_graph(4),
    nx.Graph([(0, 1, {"weight": 3}), (1, 2, {"weight": 2}), (0, 2), (2, 3), (3, 4), (4, 0)]),
]


def edge_of(*columns):
    """Each column is a pair: the bids of u, and the bids of v."""
    edge = nx.Graph()
    edge.add_nodes_from("uv", kind="row")
    for number, cells in enumerate(columns):
        edge.add_edges_from((row, number, {"bids": b}) for row, b in zip("uv", cells, strict=True))
    return edge


def crossed(low, high):
    return edge_of(({low: 1}, {high: 1}), ({high: 1}, {low: 1}))


def random_gadget(seed):
    """Half are made symmetric, as a proof needs; the others are so only by luck."""
    random = np.random.default_rng(seed)
    low, high = sorted(random.choice(range(1, 7), 2, replace=False).tolist())

    def cell():
        bids = random.choice([low, high, low, high, *range(1, 9)], random.integers(1, 3))
        return {int(bid): int(random.integers(1, 5)) for bid in bids}

    columns = [(cell(), cell()) for _ in range(random.integers(1, 3))]
    if random.random() < 0.5:
        columns += [column[::-1] for column in columns]
    return {low: high - low, high: low}, edge_of(*columns)


def earned_by_edge(edge, u, v):
    """In floats, by trying each bid as the tight one. It shares no code with the prover."""
    rows, total = {"u": u, "v": v}, 0
    for column in set(edge) - set(rows):
        atoms = [(rows[r], *atom) for r in edge[column] for atom in edge[column][r]["bids"].items()]
        tight = [bid / row * (1 - 1e-14) for row, bid, _ in atoms]
        options = [sum(w * row * y * (row * y <= bid) for row, bid, w in atoms) for y in tight]
        total = total + np.max(options, axis=0)
    return total


def rounding(anchor, edge, u, v):
    """What rounding costs the edge, and what it wins the anchors."""
    low, high = sorted(anchor)
    rounded = [np.where(row <= low, low, high) for row in (u, v)]
    kept = sum(w * row * (row <= bid) for row in (u, v) for bid, w in anchor.items())
    loss = earned_by_edge(edge, u, v) - earned_by_edge(edge, *rounded)
    return loss, 2 * high * anchor[high] - kept


def sampled_weight(anchor, edge):
    prices = [price * nudge for price in anchor for nudge in (1, 1 + 1e-9)]
    coarse = np.r_[np.geomspace(1e-3, 1e3, 150), prices, 1e-12, 1e12]
    fine = np.r_[np.geomspace(0.05, 100, 20_000), prices]
    most = 0
    for rows in [(coarse, coarse), (fine, prices), (prices, fine)]:
        loss, gain = rounding(anchor, edge, *np.meshgrid(*rows))
        most = max(most, (loss[gain > 1e-5] / gain[gain > 1e-5]).max())
    return most


@pytest.mark.filterwarnings("ignore:the gadget earns less")
def test_random_gadgets(instance_seed):
    anchor, edge = random_gadget(instance_seed)
    proof = prove(anchor, edge)
    if proof.verdict == "refuted":
        u, v = map(float, proof.multipliers)
        one, other, uncut = (earned_by_edge(edge, *rows) for rows in [(u, v), (v, u), (u, u)])
        assert one != pytest.approx(other) or one == pytest.approx(uncut)
        return
    least = proof.anchor_weight
    assert 0.995 * least <= sampled_weight(anchor, edge) <= (1 + 1e-6) * least
    for graph in SMALL_GRAPHS:
        reduction = reduce_with_gadget(graph, anchor, edge, anchor_weight=least)
        assert reduction.translates
        assert check(claim_of(reduction, 60, is_thorough=False), 60).verdict == "verified"
    lighter = prove(anchor, edge, anchor_weight=least * Fraction(999, 1000))
    assert (lighter.verdict, lighter.anchor_weight) == ("refuted", least)
    loss, gain = rounding(anchor, edge, *map(float, lighter.multipliers))
    assert loss > 0.999 * least * gain


def test_the_random_gadgets_are_of_every_kind():
    proofs = [prove(*random_gadget(seed)) for seed in range(100)]
    kinds = Counter(p.cut > p.uncut if p.verdict == "proved" else p.verdict for p in proofs)
    assert min(kinds[True], kinds[False], kinds["refuted"]) >= 10


def test_our_gadgets_need_the_weight_1():
    found = [(p.verdict, p.anchor_weight, p.uncut, p.cut) for p in prove_builtin().values()]
    assert found == [("proved", 1, 4, 5), ("proved", 1, 4, 3)]


def test_the_constant_is_the_ratio_of_two_graphs_optima():
    """Both weigh 21, and their best cuts are 16 and 17."""
    anchor, edge = {1: 2, 3: 1}, nx.Graph()
    edge.add_edges_from([("u", "a"), ("v", "b")], bids={1: 1})
    edge.add_edges_from([("v", "a"), ("u", "b")], bids={3: 1})
    optima = []
    for lightest in (5, 4):
        graph = nx.Graph()
        graph.add_weighted_edges_from([(0, 1, lightest), (1, 2, 8), (0, 2, 13 - lightest)])
        optima.append(solve(reduce_with_gadget(graph, anchor, edge).instance).revenue)
    assert prove(anchor, edge).inapproximability == pytest.approx(optima[0] / optima[1], 1e-9)
    assert prove(anchor, edge, anchor_weight=0.1).inapproximability is None
    assert prove_builtin()["negative edge"].inapproximability is None


def test_the_command_gives_the_constant_and_its_source(mrpop):
    assert mrpop("prove", "--json").json["exact"]["inapproximability"] == "184/185"
    assert all(words in mrpop("prove").out for words in ("above 184/185", "Håstad"))


def test_a_float_counts_as_the_number_meant():
    proof = prove({0.1: 2 / 3, 0.3: 1 / 3, 0: 5}, crossed(0.1, 0.3))
    assert (proof.anchor_weight, proof.cut) == (Fraction(3, 2), Fraction(7, 10))
    reduction = reduce_with_gadget(nx.cycle_graph(5), {0.1: 2 / 3, 0.3: 1 / 3}, crossed(0.1, 0.3))
    assert verify(reduction).verdict == "verified"


def test_only_fractions_can_refute_by_a_hair():
    def lopsided(weight):
        return edge_of(({1: 1}, {2: 1}), ({2: weight}, {1: weight}))

    assert prove({1: 1, 2: 1}, lopsided(1 + Fraction(1, 10**30))).verdict == "refuted"
    with pytest.raises(InputError, match="rounding"):
        prove({1: 1, 2: 1}, lopsided(0.1 * 3 / 0.3))


def with_node(node, **data):
    edge = crossed(1, 2)
    edge.add_node(node, **data)
    return edge


@pytest.mark.parametrize(
    ("anchor", "edge", "words"),
    [
        ({1: 1, 3: 1}, crossed(1, 3), "1 earns 2 and 3 earns 3; the weight 2"),
        ({1: 1}, crossed(1, 2), "two positive bids"),
        ({1: 1, 2: 1, 3: 1}, crossed(1, 2), "two positive bids"),
        ("anchor", crossed(1, 2), "dict from bid to weight"),
        ({1: 1, 2: -1}, crossed(1, 2), "not -1"),
        ({1: 1, 2: float("nan")}, crossed(1, 2), "finite"),
        ({1: 1, "2": 1}, crossed(1, 2), "finite"),
        ({1: 1, 2: 1}, {}, "not dict"),
        ({1: 1, 2: 1}, nx.MultiGraph(crossed(1, 2)), "not MultiGraph"),
        ({1: 1, 2: 1}, nx.Graph([("a", "b")]), "'u' and 'v'"),
        ({1: 1, 2: 1}, nx.Graph([("u", "v")]), "joins 'u' to 'v'"),
        ({1: 1, 2: 1}, nx.Graph([("u", 0), ("v", 0)]), "`bids`"),
        ({1: 1, 2: 1}, with_node("w", kind="row"), "kind 'row'"),
        ({1: 1, 2: 1}, with_node("anchor"), "column 'anchor'"),
    ],
)
def test_an_unfit_gadget_is_refused(anchor, edge, words):
    with pytest.raises(InputError, match=words):
        prove(anchor, edge)


def test_a_positive_gadget_refuses_negative_weights():
    with pytest.raises(InputError, match="negative weights"):
        reduce_with_gadget(load_graph("signed:6:1"), {1: 1, 2: 1}, crossed(1, 2))


def test_a_negative_gadget_says_that_it_turns_the_signs():
    with pytest.warns(UserWarning, match="every weight counts as negative"):
        reduction = reduce_with_gadget(nx.path_graph(2), {1: 1, 2: 1}, edge_of(({2: 1}, {2: 1})))
    assert reduction.graph.edges[0, 1]["weight"] == -1


def test_the_command_proves(mrpop):
    for arguments, expected in [([], [1, 4, 5]), ([EXAMPLE], [0.5, 6, 7])]:
        found = mrpop("prove", *arguments, "--json").json
        assert [found[k] for k in ("verdict", "anchor_weight", "uncut", "cut")] == [
            "proved",
            *expected,
        ]
    assert "1/2" in mrpop("prove", EXAMPLE, "--draw", "gadget.png").out
    assert Path("gadget.png").stat().st_size
    assert mrpop("prove", EXAMPLE, "--anchor-weight", "1/2").code == 0
    assert mrpop("prove", EXAMPLE, "--anchor-weight", "0.49999999999999999999").code == 1
    for unfit in ("1/0", "nan", "1e999999999", "1e-999999999"):
        assert mrpop("prove", EXAMPLE, "--anchor-weight", unfit).code == 2


def test_a_refuted_argument_leaves_the_identity_open(mrpop):
    light = mrpop("prove", EXAMPLE, "--anchor-weight", "1/3")
    assert light.code == 1
    assert "refutes the argument" in light.out
    assert "mrpop verify --reduction" in light.out
    arguments = ["verify", "complete:5", "--reduction", EXAMPLE, "--anchor-weight"]
    assert (mrpop(*arguments, "1/3").code, mrpop(*arguments, "1/20").code) == (0, 1)


def test_verify_finds_a_graph_for_a_lopsided_gadget(mrpop):
    text = EXAMPLE.read_text() + 'EDGE.remove_node("b")\nprint("noise")\n'
    Path("lopsided.py").write_text(text)
    proved = mrpop("prove", "lopsided.py", "--json")
    assert (proved.code, proved.json["anchor_weight"]) == (1, None)
    assert proved.json["multipliers"] == {"u": 1, "v": 3}
    shrunk = mrpop("verify", "--reduction", "lopsided.py", "--json").json["shrunk"]
    assert (len(shrunk["edges"]), shrunk["minimal"]) == (2, True)
    assert shrunk["optimum"] < shrunk["claimed"]


@pytest.mark.slow
def test_proving_needs_no_kernel_and_no_matplotlib():
    script = (
        "import sys, numba.core.dispatcher, mrpop_cli\n"
        "numba.core.dispatcher.Dispatcher.compile = None\n"
        "assert mrpop_cli.main(['prove']) == 0 and 'matplotlib' not in sys.modules\n"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
