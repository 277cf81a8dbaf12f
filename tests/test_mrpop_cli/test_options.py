"""A flag that is given twice is never dropped in silence."""

import pytest

from samples import FIXTURES

FAULTS = FIXTURES / "faults"


@pytest.mark.parametrize(
    ("flags", "earned"),
    [
        ("two_features.csv --features slot --features geo", 10),
        ("two_features.csv --features slot,geo --features=geo", 10),
        ("spaces.txt --columns slot,geo --columns bid", 12),
        ("two_part_id.csv --features slot --auction request --auction slot", 12),
    ],
)
def test_lists_of_columns_add_up(mrpop, flags, earned):
    name, *options = flags.split()
    ran = mrpop("fit", FAULTS / name, *options, "--method", "uniform", "--json")
    assert (ran.json["unrestricted"], ran.err) == (earned, [])


@pytest.mark.parametrize(("flag", "values"), [("--bid", ("geo", "bid")), ("--seed", (1, 2))])
def test_any_other_flag_gets_a_warning(mrpop, flag, values):
    options = flag, values[0], f"{flag}={values[1]}", "--method", "uniform"
    ran = mrpop("fit", FAULTS / "two_features.csv", *options)
    assert ran.code == 0
    assert ran.err == [f"mrpop: warning: {flag} takes one value, so only the last is used"]
