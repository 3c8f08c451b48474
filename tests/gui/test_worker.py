import itertools
import threading
import time

import pytest

from tests.gui.driving import wait_for, worker_threads
from tvdenoise.gui.worker import RunState, Worker


@pytest.fixture
def worker(qapp):
    worker = Worker()
    worker.items = []
    worker.delivered.connect(worker.items.extend)
    yield worker
    worker.shut_down()
    assert not worker_threads()


def counting(made=None):
    for number in itertools.count():
        if made is not None:
            made.append(number)
        yield number


def test_delivers_every_item_in_order_from_another_thread(worker, qtbot):
    with qtbot.waitSignal(worker.finished):
        worker.start((number, threading.current_thread()) for number in range(12_000))
    assert [number for number, _ in worker.items] == list(range(12_000))
    assert threading.main_thread() not in {thread for _, thread in worker.items}
    assert worker.state is RunState.IDLE


def test_steps_one_item_at_a_time_and_resumes(worker, qtbot):
    worker.start(counting(), paused=True)
    worker.step()
    worker.step()
    wait_for(lambda: len(worker.items) >= 2)
    qtbot.wait(50)
    assert (worker.items, worker.state) == ([0, 1], RunState.PAUSED)
    worker.resume()
    wait_for(lambda: len(worker.items) > 100)


def test_pace_holds_items_back_until_it_is_lifted(worker, qtbot):
    worker.pace = 1000
    worker.start(counting())
    wait_for(lambda: worker.items)
    qtbot.wait(50)
    assert worker.items == [0]
    worker.pace = 0
    wait_for(lambda: len(worker.items) > 100)


def test_a_generator_waits_for_a_gui_that_does_not_listen(worker):
    made = []
    worker.start(counting(made))
    while len(made) < 5000:
        time.sleep(0.01)
    time.sleep(0.05)
    assert len(made) == 5000


def test_replaced_jobs_deliver_nothing_and_do_not_pile_up(worker, qtbot):
    gate = threading.Event()

    def stuck(name):
        gate.wait()
        yield name

    for number in range(20):
        worker.start(stuck(number))
    assert len(worker_threads()) <= 3
    with qtbot.waitSignal(worker.finished):
        gate.set()
    assert worker.items == [19]


def test_cancel_answers_at_once_and_closes_the_generator(worker):
    closed = threading.Event()

    def endless():
        try:
            yield from counting()
        finally:
            closed.set()

    worker.start(endless())
    wait_for(lambda: worker.items)
    worker.cancel()
    assert worker.state is RunState.IDLE
    wait_for(closed.is_set)


def test_an_error_arrives_after_the_items_before_it(worker, qtbot):
    with qtbot.waitSignal(worker.failed) as caught:
        worker.start(1 // number for number in (1, 0))
    assert worker.items == [1]
    assert isinstance(caught.args[0], ZeroDivisionError)
