"""Our packages have common names, so a user's own heuristics.py or experiments/ can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path

from mrpop.errors import InputError

# Each needs those before it.
PACKAGES = ("mrpop", "heuristics", "exact", "reductions", "experiments", "mrpop_cli")

_ROOT = Path(__file__).resolve().parents[2]


class HiddenPackageError(InputError, ImportError):
    """An `ImportError` to a program, and bad input to the command."""


def require_unhidden(package: str) -> None:
    """Refuse, before running it, a user's file that would be imported for a part of `package`.

    The packages above this one are not looked at: a script called experiments.py can use `solve`.
    """
    for name in PACKAGES[1 : PACKAGES.index(package) + 1]:
        if hider := _hider(name):
            raise HiddenPackageError(
                f"{hider} hides mrpop's own package {name!r}; rename it, "
                f"for example to my_{hider.name}"
            )


def _hider(name: str) -> Path | None:
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        found = spec.origin if (spec := find_spec(name)) else None
    if found is None or Path(found).resolve() == (_ROOT / name / "__init__.py").resolve():
        return None
    return Path(found).parent if Path(found).stem == "__init__" else Path(found)
