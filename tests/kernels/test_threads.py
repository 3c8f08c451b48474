"""The pool behind the kernels."""

import subprocess
import sys
import threading

import pytest

from tvdenoise.kernels import threads


@pytest.mark.parametrize("count", [1, 2, 7])
def test_bands_cover_every_row_once(count):
    seen = []
    threads.by_rows(lambda band: seen.extend(range(101)[band]), 101, 10**8, count)
    assert sorted(seen) == list(range(101))


def test_a_stuck_thread_leaves_its_share_to_the_other():
    done, others_done = [], threading.Event()

    def task(number):
        if number == 0:
            assert others_done.wait(60)
        done.append(number)
        if len(done) == 5:
            others_done.set()

    threads.run_all(task, range(6), 2)
    assert done == [5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("failing", [0, 5])
def test_an_error_on_any_thread_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        threads.run_all(lambda number: 1 / (number - failing), range(6), 2)


def test_work_goes_on_after_the_main_thread_has_ended():
    code = (
        "import atexit; from tvdenoise.kernels import threads;"
        "atexit.register(threads.run_all, print, 'ab', 2)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["a", "b"]
