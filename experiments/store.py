"""Finished tasks on disk, each under a name that covers everything its rows depend on."""

import hashlib
import json
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

from experiments.claim import Row, Task
from mrpop import Instance
from mrpop.formats.output import write_text

_PACKAGES = ("mrpop", "heuristics", "exact", "reductions", "experiments")
_LIBRARIES = ("mrpop", "numpy", "numba", "polars", "networkx", "pulp", "highspy")


def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@cache
def code_version() -> str:
    """A digest of the source itself, since a version number does not change with every edit."""
    digest = hashlib.sha256(json.dumps(library_versions()).encode())
    for package in _PACKAGES:
        spec = util.find_spec(package)
        assert spec is not None
        for path in sorted(Path(str(spec.origin)).parent.rglob("*.py")):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()[:16]


def describe(value: Any) -> str:
    """What stands for an instance in a task's name and in the manifest."""
    if not isinstance(value, Instance):
        raise TypeError(f"a task may hold JSON values and instances, not {type(value).__name__}")
    labels = [labels.to_list() for labels in value.labels]
    digest = hashlib.sha256(json.dumps([labels, value.counted]).encode())
    for array in (value.codes, value.bids, value.weights):
        digest.update(array.tobytes())
    return f"instance:{digest.hexdigest()[:16]}"


def task_file(folder: Path, source: str, task: Task) -> Path:
    own_code = Path(source).read_text("utf-8") if source.endswith(".py") else ""
    identity = json.dumps([code_version(), source, own_code, task], default=describe)
    return folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"


def load_rows(path: Path) -> list[Row] | None:
    """None if the task has not finished, or its file is damaged."""
    try:
        rows = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return None
    return rows if isinstance(rows, list) else None


def save_rows(path: Path, rows: list[Row]) -> None:
    write_text(path, json.dumps(rows))
