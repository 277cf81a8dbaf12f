"""A results folder that the first release wrote must open for good."""

import json
import shutil

from experiments import plan, redraw
from experiments.planning import CLAIMS

from samples import FIXTURES

RELEASED = FIXTURES / "results-v1"


def test_a_released_folder_redraws_and_keeps_its_rows(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "results")
    findings = redraw(folder)
    assert [(f.name, f.verdict) for f in findings] == [(name, "holds") for name in CLAIMS]
    assert "88.7% at worst" in findings[0].summary
    assert all((folder / p.name).read_bytes() == p.read_bytes() for p in RELEASED.iterdir())


def test_released_settings_still_work():
    for name, entry in json.loads((RELEASED / "manifest.json").read_text())["claims"].items():
        listed = {k: v if isinstance(v, list) else [v] for k, v in entry["settings"].items()}
        settings = [f"{name}.{key}={','.join(map(str, value))}" for key, value in listed.items()]
        (sweep,) = plan([name], settings=settings)
        assert entry["settings"].items() <= sweep.settings.items()
