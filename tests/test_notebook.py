"""The notebook, cell by cell as Jupyter runs it, on its own instance and on others."""

import ast
import json
from pathlib import Path

import pytest
from matplotlib import pyplot

NOTEBOOK = Path(__file__).parents[1] / "examples" / "tour.ipynb"
CELLS = [c for c in json.loads(NOTEBOOK.read_text("utf-8"))["cells"] if c["cell_type"] == "code"]
SOURCES = ["".join(cell["source"]) for cell in CELLS]
OTHERS = {
    "generated": 'mrpop.generate("uniform", (5, 6), seed=1)',
    "catalogued": 'mrpop.load_catalogue()["scattered-8x8"].instance',
    "too large to prove": 'mrpop.generate("zipf", (60, 5))',
    "one feature": 'mrpop.generate("lognormal", (5,))',
    "three features": 'mrpop.generate("uniform", (3, 2, 2))',
    "odd": 'mrpop.Instance.from_arrays({"state": ["$", "", "$"], "loss": "<a>"}, [0.5, 2, 1.25])',
    "no revenue": "mrpop.Instance.from_table([[0]])",
}


def run(source, names):
    """A cell shows the value of its last line, and any figure that it made."""
    body = ast.parse(source).body
    last = body.pop().value if isinstance(body[-1], ast.Expr) else ast.parse("None").body[0].value
    exec(compile(ast.Module(body, []), NOTEBOOK.name, "exec"), names)
    value = eval(compile(ast.Expression(last), NOTEBOOK.name, "eval"), names)
    assert value is None or "<table" in value._repr_html_()
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("other", [None, *OTHERS])
def test_every_step_runs(other, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names, (first, *rest) = {}, SOURCES
    run(first, names)
    if other:
        run(f"instance, seconds = {OTHERS[other]}, 0.3", names)
    for source in rest:
        if not (other and "catalogue" in source):  # Those steps do not use the instance.
            run(source, names)
    gap = names["gap"](names["take_turns"], names["instance"], names["result"].upper_bound)
    assert 0 <= gap < 0.5
    assert names["checked"].valid
    assert not (names["forged"].valid and names["result"].revenue)
    assert other or names["result"].status == "optimal"


def test_it_is_stored_without_outputs():
    """They would go stale, and can hold paths of the machine that ran it."""
    assert not any(cell["outputs"] or cell["execution_count"] for cell in CELLS)
