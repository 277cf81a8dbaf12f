import json

import pytest

from mrpop import check_certificate, load_pricing, read_log, revenue

from interface import interface
from samples import FIXTURES, RELEASES


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("release", "name", "earned"),
    [
        ("4b0ccf3", "pricing", 1038.25),
        ("4b0ccf3", "pricing-min", 1076),
        ("5104fbe", "pricing", 1038.25),
        ("5104fbe", "pricing-sum", 832),
    ],
)
def test_a_stored_pricing_earns_what_it_did(release, name, earned):
    stored = FIXTURES / f"stored-{release}"
    instance = read_log(stored / "log.csv").instance
    assert revenue(instance, load_pricing(stored / f"{name}.json")) == pytest.approx(earned, 1e-11)


@pytest.mark.parametrize(
    ("release", "name", "log", "earned", "bound"),
    [
        ("4b0ccf3", "certificate.json", "log.csv", 1038.25, 1038.25),
        ("4b0ccf3", "certificate-grid.json.gz", "log.csv", 759.19702148, 759.19702148),
        ("5104fbe", "certificate.json.gz", "scattered.csv", 64.546875, 73.38736058),
    ],
)
def test_a_stored_certificate_proves_what_it_did(release, name, log, earned, bound):
    stored = FIXTURES / f"stored-{release}"
    checked = check_certificate(stored / name, read_log(stored / log).instance)
    assert checked.valid
    assert (checked.revenue, checked.upper_bound) == pytest.approx((earned, bound), 1e-9)
