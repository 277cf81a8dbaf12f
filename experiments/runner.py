"""Running sweeps: finished tasks are kept, and a failed one does not stop the others."""

import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.claim import Row, Task
from experiments.executors import dask_cluster, local_processes
from experiments.planning import Sweep, load_claim
from experiments.store import code_version, describe, load_rows, save_rows, task_file
from mrpop.compiled import thread_count
from mrpop.errors import first_line

OnTask = Callable[[str, int], None]


@dataclass
class Job:
    """A task and what came of it: rows, or else an error."""

    sweep: Sweep
    task: Task
    file: Path
    rows: list[Row] | None
    error: str | None = None

    def fail(self, reason: str) -> None:
        self.error = f"the task {json.dumps(self.task, default=describe)} failed: {reason}"


def run_sweeps(
    sweeps: Sequence[Sweep], folder: Path, jobs: int | None, scheduler: str | None, progress: OnTask
) -> list[Job]:
    """Every task's job, in the sweeps' order whatever order they finished in."""
    listed, turns = [], []
    for sweep in sweeps:
        for position, task in enumerate(sweep.tasks):
            file = task_file(folder, sweep.source, task)
            listed.append(Job(sweep, task, file, load_rows(file)))
            turns.append(position / len(sweep.tasks))
    # Sweeps take turns, which keeps the estimate of the time left honest.
    waiting = [listed[k] for k in sorted(range(len(listed)), key=turns.__getitem__)]
    done = sum(job.rows is not None for job in listed)
    workers = jobs or thread_count()
    while waiting := [job for job in waiting if job.rows is None and job.error is None]:
        with dask_cluster(scheduler) if scheduler else local_processes(workers) as executor:
            for job in _run(executor, waiting, alone=workers == 1):
                done += 1
                progress(job.sweep.name, done)
        # Work is left only if a worker died. One worker at a time shows which task killed it.
        workers = 1
    return listed


def _run(executor: Executor, jobs: Sequence[Job], alone: bool) -> Iterator[Job]:
    futures = {}
    try:
        for job in jobs:
            futures[executor.submit(_compute, job.sweep.source, job.task, code_version())] = job
    except BrokenExecutor:
        pass  # The futures already submitted say so too.
    for future in as_completed(futures):
        job = futures[future]
        try:
            job.rows = future.result()
        except BrokenExecutor:
            continue
        except Exception as error:
            job.fail(f"{type(error).__name__}: {first_line(error)}")
        else:
            save_rows(job.file, job.rows)
        yield job
    if alone and (culprit := next((j for j in jobs if j.rows is None and not j.error), None)):
        culprit.fail("its process died")
        yield culprit


def _compute(source: str, task: Task, version: str) -> list[Row]:
    if version != code_version():
        raise RuntimeError("this worker has another version of mrpop or of its libraries")
    rows = load_claim(source).compute(**task)
    return [{name: _settled(value) for name, value in row.items()} for row in rows]


def _settled(value: Any) -> Any:
    """A plain value; floats keep ten digits, so that the order of a sum does not show."""
    value = value.item() if hasattr(value, "item") else value
    return float(f"{value:.10g}") if isinstance(value, float) else value
