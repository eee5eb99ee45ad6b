"""The compiled inner loops: arrive, assign, tally.

Each worker serves in order of arrival, so a task's start is known once it is assigned and no
event list is needed.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from fairlib.compiling import compiled
from fairlib.policies.own import Situation as Situation  # released here
from fairlib.policies.parts.choosing import CHOOSERS, Arrival, Rule
from fairlib.policies.parts.compiling import entry, step
from fairlib.policies.parts.edges import Indices, Records
from fairlib.policies.parts.readings import supplies
from fairlib.tables import Floats, Ints

EXPONENTIAL, QUANTILES, SAMPLES = range(3)
QUANTILES_PER_UNIT = 128  # of the square root of the exponential draw
# Waits are counted in 32 bins per doubling, from 2^-16 to 2^32 of the type's service time.
BIN_SHIFT, FIRST_BIN, BINS = 47, (1023 - 16) * 32, 48 * 32

# A worker's unfinished tasks lie in a ring of slots, from head to tail. The slot at the tail
# never ends and stands for idleness, which spares the loops a branch they could not predict.
WORKER = np.dtype(
    [
        ("free_at", "f8"),
        ("work", "f8"),  # true durations of all tasks assigned
        ("promised", "f8"),  # estimates of all tasks since the worker was last idle
        ("base", "u4"),
        ("mask", "u4"),
        ("head", "u4"),
        ("tail", "u4"),
    ]
)
SLOT = np.dtype([("starts", "f8"), ("ends", "f8"), ("estimate", "f8"), ("promised", "f8")])
TOTAL = np.dtype([("tasks", "i8"), ("wait", "f8"), ("service", "f8")])


class Layout(NamedTuple):
    """A team by edge. Type j owns edges first[j] to first[j + 1]."""

    first: Indices
    worker: Indices
    mean: Floats
    mean_gap: float
    type_cumulative: Floats
    type_guide: Indices
    type_scale: Floats  # 1 / a typical service time
    service: int
    table: Floats  # quantiles or samples of mean 1
    table_range: Ints  # edges × (start, size)


class Queues(NamedTuple):
    """The workers, the slots from which their rings are cut, and what every rule's view has."""

    workers: Records
    slots: Records
    worker_of: Indices
    keys: Floats
    ties: Indices
    memory: Ints


class Tasks(NamedTuple):
    """A block of tasks: their draws, then what became of them."""

    logs: Floats  # tasks × (gap, size): logarithms of uniforms, so minus exponentials
    uniforms: Floats  # tasks × (type, choice)
    time: Floats
    task_type: Indices
    edge: Indices
    wait: Floats
    duration: Floats


@compiled
def spread(bits: Indices, tasks: Tasks) -> None:
    """Turn 32 random bits at a time into uniforms inside (0, 1), four for each task."""
    for k in range(len(tasks.time)):
        for side in range(2):
            tasks.logs[k, side] = (bits[4 * k + side] + 0.5) * 2.0**-32
            tasks.uniforms[k, side] = (bits[4 * k + 2 + side] + 0.5) * 2.0**-32


@compiled
def arrive(layout: Layout, tasks: Tasks, clock: float) -> None:
    """Turn the draws into arrival times after `clock`, and types."""
    cumulative, guide = layout.type_cumulative, layout.type_guide
    for k in range(len(tasks.time)):
        clock -= tasks.logs[k, 0] * layout.mean_gap
        draw = tasks.uniforms[k, 0]
        j = guide[np.uint32(draw * len(guide))]
        while cumulative[j] <= draw:
            j = np.uint32(j + 1)
        tasks.time[k], tasks.task_type[k] = clock, j


@compiled
def shaped(service: int, table: Floats, start: int, length: int, draw: float) -> float:
    """Map an exponential draw to the same quantile of a service time of mean 1."""
    if service == SAMPLES:
        return table[start + min(int(-np.expm1(-draw) * length), length - 1)]
    place = np.sqrt(draw) * QUANTILES_PER_UNIT
    node = min(int(place), length - 2)
    return table[start + node] + (place - node) * (table[start + node + 1] - table[start + node])


@step
def _serve(layout: Layout, tasks: Tasks, k: Any, edge: Any, worker: Any) -> float:
    size, now = -tasks.logs[k, 1], tasks.time[k]
    if layout.service != EXPONENTIAL:
        start, length = layout.table_range[edge, 0], layout.table_range[edge, 1]
        size = shaped(layout.service, layout.table, start, length, size)
    begins, duration = max(now, worker.free_at), size * layout.mean[edge]
    worker.free_at = begins + duration
    worker.work += duration
    tasks.edge[k], tasks.wait[k], tasks.duration[k] = edge, begins - now, duration
    return begins


@step
def _running(worker: Any, slots: Records, now: float) -> Any:
    """Pass over the worker's tasks that have ended, and return the slot of the next."""
    base, mask, head = worker.base, worker.mask, worker.head
    head = (head + np.uint32(slots[base + head].ends <= now)) & mask
    while slots[base + head].ends <= now:
        head = (head + np.uint32(1)) & mask
    worker.head = head
    return slots[base + head]


@step
def _enqueue(worker: Any, slots: Records, starts: float, estimate: float) -> bool:
    """List the task just served. Return whether the worker's ring is now full."""
    slot = slots[worker.base + worker.tail]
    was_busy = worker.head != worker.tail  # a factor, since a branch here is unpredictable
    worker.promised = worker.promised * was_busy + estimate
    slot.starts, slot.ends, slot.estimate = starts, worker.free_at, estimate
    worker.tail = (worker.tail + np.uint32(1)) & worker.mask
    idle = slots[worker.base + worker.tail]
    idle.starts, idle.ends, idle.estimate = 0.0, np.inf, 0.0
    idle.promised = slot.promised = worker.promised
    return (worker.tail + np.uint32(1)) & worker.mask == worker.head


@supplies(Queues)
def on_duty(queues: Any, i: Any, now: float) -> Any:
    return True


@supplies(Queues)
def all_on_duty(queues: Any, j: Any, now: float) -> Any:
    return True


@supplies(Queues)
def is_live(queues: Any, i: Any, now: float) -> Any:
    return False


@supplies(Queues)
def is_busy(queues: Any, i: Any, now: float) -> Any:
    return queues.workers[i].free_at > now


@supplies(Queues)
def idle_time(queues: Any, i: Any, now: float) -> Any:
    return max(0.0, now - queues.workers[i].free_at)


@supplies(Queues)
def until_free(queues: Any, i: Any, now: float) -> Any:
    return queues.workers[i].free_at - now


@supplies(Queues)
def busy_time(queues: Any, i: Any, now: float) -> Any:
    return _busy_time(queues.workers[i], now)


@supplies(Queues)
def busy_time_if_always_present(queues: Any, i: Any, now: float) -> Any:
    return _busy_time(queues.workers[i], now)


@step
def _busy_time(worker: Any, now: float) -> float:
    return worker.work - max(0.0, worker.free_at - now)


@supplies(Queues)
def unfinished(queues: Any, i: Any, now: float) -> Any:
    worker = queues.workers[i]
    _running(worker, queues.slots, now)
    return np.int64((worker.tail - worker.head) & worker.mask)


@supplies(Queues)
def backlog(queues: Any, i: Any, now: float) -> Any:
    worker = queues.workers[i]
    running = _running(worker, queues.slots, now)
    return worker.promised - running.promised + running.estimate


@supplies(Queues)
def expected_wait(queues: Any, i: Any, now: float) -> Any:
    worker = queues.workers[i]
    running = _running(worker, queues.slots, now)
    left = running.estimate - (now - running.starts)
    return worker.promised - running.promised + max(0.0, left)


@supplies(Queues)
def elapsed(queues: Any, i: Any, now: float) -> Any:
    worker = queues.workers[i]
    return (now - _running(worker, queues.slots, now).starts) * (worker.free_at > now)


# Each variant of `_assign` has its own.
_choose: Any = None
_KEEPS_LISTS = True


def _assign(layout: Layout, rule: Rule, queues: Queues, tasks: Tasks, lo: int, hi: int) -> int:
    for k in range(np.uint32(lo), np.uint32(hi)):
        j = tasks.task_type[k]
        first, last = layout.first[j], layout.first[np.uint32(j + 1)]
        task = Arrival(j, first, last, tasks.uniforms[k, 1], tasks.time[k])
        edge = np.uint32(_choose(rule, queues, task))
        worker = queues.workers[queues.worker_of[edge]]
        starts = _serve(layout, tasks, k, edge, worker)
        if _KEEPS_LISTS and _enqueue(worker, queues.slots, starts, rule.estimate[edge]):
            return np.int64(k) + 1  # type: ignore[return-value]
    return hi


@cache
def assigner(kind: int) -> Any:
    """Return a rule's loop. It assigns tasks lo to hi, and stops early only if a ring is full."""
    rule = CHOOSERS[kind]
    return entry(_assign, str(kind), _choose=rule.choose, _KEEPS_LISTS=rule.reads_queues)


@compiled
def widen(workers: Records, slots: Records) -> bool:
    """Move each full ring to one twice its size. Return False if the slots have run out."""
    for i in range(len(workers)):
        worker = workers[i]
        if (worker.tail + 1) & worker.mask == worker.head:
            size, base = worker.mask + 1, 0
            for other in range(len(workers)):
                base = max(base, workers[other].base + workers[other].mask + 1)
            if base + 2 * size > len(slots):
                return False
            for k in range(size):
                slots[base + k] = slots[worker.base + ((worker.head + k) & worker.mask)]
            worker.base, worker.mask, worker.head, worker.tail = base, 2 * size - 1, 0, size - 1
    return True


@step
def accept(layout: Layout, queues: Queues, tasks: Tasks, k: int, edge: int) -> bool:
    """Give task k to an edge's worker. Return whether that worker's ring is now full."""
    worker = queues.workers[layout.worker[edge]]
    starts = _serve(layout, tasks, k, edge, worker)
    return _enqueue(worker, queues.slots, starts, layout.mean[edge])


@njit(inline="always")
def wait_bin(scaled_wait: float) -> Any:
    """Return a wait's place in the histogram. A float's leading bits are a logarithmic scale."""
    bits: Any = np.float64(scaled_wait).view(np.int64)
    place = (bits >> BIN_SHIFT) - FIRST_BIN
    return np.uint32(min(max(place, 0), BINS - 1))


@compiled
def tally(layout: Layout, tasks: Tasks, lo: int, hi: int, totals: Records, bins: Any) -> None:
    """Add tasks lo to hi to the totals by edge and the histogram of waits by type."""
    for k in range(np.uint32(lo), np.uint32(hi)):
        total, wait, j = totals[tasks.edge[k]], tasks.wait[k], tasks.task_type[k]
        total.tasks += 1
        total.wait += wait
        total.service += tasks.duration[k]
        bins[j, wait_bin(wait * layout.type_scale[j])] += 1
