"""How hot loops are compiled and spread over threads."""

import gc
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from mrpop.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")

# Without the runtime a kernel cannot allocate, and pays no reference counting on its arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_interpreted_items = 10_000  # about 10 ms of Python, where compiling takes ten times as long


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its caller provides all the memory it works in."""
    compiled = _compiled(function)
    with suppress(RuntimeError, OSError):  # With no cache folder or no source, compile every run.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into the body of each caller."""
    return cast(Function, _compiled(function, forceinline=True, no_cpython_wrapper=True))


def light_kernel(function: Function) -> Function:
    """A kernel of about linear time. It runs as Python at first, so small jobs never compile it.

    Of our compiled functions it may call only `lanes.prefetch` and those that are `light_inlined`.
    """
    compiled, items = kernel(function), 0

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal items
        if items < _interpreted_items:
            items += _most_items(arguments)
        return (function if items < _interpreted_items else compiled)(*arguments)

    return cast(Function, run)


def light_inlined(function: Function) -> Function:
    """As `inlined`, but Python can call it too. It is slower to compile."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


def stop_interpreting() -> None:
    """From now on, compile light kernels like any other."""
    global _interpreted_items
    _interpreted_items = 0


def _most_items(value: Any) -> int:
    return max(map(_most_items, value)) if isinstance(value, tuple) else int(np.size(value))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    """Numba's dispatcher, less two kinds of waste in a first run."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if numba.config.DISABLE_JIT:
        return dispatcher
    resolve, build = dispatcher.get_call_template, dispatcher.compile

    # Numba would compile a function again for each constant that a kernel passes to it.
    def resolve_without_constants(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(numba.types.unliteral, arguments)), keywords)

    # The compiler makes millions of objects, and collecting keeps walking them all.
    def build_without_collecting(signature: Any) -> Any:
        if not gc.isenabled():
            return build(signature)
        gc.disable()
        try:
            return build(signature)
        finally:
            gc.enable()

    dispatcher.get_call_template = resolve_without_constants
    dispatcher.compile = build_without_collecting
    return dispatcher


def thread_count() -> int:
    """All available cores, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def use_one_thread() -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    numba.config.reload_config()


def in_parallel(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Map over threads, each taking the next item when it is free. Calls must not nest."""
    tasks = list(items)
    if len(tasks) < 2 or thread_count() == 1:
        return [function(task) for task in tasks]
    return list(_pool(os.getpid(), thread_count()).map(function, tasks))


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix=f"mrpop-{process}")
