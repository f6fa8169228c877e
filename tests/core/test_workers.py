"""The threads keep order, stop where they are told to, and stay within their number."""

import io
import sys
import threading
import time
import weakref

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from elephant_scc.core.workers import Workers, checkpoint, without_collection

WAIT = 60  # Seconds after which a thread that never came fails the test.


@pytest.mark.parametrize("n_jobs", [1, 2, 5])
def test_values_come_in_order_up_to_the_first_that_ends_the_map(n_jobs):
    def square(number):
        time.sleep(0.02 * (number == 7))  # So that 14 is done first.
        return number**2

    with Workers(n_jobs) as workers:
        assert workers.map(square, range(30)) == [number**2 for number in range(30)]
        ended = workers.map(square, range(1, 30), until=lambda value: value % 7 == 0)
        assert ended == [1, 4, 9, 16, 25, 36, 49]
        assert workers.map(square, []) == []
        assert_all_threads_are_free(workers, n_jobs)


def assert_all_threads_are_free(workers, count):
    assert workers._idle == count - 1  # The meeting alone would pass with a thread too many.
    meeting = threading.Barrier(count, timeout=WAIT)
    assert sorted(workers.map(lambda _: meeting.wait(), range(count))) == list(range(count))


def test_the_threads_run_at_the_same_time():
    with Workers(3) as workers:
        assert_all_threads_are_free(workers, 3)


def test_a_limit_of_one_keeps_the_work_on_the_caller():
    with Workers(4) as workers:
        workers.limit(0)
        threads = workers.map(lambda _: time.sleep(0.001) or threading.get_ident(), range(20))
    assert set(threads) == {threading.get_ident()}


def test_maps_within_maps_never_run_more_tasks_than_n_jobs():
    running, most = set(), []

    def leaf(item):
        running.add(item)
        most.append(len(running))
        time.sleep(0.001)
        running.remove(item)
        return item

    rows = [[(row, k) for k in range(1 + row**2)] for row in range(8)]
    with Workers(3) as workers:
        assert workers.map(lambda row: workers.map(leaf, row), rows) == rows
        assert_all_threads_are_free(workers, 3)
    assert max(most) <= 3


def test_a_thread_that_runs_out_of_work_joins_a_map_that_is_under_way():
    begun, meeting = threading.Event(), threading.Barrier(2, timeout=WAIT)

    def inner(item):
        begun.set()
        deadline = time.monotonic() + WAIT
        while item == 0 and not workers._idle and time.monotonic() < deadline:
            time.sleep(0.001)
        return item and meeting.wait()

    def outer(is_long):
        return workers.map(inner, range(3)) if is_long else begun.wait(WAIT)

    with Workers(2) as workers:
        assert sorted(workers.map(outer, [True, False])[0]) == [0, 0, 1]


def test_a_map_keeps_none_of_its_values_until_the_next_garbage_collection():
    with without_collection():
        with Workers(1) as workers:
            value = weakref.ref(workers.map(set, ["a", "b"])[0])
        assert value() is None


def test_a_helpers_error_reaches_the_caller():
    caller, meeting = threading.get_ident(), threading.Barrier(2, timeout=WAIT)

    def task(_):
        meeting.wait()
        if threading.get_ident() != caller:
            raise ValueError("from the helper")

    with pytest.raises(ValueError, match="from the helper"), Workers(2) as workers:
        workers.map(task, range(2))


@pytest.mark.parametrize("by_map", [True, False])
def test_an_interrupt_ends_a_helpers_long_task_at_its_next_map_or_checkpoint(by_map):
    caller, meeting, finished = threading.get_ident(), threading.Barrier(2, timeout=WAIT), []

    def task(_):
        meeting.wait()
        if threading.get_ident() == caller:
            raise KeyboardInterrupt
        for _ in range(100 * WAIT):
            if by_map:
                workers.map(time.sleep, [0.01])
            else:
                time.sleep(0.01)
                checkpoint()
        finished.append(True)

    with pytest.raises(KeyboardInterrupt), Workers(2) as workers:
        workers.map(task, range(2))
    assert not finished
    checkpoint()  # Outside the block it does nothing.


def test_one_bar_names_the_outer_step_and_moves_within_a_long_task(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def task(_):
        for _ in range(100 * WAIT):
            if "Outer, 0 of 1" in screen.getvalue() and "00:02" in screen.getvalue():
                return
            workers.map(time.sleep, [0.01], "Inner")

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with Workers(1, progress=True) as workers:
        workers.map(task, [0], "Outer")
    assert "00:02" in screen.getvalue()
    assert "Inner" not in screen.getvalue()


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_matrix_products_keep_to_one_thread_until_the_last_block_ends():
    import scipy.linalg  # noqa: F401  Its library must be loaded before the limit of 3 is set.

    if not blas_threads():
        pytest.skip("This BLAS does not let its threads be counted.")
    with threadpool_limits(3, "blas"):
        first, second = Workers(2).__enter__(), Workers(1).__enter__()
        first.__exit__()
        assert blas_threads() == {1}
        second.__exit__()
        assert blas_threads() == {3}
        with pytest.raises(ZeroDivisionError), Workers(2) as workers:
            workers.map(lambda number: 1 / number, [1, 0])
        assert blas_threads() == {3}
