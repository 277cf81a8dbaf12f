"""Spreading work over threads. Each calling thread has its own, so that none waits for another."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numba

Item = TypeVar("Item")
Value = TypeVar("Value")


class _Caller(threading.local):
    def __init__(self) -> None:
        self.is_alone = False
        self.pools: dict[tuple[int, int], ThreadPoolExecutor] = {}  # They end with their caller.


_caller = _Caller()


def thread_count() -> int:
    """All available cores, unless NUMBA_NUM_THREADS or `work_alone` says otherwise."""
    return 1 if _caller.is_alone else int(numba.config.NUMBA_NUM_THREADS)


def work_alone() -> None:
    """From now on, the calling thread does all of its work itself."""
    _caller.is_alone = True


def use_one_thread() -> None:
    """The same for every thread of this process."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    numba.config.reload_config()


def in_parallel(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Map over threads, each taking the next item when it is free."""
    tasks = list(items)
    if len(tasks) < 2 or thread_count() == 1:
        return [function(task) for task in tasks]
    key = os.getpid(), thread_count()  # A forked child inherits a pool, but not its threads.
    if key not in _caller.pools:
        _caller.pools[key] = ThreadPoolExecutor(thread_count(), "mrpop")
    futures = [_caller.pools[key].submit(function, task) for task in tasks]
    wait(futures)  # Even if one fails, so that none is left running.
    return [future.result() for future in futures]
