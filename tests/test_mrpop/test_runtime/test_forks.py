"""In a forked worker, a call works or advises `spawn`. It never hangs in Polars."""

import multiprocessing
import subprocess
import sys

import pytest

from public_calls import FUNCTIONS, required, right_arguments

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
PATIENCE = 120  # seconds; only a hang uses them up
# These would compile a solver in the worker. What they need of Polars, the others need too.
SOLVERS = {"certify", "fit_best", "fit_paper", "fit_robust", "solve", "verify_reduction"}
RIGHT = {}  # The worker inherits it.


def outcome(name):
    try:
        FUNCTIONS[name](**{argument: RIGHT[argument] for argument in required(name)})
    except Exception as error:
        return str(error)
    return "works"


def test_no_call_hangs_after_the_parent_has_used_polars(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RIGHT.update(right_arguments())
    with multiprocessing.get_context("fork").Pool(1) as pool:
        names = (name for name in FUNCTIONS if name not in SOLVERS)
        found = {name: pool.apply_async(outcome, [name]).get(PATIENCE) for name in names}
    assert all("spawn" in found[name] for name in ("generate", "read_log", "fit_uniform"))
    assert found["unrestricted_revenue"] == found["oracle_optimum"] == "works"


@pytest.mark.slow
def test_a_pool_works_if_the_parent_has_only_imported():
    program = (
        "import multiprocessing, mrpop\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        f"    print(pool.apply_async(mrpop.generate, ['uniform']).get({PATIENCE}).shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "(8, 8)\n"


LATE_IMPORT = f"""
import multiprocessing, polars

def work():
    import mrpop
    try:
        return mrpop.generate("uniform").shape
    except RuntimeError as error:
        return error

{{before}}
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(work).get({PATIENCE}))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "said"), [("polars.Series([2, 1, 3]).sort()", "spawn"), ("", "(8, 8)")]
)
def test_a_worker_may_be_the_first_to_import_mrpop(before, said):
    program = LATE_IMPORT.format(before=before)
    assert said in subprocess.check_output([sys.executable, "-c", program], text=True)
