"""Time limits, Ctrl-C and progress for long work."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
from numba.core import event

from mrpop.errors import InputError

Value = TypeVar("Value")

_COMPILING = "numba:compile"


@dataclass(frozen=True)
class Progress:
    """What a solver is doing.

    Attributes:
        stage: The step, in words.
        revenue: The most found so far, if known.
        upper_bound: The least bound proved so far, if any.
    """

    stage: str
    revenue: float | None = None
    upper_bound: float | None = None


OnProgress = Callable[[Progress], None]


class _WorkingTime(event.Listener):  # type: ignore[misc]
    """Seconds that stand still while Numba compiles or loads, so a run gets its whole limit."""

    def __init__(self) -> None:
        self.depth = 0
        self.paused_at = self.paused_for = 0.0
        self.announce: Callable[[], None] = lambda: None
        self._lock = threading.RLock()  # Several threads may be waiting for the compiler.

    def on_start(self, started: Any) -> None:
        with self._lock:
            if self.depth == 0:
                self.paused_at = time.perf_counter()
            self.depth += 1
        if started.kind == _COMPILING:
            self.announce()

    def on_end(self, _: Any) -> None:
        with self._lock:
            if self.depth == 1:
                self.paused_for += time.perf_counter() - self.paused_at
            self.depth -= 1

    def now(self) -> float:
        return (self.paused_at if self.depth else time.perf_counter()) - self.paused_for


working_time = _WorkingTime()
event.register(_COMPILING, working_time)
event.register("numba:compiler_lock", working_time)


class Budget:
    """Tells work when to stop. Python code asks `expired`; kernels watch `stop[0]`."""

    def __init__(self, time_limit: float | None = None, progress: OnProgress | None = None) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
        self.limit = math.inf if time_limit is None else time_limit
        self.report: OnProgress = progress or (lambda _: None)
        # Work too busy to report can leave a function here, which is asked while it runs.
        self.watch: Callable[[], Progress] | None = None
        self.stop = np.zeros(1, np.int64)
        self._started = working_time.now()
        self._interrupt = threading.Event()
        self._shares: list[Budget] = []

    @property
    def seconds(self) -> float:
        return working_time.now() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.seconds)

    @property
    def expired(self) -> bool:
        return self.is_over_by(0.0)

    def is_over_by(self, seconds: float) -> bool:
        return self._interrupt.is_set() or self.seconds >= self.limit + seconds

    @property
    def reason(self) -> Literal["interrupted", "time_limit"]:
        return "interrupted" if self._interrupt.is_set() else "time_limit"

    @contextmanager
    def share(self, seconds: float, quiet: bool = False) -> Iterator["Budget"]:
        """A budget for one stage of the work, which expires with this one or sooner."""
        stage = Budget(min(seconds, self.remaining), None if quiet else self.report)
        stage._interrupt, stage._shares = self._interrupt, self._shares
        self._shares.append(stage)
        try:
            yield stage
        finally:
            self._shares.remove(stage)

    def run(self, work: Callable[[], Value]) -> Value:
        """Do the work on another thread, so this one is free to raise the stop flags.

        A first Ctrl-C asks the work to wrap up; a second one abandons it.
        """
        outcome: Future[Value] = Future()

        def deliver() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=deliver, daemon=True).start()
        while True:
            try:
                for budget in [self, *self._shares]:
                    budget.stop[0] = budget.expired
                if wait([outcome], timeout=0.02).done:
                    return outcome.result()
                if watch := self.watch:
                    self.report(watch())
            except KeyboardInterrupt:
                if self._interrupt.is_set():
                    raise
                self._interrupt.set()
            except BaseException:  # The progress callback failed; do not leave the work running.
                self._interrupt.set()
                raise
