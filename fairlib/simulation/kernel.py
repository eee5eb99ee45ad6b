"""The compiled inner loops: arrive, assign, tally.

Each worker serves in order of arrival, so a task's start is known once it is assigned and no
event list is needed. All functions stay in this file: Numba's cache does not notice changes
in another.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from fairlib.tables import Floats, Ints

Records = NDArray[np.void]
Indices = NDArray[np.uint32]
compiled = njit(cache=True, nogil=True, error_model="numpy")

ROUTE, FREE_FIRST, SHARED_QUEUE, LEAST_WORK = range(4)
# The rules from here on read the backlog, so they need each worker's list of tasks.
LOOKS_FREE_FIRST, LEAST_WAIT, LONGEST_IDLE, INDEX, CUSTOM = range(4, 9)
EXPONENTIAL, QUANTILES, SAMPLES = range(3)

GUIDE_CELLS = 64
QUANTILES_PER_UNIT = 128  # of the square root of the exponential draw
# Waits are counted in 32 bins per doubling, from 2^-16 to 2^32 of the type's service time.
BIN_SHIFT, FIRST_BIN, BINS = 47, (1023 - 16) * 32, 48 * 32

WORKER = np.dtype(
    [
        ("free_at", "f8"),
        ("work", "f8"),  # true durations of all tasks assigned
        ("started", "f8"),  # the running task's start, end and estimate
        ("ends", "f8"),
        ("estimate", "f8"),
        ("queued", "f8"),  # estimates of the tasks behind it
        ("tasks", "u4"),
        ("head", "u4"),
        ("tail", "u4"),
    ],
    align=True,
)
NODE = np.dtype([("ends", "f8"), ("estimate", "f8"), ("next", "u4")], align=True)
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


class Rule(NamedTuple):
    """A policy by edge."""

    kind: int
    estimate: Floats  # what a task is thought to add to the backlog
    numbers: Floats  # edges × 2: the rule's own
    guide: Indices  # types × cells
    ties_to_first: bool


class Queues(NamedTuple):
    """The workers, and a pool of linked nodes for their waiting tasks."""

    workers: Records
    nodes: Records
    pool: Indices  # the first recycled node (0: none), and the first never used


class Tasks(NamedTuple):
    """A block of tasks: their draws, then what became of them."""

    exponentials: Floats  # tasks × (gap, size)
    uniforms: Floats  # tasks × (type, choice)
    time: Floats
    task_type: Indices
    edge: Indices
    wait: Floats
    duration: Floats


class Situation(NamedTuple):
    """What your own policy sees when a task arrives. It returns a worker's position.

    Attributes
    ----------
    time : float
        Seconds since the run began.
    task_type : int
        Position in `team.types`.
    qualified : ndarray
        Positions in `team.workers` of those who may take the task.
    mean : ndarray
        Each worker's mean seconds for this type; infinite if not qualified.
    backlog : ndarray
        Each worker's unfinished tasks in seconds, at their means, the running one in full.
    tasks : ndarray
        Each worker's number of unfinished tasks.
    elapsed, idle, busy : ndarray
        Seconds each worker has spent on the running task, idle since the last, and busy in all.
    draw : float
        This task's uniform random number in [0, 1), the same for every policy.
    """

    time: float
    task_type: int
    qualified: Ints
    mean: Floats
    backlog: Floats
    tasks: Floats
    elapsed: Floats
    idle: Floats
    busy: Floats
    draw: float


@compiled
def arrive(layout: Layout, tasks: Tasks, clock: float) -> None:
    """Turn the draws into arrival times after `clock`, and types."""
    cumulative, guide = layout.type_cumulative, layout.type_guide
    for k in range(len(tasks.time)):
        clock += tasks.exponentials[k, 0] * layout.mean_gap
        draw = tasks.uniforms[k, 0]
        j = guide[np.uint32(draw * len(guide))]
        while cumulative[j] <= draw:
            j = np.uint32(j + 1)
        tasks.time[k], tasks.task_type[k] = clock, j


@compiled
def _size(service: int, table: Floats, start: int, length: int, draw: float) -> float:
    """Map an exponential draw to the same quantile of a service time of mean 1."""
    if service == SAMPLES:
        return table[start + min(int(-np.expm1(-draw) * length), length - 1)]
    place = np.sqrt(draw) * QUANTILES_PER_UNIT
    node = min(int(place), length - 2)
    return table[start + node] + (place - node) * (table[start + node + 1] - table[start + node])


@njit(inline="always")
def _serve(layout: Layout, tasks: Tasks, k: Any, edge: Any, worker: Any) -> None:
    size, now = tasks.exponentials[k, 1], tasks.time[k]
    if layout.service != EXPONENTIAL:
        start, length = layout.table_range[edge, 0], layout.table_range[edge, 1]
        size = _size(layout.service, layout.table, start, length, size)
    begins, duration = max(now, worker.free_at), size * layout.mean[edge]
    worker.free_at = begins + duration
    worker.work += duration
    tasks.edge[k], tasks.wait[k], tasks.duration[k] = edge, begins - now, duration


@njit(inline="always")
def _catch_up(worker: Any, nodes: Records, pool: Indices, now: float) -> None:
    """Drop the worker's tasks that have ended by now."""
    idle = worker.free_at <= now
    if (worker.ends <= now) & (worker.tasks > 1):
        while worker.tasks > 1 and worker.ends <= now:
            index = worker.head
            node = nodes[index]
            worker.started, worker.ends, worker.estimate = worker.ends, node.ends, node.estimate
            worker.tasks -= 1
            worker.queued = worker.queued - node.estimate if worker.tasks > 1 else 0.0
            worker.head, node.next, pool[0] = node.next, pool[0], index
    # Arithmetic, not a branch: whether a worker is idle cannot be predicted.
    worker.tasks *= not idle
    worker.estimate *= not idle


@njit(inline="always")
def _enqueue(worker: Any, nodes: Records, pool: Indices, now: float, estimate: float) -> bool:
    """List the task just served. Return whether the pool is now exhausted."""
    worker.tasks += 1
    if worker.tasks == 1:
        worker.started, worker.ends, worker.estimate = now, worker.free_at, estimate
        return False
    index = pool[0]
    if index:
        pool[0] = nodes[index].next
    else:
        index = pool[1]
        pool[1] += 1
    nodes[index].ends, nodes[index].estimate = worker.free_at, estimate
    if worker.tasks == 2:
        worker.head = index
    else:
        nodes[worker.tail].next = index
    worker.tail = index
    worker.queued += estimate
    return pool[1] == len(nodes)


@njit(inline="always")
def _expected_wait(worker: Any, now: float) -> float:
    return worker.queued + max(0.0, worker.estimate - (now - worker.started))


@njit(inline="always")
def _busy_so_far(worker: Any, now: float) -> float:
    return worker.work - max(0.0, worker.free_at - now)


@njit(inline="always")
def _by_weight(running_total: Floats, first: Any, last: Any, draw: float) -> Any:
    """Pick an edge in proportion to its weight."""
    target, edge = draw * running_total[np.uint32(last - 1)], np.int64(first)
    for e in range(first, last):
        edge += running_total[e] <= target
    return np.uint32(min(edge, last - 1))


@njit(inline="always")
def _by_least(keys: Floats, tied: Indices, first: Any, last: Any, limit: float, draw: float) -> Any:
    """Pick uniformly among the edges whose key is within the limit."""
    count = np.uint32(0)
    for e in range(first, last):
        tied[count] = e
        count = np.uint32(count + (keys[e] <= limit))
    return tied[np.uint32(draw * count)]


def _assigner(kind: int) -> Callable[..., int]:
    """Build the loop for one rule. `kind` is a constant in it, so other branches fall away."""

    def assign(layout: Layout, rule: Rule, queues: Queues, tasks: Tasks, lo: int, hi: int) -> int:
        workers, nodes, pool = queues
        numbers, worker_of = rule.numbers, layout.worker
        keys, tied = np.empty(len(worker_of)), np.empty(len(workers) + 1, np.uint32)
        for k in range(np.uint32(lo), np.uint32(hi)):
            now, j, draw = tasks.time[k], tasks.task_type[k], tasks.uniforms[k, 1]
            first, last = layout.first[j], layout.first[np.uint32(j + 1)]
            if kind == ROUTE:
                edge = rule.guide[j, np.uint32(draw * GUIDE_CELLS)]
                while numbers[edge, 0] <= draw:
                    edge = np.uint32(edge + 1)
            elif kind == FREE_FIRST or kind == LOOKS_FREE_FIRST:  # noqa: SIM109
                total = 0.0
                for e in range(first, last):
                    worker = workers[worker_of[e]]
                    if kind == FREE_FIRST:
                        busy = worker.free_at > now
                    else:
                        _catch_up(worker, nodes, pool, now)
                        busy = _expected_wait(worker, now) > 0
                    total += numbers[e, np.uint32(busy)]
                    keys[e] = total
                edge = _by_weight(keys, first, last, draw)
            else:
                least = np.inf
                for e in range(first, last):
                    worker = workers[worker_of[e]]
                    if kind >= LOOKS_FREE_FIRST:
                        _catch_up(worker, nodes, pool, now)
                    if kind == SHARED_QUEUE:
                        key = worker.free_at - now
                    elif kind == LEAST_WORK:
                        key = _busy_so_far(worker, now)
                    elif kind == LEAST_WAIT:
                        key = _expected_wait(worker, now)
                    elif kind == LONGEST_IDLE:
                        key = min(worker.free_at - now, 0.0) + worker.estimate + worker.queued
                    else:
                        key = numbers[e, 0] * (worker.estimate + worker.queued) + numbers[e, 1]
                    keys[e], least = key, min(least, key)
                if kind == INDEX:
                    total = 0.0
                    for e in range(first, last):
                        total += np.exp(least - keys[e])
                        keys[e] = total
                    edge = _by_weight(keys, first, last, draw)
                else:
                    # Sums of the same estimates in another order are still a tie.
                    limit = least + 1e-9 * rule.estimate[first]
                    edge = _by_least(keys, tied, first, last, limit, draw * (not rule.ties_to_first))
            worker = workers[worker_of[edge]]
            _serve(layout, tasks, k, edge, worker)
            if kind >= LOOKS_FREE_FIRST and _enqueue(worker, nodes, pool, now, rule.estimate[edge]):
                return np.int64(k) + 1  # type: ignore[return-value]
        return hi

    assign.__qualname__ = f"assign_{kind}"  # Numba names cache files and symbols by it
    return compiled(assign)


# Each assigns tasks lo to hi and returns where it stopped: early only if the pool ran out.
ASSIGN = {kind: _assigner(kind) for kind in range(CUSTOM)}


@compiled
def observe(workers: Records, nodes: Records, pool: Indices, now: float, seen: Floats) -> None:
    """Write the rows backlog, tasks, elapsed, idle and busy of a Situation."""
    for i in range(len(workers)):
        worker = workers[i]
        _catch_up(worker, nodes, pool, now)
        seen[0, i], seen[1, i] = worker.estimate + worker.queued, worker.tasks
        seen[2, i] = now - worker.started if worker.tasks else 0.0
        seen[3, i], seen[4, i] = max(0.0, now - worker.free_at), _busy_so_far(worker, now)


@compiled
def accept(layout: Layout, queues: Queues, tasks: Tasks, k: int, edge: int) -> bool:
    """Give task k to an edge's worker. Return whether the pool is now exhausted."""
    worker = queues.workers[layout.worker[edge]]
    _serve(layout, tasks, k, edge, worker)
    return _enqueue(worker, queues.nodes, queues.pool, tasks.time[k], layout.mean[edge])


@compiled
def tally(layout: Layout, tasks: Tasks, lo: int, hi: int, totals: Records, bins: Ints) -> None:
    """Add tasks lo to hi to the totals by edge and the histogram of waits by type."""
    for k in range(np.uint32(lo), np.uint32(hi)):
        total, wait, j = totals[tasks.edge[k]], tasks.wait[k], tasks.task_type[k]
        total.tasks += 1
        total.wait += wait
        total.service += tasks.duration[k]
        # The leading bits of a float are a logarithmic scale.
        bits = np.float64(wait * layout.type_scale[j]).view(np.int64)
        bins[j, np.uint32(min(max((bits >> BIN_SHIFT) - FIRST_BIN, 0), BINS - 1))] += 1
