"""Failing at once in a forked process where Polars would hang.

A fork copies Polars' pool of threads, but not the threads. If the parent has started them, the
child waits for them for ever, and Polars cannot start them anew. Code that needs them calls
`require_polars` first. Other code, such as a search, works in such a child and must go on doing so.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

_parent_has_threads = _threads_are_lost = False


def require_polars() -> None:
    if _threads_are_lost:
        raise RuntimeError(
            "Polars would hang here, since this process was forked from one that had used it; "
            'start workers with multiprocessing.get_context("spawn")'
        )


def _has_polars_threads() -> bool:
    """Linux lists them by name. It is the only system on which Python forks by default."""
    for name in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # A thread may end meanwhile.
            if re.match(rb"polars-\d", name.read_bytes()):
                return True
    return False


def _before_fork() -> None:
    global _parent_has_threads
    _parent_has_threads = _has_polars_threads()


def _in_child() -> None:
    global _threads_are_lost
    _threads_are_lost |= _parent_has_threads


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)
