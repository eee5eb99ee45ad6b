"""Build a rule on arrival: a function from (rule, view, task) to the edge that gets the task.

Most rules give each edge a key or a weight, as a function of (rule, view, edge, worker, now).
A rule is asked only while some qualified worker is on duty.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.edges import Indices
from fairlib.policies.parts.readings import busy_time_if_always_present, idle_time, on_duty
from fairlib.tables import Floats

TIE = 1e-9  # of an estimate: sums of the same estimates in another order are still a tie
TO_RANDOM, TO_FIRST, TO_LEAST_BUSY, TO_LONGEST_IDLE = range(4)
NO_EDGE = -1


class Rule(NamedTuple):
    """A rule on arrival, with its parameters by edge."""

    kind: int  # its place in CHOOSERS
    estimate: Floats  # what a task is thought to add to the backlog
    numbers: Floats  # edges × 2: the rule's own
    guide: Indices  # types × cells, for a rule that draws by fixed shares
    ties: int


class Arrival(NamedTuple):
    """A task to assign to one of the edges from `first` up to `last`."""

    task_type: Any
    first: Any
    last: Any
    draw: float
    now: float


class Chooser(NamedTuple):
    """A rule's compiled function."""

    kind: int
    choose: Any
    reads_queues: bool  # the kernel keeps lists of tasks only then, and reading is what trims them


CHOOSERS: dict[int, Chooser] = {}


def chooser(choose: Any, reads_queues: bool = True) -> Chooser:
    """Register a rule's function with the engines."""
    # The number is in machine code and in saved runs, so it must not follow the order of imports.
    kind = zlib.crc32(choose.__name__.encode())
    CHOOSERS[kind] = Chooser(kind, step(choose), reads_queues)
    return CHOOSERS[kind]


def least(*, reads_queues: bool = True, seldom_ties: bool = False) -> Callable[[Any], Chooser]:
    """Make a rule of a key: the least wins. If all keys are infinite, the task waits in line."""

    def build(function: Any) -> Chooser:
        key = step(function)

        def choose(rule: Rule, view: Any, task: Arrival) -> Any:
            lowest = runner_up = np.inf
            best = np.uint32(task.first)
            for e in range(task.first, task.last):
                i = view.worker_of[e]
                own = key(rule, view, e, i, task.now) if on_duty(view, i, task.now) else np.inf
                best = np.uint32(e) if own < lowest else best
                runner_up = min(runner_up, max(lowest, own))
                view.keys[e], lowest = own, min(lowest, own)
            if lowest == np.inf:
                return NO_EDGE
            limit = lowest + TIE * rule.estimate[task.first]
            if seldom_ties and runner_up > limit:  # only then does it pay to look first
                return best
            return _break_tie(rule, view, task, limit)

        choose.__name__ = function.__name__
        return chooser(choose, reads_queues)

    return build


def weighted(*, reads_queues: bool = True) -> Callable[[Any], Chooser]:
    """Make a rule of a weight above 0: each edge is drawn in proportion to it."""

    def build(function: Any) -> Chooser:
        weight = step(function)

        def choose(rule: Rule, view: Any, task: Arrival) -> Any:
            total = 0.0
            for e in range(task.first, task.last):
                i = view.worker_of[e]
                if on_duty(view, i, task.now):
                    total += weight(rule, view, e, i, task.now)
                view.keys[e] = total
            return draw_edge(view.keys, task)

        choose.__name__ = function.__name__
        return chooser(choose, reads_queues)

    return build


@step
def draw_edge(running_total: Floats, task: Arrival) -> Any:
    """Draw an edge in proportion to its weight, given the running total of the weights."""
    target, edge = task.draw * running_total[np.uint32(task.last - 1)], np.int64(task.first)
    for e in range(task.first, task.last):
        edge += running_total[e] <= target
    return np.uint32(min(edge, task.last - 1))


@step
def _break_tie(rule: Rule, view: Any, task: Arrival, limit: float) -> Any:
    count = np.uint32(0)
    for e in range(task.first, task.last):
        view.ties[count] = e  # the next overwrites it unless it is within the limit: no branch
        count = np.uint32(count + (view.keys[e] <= limit))
    if rule.ties == TO_RANDOM:
        return view.ties[np.uint32(task.draw * count)]
    return _preferred(rule, view, count, task.now)


@step
def _preferred(rule: Rule, view: Any, count: Any, now: float) -> Any:
    best, lowest = view.ties[0], np.inf
    if rule.ties == TO_FIRST:
        return best
    for k in range(count):
        i = view.worker_of[view.ties[k]]
        if rule.ties == TO_LEAST_BUSY:
            key = busy_time_if_always_present(view, i, now)
        else:
            key = -idle_time(view, i, now)
        if key < lowest:
            best, lowest = view.ties[k], key
    return best
