import json

import pytest

from mrpop import check_certificate, load_pricing, read_log, revenue

from interface import interface
from samples import FIXTURES, RELEASES

STORED = FIXTURES / "stored-4b0ccf3"


def test_nothing_that_was_released_has_gone_or_become_required():
    now = interface()
    for release in RELEASES:
        released = json.loads((FIXTURES / f"released-{release}.json").read_text())
        assert released.keys() <= now.keys()
        for name, parts in released.items():
            assert set(parts) <= set(now[name]), name
            if not name.startswith("mrpop "):
                added = (part for part in now[name] if part.isidentifier() and part not in parts)
                assert all(f"{part} is optional" in now[name] for part in added), name


@pytest.mark.parametrize(("name", "earned"), [("pricing", 1038.25), ("pricing-min", 1076)])
def test_a_stored_pricing_earns_what_it_did(name, earned):
    instance = read_log(STORED / "log.csv").instance
    assert revenue(instance, load_pricing(STORED / f"{name}.json")) == pytest.approx(earned, 1e-11)


@pytest.mark.parametrize(
    ("name", "optimum"), [("certificate.json", 1038.25), ("certificate-grid.json.gz", 759.19702148)]
)
def test_a_stored_certificate_proves_what_it_did(name, optimum):
    checked = check_certificate(STORED / name, read_log(STORED / "log.csv").instance)
    assert checked.valid
    assert (checked.revenue, checked.upper_bound) == pytest.approx((optimum, optimum), 1e-9)
