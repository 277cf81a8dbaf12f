"""On a first run, a second process compiles the search while this one compiles the heuristics.

Numba compiles on one core, and the two meet in the cache on disk. If the helper fails, nothing is
lost but time: whatever is missing gets compiled here.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrpop import Instance

_ROOT = Path(__file__).parents[1]
_WITNESS = "cells._respond.*.nbc"  # Every proof compiles this kernel.
_MAX_ATOMS = 100_000
_REHEARSAL, _PATIENCE = 0.15, 120  # seconds of searching, and of waiting for the compiler


class Helper:
    def __init__(self, process: "subprocess.Popen[bytes] | None") -> None:
        self._process = process

    def rehearse(self, instance: "Instance", grid: float | None) -> None:
        """Have it compile what a proof of this instance begins with."""
        if self._process and self._process.stdin:
            with suppress(OSError), self._process.stdin as pipe:
                if len(instance.bids) <= _MAX_ATOMS:  # Else the empty pipe ends it.
                    pickle.dump((instance, grid, _REHEARSAL), pipe)

    def wait(self) -> bool:
        """False if the user pressed Ctrl-C meanwhile."""
        try:
            if self._process:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_PATIENCE)
        except KeyboardInterrupt:
            return False
        return True


@contextmanager
def compiling_helper(is_wanted: bool) -> Iterator[Helper]:
    """Enter this before the slow imports, so that the helper's own overlap with them."""
    process = None
    has_spare_core = (os.cpu_count() or 1) > 1 and os.environ.get("NUMBA_NUM_THREADS") != "1"
    if is_wanted and has_spare_core and _is_first_run():
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                cwd=_ROOT,
                env=os.environ | ({"NUMBA_CACHE_DIR": str(_cache())} if _chosen_cache() else {}),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield Helper(process)
    finally:
        if process:
            with suppress(OSError), process:
                process.kill()


def _chosen_cache() -> str | None:
    return os.environ.get("NUMBA_CACHE_DIR")


def _cache() -> Path:
    return Path(_chosen_cache() or _ROOT / "exact").absolute()


def _is_first_run() -> bool:
    """Told without Numba, which is slow to import. A read-only install caches elsewhere."""
    is_known = bool(_chosen_cache()) or os.access(_cache(), os.W_OK)
    return is_known and not any(_cache().glob(f"*/{_WITNESS}"))


if __name__ == "__main__":
    from exact.portfolio import rehearse

    rehearse(*pickle.load(sys.stdin.buffer))
