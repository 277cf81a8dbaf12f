"""Running a user's own Python file, and knowing when the code behind it has changed."""

import hashlib
import importlib
import os
import runpy
import sys
import sysconfig
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mrpop.errors import InputError, first_line
from mrpop.formats.output import PathLike

PACKAGES = ("mrpop", "heuristics", "exact", "reductions", "experiments", "mrpop_cli")

_loaded: dict[str, str] = {}  # The digest of each user's file when this process first met it.
_brought: set[str] = set()  # Modules that came in with a user's file, and may be dropped again.
_folders: list[str] = []
_defined: dict[Path, dict[str, Any]] = {}
_lock = threading.RLock()


def load_file(path: PathLike) -> dict[str, Any]:
    """The names that the file defines. It can import the modules that lie beside it.

    It is run again only if it, or a module of the user's, has changed since the last call.
    """
    file = Path(path).resolve()
    if not file.is_file():
        raise InputError(f"cannot load {path}: there is no such file")
    with _lock:
        _enter_folder(file.parent)
        if file not in _defined:
            _loaded[str(file)] = digest(file)
            try:
                _defined[file] = runpy.run_path(str(file), run_name=f"<{file.stem}>")
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {first_line(error)}"
                raise InputError(f"cannot load {path}: {cause}") from None
            finally:
                loaded_code()
        return _defined[file]


def _enter_folder(folder: Path) -> None:
    """Make imports find this folder's modules as they are now, and no other user folder's."""
    if _folders == [str(folder)] and not changed(loaded_code()):
        return
    loaded_code()
    for name in _brought:
        sys.modules.pop(name, None)
    _brought.clear()
    _loaded.clear()
    _defined.clear()
    sys.path[:] = [entry for entry in sys.path if all(entry is not own for own in _folders)]
    _folders[:] = [str(folder)]
    # Last on the path, so that a user's heuristics.py cannot hide our package from the workers.
    sys.path += _folders
    # Bytecode is dated to the second, so it can outlive a quick edit.
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()


def loaded_code() -> dict[str, str]:
    """The digest of every file of code in this process that is neither installed nor ours."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or file.startswith(_library_folders()):
            continue
        if name.partition(".")[0] not in (*PACKAGES, "__main__", "__mp_main__"):
            if file not in _loaded:
                _loaded[file] = digest(Path(file))
            if _folders and name not in _present_at_first():
                _brought.add(name)
    _present_at_first()
    return dict(_loaded)


@cache
def _present_at_first() -> frozenset[str]:
    return frozenset(sys.modules)


def changed(code: Mapping[str, str]) -> list[str]:
    """The files that no longer have these digests."""
    return [file for file, known in code.items() if digest(Path(file)) != known]


def digest(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    except OSError:
        return "missing"


@cache
def _library_folders() -> tuple[str, ...]:
    own = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    installed = [entry for entry in sys.path if entry and any(Path(entry).glob("*.dist-info"))]
    return tuple(folder + os.sep for folder in [*own, *installed])


def installed_code() -> str:
    """A digest of pip's records, which changes when any library does."""
    records = (path for folder in _library_folders() for path in Path(folder).glob("*/RECORD"))
    return hashlib.sha256("".join(map(digest, sorted(set(records)))).encode()).hexdigest()[:16]
