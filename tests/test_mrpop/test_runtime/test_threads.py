import threading

import numba
import pytest

from mrpop.runtime.threads import in_parallel


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)


def test_one_callers_long_work_does_not_hold_up_anothers():
    started, release, waits = threading.Barrier(3), threading.Event(), []

    def long_task(_):
        started.wait()
        waits.append(release.wait(10))

    other = threading.Thread(target=in_parallel, args=(long_task, range(2)))
    other.start()
    started.wait()
    assert in_parallel(abs, [-1, -2]) == [1, 2]
    release.set()
    other.join()
    assert waits == [True, True]


def test_a_failure_is_raised_only_when_no_task_is_left_running():
    failed, done = threading.Event(), []

    def task(number):
        if number == 0:
            failed.set()
            raise KeyError
        failed.wait()
        done.append(sum(range(10**6)))

    with pytest.raises(KeyError):
        in_parallel(task, range(3))
    assert len(done) == 2
