import json

from interface import interface
from samples import FIXTURES


def test_nothing_that_was_released_has_gone_or_become_required():
    released, now = json.loads((FIXTURES / "released.json").read_text()), interface()
    assert released.keys() <= now.keys()
    for name, parts in released.items():
        assert set(parts) <= set(now[name]), name
        if not name.startswith("mrpop "):
            added = (part for part in now[name] if part.isidentifier() and part not in parts)
            assert all(f"{part} is optional" in now[name] for part in added), name
