"""Public names load late: `mrpop.solve` imports `exact` when it is first used.

__init__.pyi is the one list of these names. Type checkers read it, and so does this file.
"""

import ast
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from mrpop.runtime.hiding import HiddenPackageError, require_unhidden


@cache
def homes() -> dict[str, str]:
    """Each public name, and the module that it comes from."""
    stub = ast.parse(Path(__file__).with_name("__init__.pyi").read_text("utf-8"))
    imports = (line for line in stub.body if isinstance(line, ast.ImportFrom))
    return {alias.name: str(line.module) for line in imports for alias in line.names}


def fetch(name: str) -> Any:
    if name not in homes():
        raise AttributeError(f"module 'mrpop' has no attribute {name!r}")
    require_unhidden(_package_of(name))
    return getattr(import_module(homes()[name]), name)


def reachable_names() -> list[str]:
    """What `from mrpop import *` brings. A hidden package must not cost a program the others."""
    names = sorted(homes())
    problems = set()
    for package in set(map(_package_of, names)):
        try:
            require_unhidden(package)
        except HiddenPackageError as error:
            problems.add(str(error))
            names = [name for name in names if _package_of(name) != package]
    for problem in problems:
        warnings.warn(f"some of mrpop's names are left out, since {problem}", stacklevel=3)
    return names


def _package_of(name: str) -> str:
    return homes()[name].partition(".")[0]
