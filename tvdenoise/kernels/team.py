"""Shares the calls of a compiled function among threads that stay awake between them.

Waking a thread through Python takes as long as a few epochs of a small picture. So helpers wait in
compiled code, for about a millisecond, and take their tasks from a board in memory. Cores are
seldom equally fast, so a task waits only for those that it needs, and the faster core takes more.
With Python's own pool and events, a whole call on 0.25 megapixels takes 1.4 to 1.5 times as long.
"""

import ctypes
import functools
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from tvdenoise.kernels import jit, native, threads
from tvdenoise.kernels.native import INT64

# Tasks are numbered on and on. The board counts those taken, posted and done; then it holds the
# addresses of the function and of the present plan's table, and the arguments that its tasks share.
_TAKEN, _POSTED, _DONE, _FUNCTION, _TABLE, _SHARED = range(6)
# Helpers outlast a plan, so they pass this many to every function. C lets it ignore the last ones.
_MOST_SHARED = 18
# A task's line in a table: its own three arguments, the lines that it waits for, and a flag.
_OWN, _AFTER, _FINISHED, _COLUMNS = range(3), range(3, 5), 5, 6
_PATIENCE = 4000
# Handing work to a thread that is awake costs about as much as so many samples.
_SAMPLES_PER_THREAD = 30_000
_TASKS_PER_THREAD = 8


class Task(NamedTuple):
    """A call of function(the address of `items`, their number, `tag`, *shared)."""

    items: np.ndarray
    """Contiguous, of int64."""
    tag: int = 0
    after: tuple[int, ...] = ()
    """The places in the plan of up to two earlier tasks, which must have finished."""


class Plan:
    """Tasks, in the order in which they are taken. It can be run any number of times."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.items = sum(len(task.items) for task in tasks)
        self.calls = [(task.items.ctypes.data, len(task.items), task.tag) for task in tasks]

    @functools.cached_property
    def table(self) -> np.ndarray:
        """The last task comes first, after a finished line 0 that stands for no task."""
        table = np.zeros((1 + len(self.tasks), _COLUMNS), np.int64)
        table[0, _FINISHED] = 1
        for line, task, call in zip(table[:0:-1], self.tasks, self.calls, strict=True):
            own = *call, *(len(self.tasks) - place for place in task.after)
            line[: len(own)] = own
        return table


def at_once(*sequences: np.ndarray) -> Plan:
    """A task for each sequence of items, none of which waits."""
    return Plan([Task(np.ascontiguousarray(items, np.int64)) for items in sequences])


@functools.lru_cache(8)
def bands(height: int, threads: int) -> Plan:
    """All rows of a picture. Bands that run at once lie far apart, since threads that are the first
    to write to the same huge page would each clear it."""
    count = 1 if threads == 1 else _TASKS_PER_THREAD
    parts = np.array_split(np.arange(height), count * threads)
    return at_once(*(part for turn in range(count) for part in parts[turn::count]))


def workers_for(samples: int, threads: int) -> int:
    return min(threads, samples // _SAMPLES_PER_THREAD)


class _Team(threading.local):
    def __init__(self) -> None:
        self.board = np.zeros(_SHARED + _MOST_SHARED, np.int64)
        self.helpers: list[Future[None]] = []


_team = _Team()


def run(function: Any, shared: Sequence[int], plan: Plan, workers: int) -> None:
    if (helpers := min(workers, len(plan.calls)) - 1) < 1:
        for call in plan.calls:
            function(*call, *shared)
        return
    work, board, table = _compiled(), _team.board, plan.table.copy()
    address = ctypes.cast(function, ctypes.c_void_p).value or 0
    board[_FUNCTION : _SHARED + len(shared)] = address, table.ctypes.data, *shared
    threads.pool_wanted.value = 0
    awake = [helper for helper in _team.helpers if not helper.done()]
    _team.helpers = awake + threads.submit(functools.partial(work, board, 0), helpers - len(awake))
    work(board, len(plan.calls))


@functools.cache
def _compiled() -> Any:
    compiled = native.function(f"team {jit.fingerprint('kernels')}", [INT64] * 4, _emit)
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    more = ctypes.cast(give_way, ctypes.c_void_p).value, ctypes.addressof(threads.pool_wanted)
    return lambda board, count: compiled(board.ctypes.data, count, *more)


def _emit(builder: ir.IRBuilder, *arguments: ir.Value) -> None:
    """A caller posts `count` tasks, and works until all are done. A helper posts none, and works
    until it has long been idle or its thread is `wanted`."""
    board, count, give_way, wanted = arguments

    def at(address: ir.Value, index: Any = 0) -> ir.Value:
        offset = INT64(index) if isinstance(index, int) else index
        return builder.gep(builder.inttoptr(address, INT64.as_pointer()), [offset])

    def read(address: ir.Value, index: Any = 0) -> ir.Value:
        return builder.load_atomic(at(address, index), "seq_cst", 8)

    def line(number: ir.Value) -> ir.Value:
        return builder.add(read(board, _TABLE), builder.mul(number, INT64(8 * _COLUMNS)))

    def call(address: ir.Value, *values: ir.Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INT64] * len(values))
        builder.call(builder.inttoptr(address, kind.as_pointer()), values)

    idle = builder.alloca(INT64)
    builder.store(INT64(0), idle)
    builder.atomic_rmw("add", at(board, _POSTED), count, "seq_cst")
    look, take, queue, hold, work, rest, wait, end = (
        builder.append_basic_block() for _ in range(8)
    )
    builder.branch(look)
    with builder.goto_block(look):
        taken, posted = read(board, _TAKEN), read(board, _POSTED)
        builder.cbranch(builder.icmp_signed("<", taken, posted), take, rest)
    with builder.goto_block(take):
        after = builder.add(taken, INT64(1))
        claim = builder.cmpxchg(at(board, _TAKEN), taken, after, "seq_cst", "seq_cst")
        builder.cbranch(builder.extract_value(claim, 1), queue, look)
    with builder.goto_block(queue):
        # Until this task is done, no other plan can be posted.
        task = line(builder.sub(posted, taken))
        needed = (read(line(read(task, column)), _FINISHED) for column in _AFTER)
        builder.cbranch(builder.trunc(builder.and_(*needed), ir.IntType(1)), work, hold)
    with builder.goto_block(hold):
        call(give_way)
        builder.branch(queue)
    with builder.goto_block(work):
        common = (read(board, _SHARED + index) for index in range(_MOST_SHARED))
        call(read(board, _FUNCTION), *(read(task, column) for column in _OWN), *common)
        builder.atomic_rmw("add", at(task, _FINISHED), INT64(1), "seq_cst")
        builder.atomic_rmw("add", at(board, _DONE), INT64(1), "seq_cst")
        builder.store(INT64(0), idle)
        builder.branch(look)
    with builder.goto_block(rest):
        turns = builder.add(builder.load(idle), INT64(1))
        builder.store(turns, idle)
        finished = builder.icmp_signed("==", read(board, _DONE), posted)
        dismissed = builder.or_(
            builder.icmp_signed(">", turns, INT64(_PATIENCE)),
            builder.icmp_signed("!=", read(wanted), INT64(0)),
        )
        leads = builder.icmp_signed(">", count, INT64(0))
        builder.cbranch(builder.select(leads, finished, dismissed), end, wait)
    with builder.goto_block(wait):
        call(give_way)
        builder.branch(look)
    builder.position_at_end(end)
