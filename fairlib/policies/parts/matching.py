"""Who takes what from shared lines. The simulator and the live dispatcher both decide here.

A worker who comes free takes the type with the greatest weight × age of its oldest task × pull.
A task that finds several workers idle takes the least cost + price × recent workload.
Where several of both are there at once, the type with the greatest claim chooses first.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fairlib.policies.parts import shortlists
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.state import INSTANT, NOBODY, NOTHING, ONE, Bits, Skills, State
from fairlib.tables import Floats
from fairlib.team import Team

# Where tasks wait and who chooses: in workers' queues; or in lines, for the worker idle longest,
# for the cheapest idle worker, by a score of each match, or by a table.
ON_ARRIVAL, LONGEST_IDLE, CHEAPEST, BY_SCORE, BY_TABLE = range(5)


class LineRule(NamedTuple):
    """How tasks in shared lines meet workers."""

    kind: int
    head_start: Floats  # workers × types
    urgency: Floats  # by type: a fixed factor on its wait
    pull: Floats  # workers × types
    cost: Floats  # types × workers
    hold: Floats  # workers × types: the least length of a line from which the worker takes
    workload_price: float
    by_length: bool  # whether a line's length stands in for its age
    relative: bool
    adapts: bool
    holds: bool  # whether a worker may stay idle beside a task that they can do


def plain_line(team: Team, kind: int) -> LineRule:
    """Return the rule "oldest task first", and with CHEAPEST "to the least busy worker"."""
    types = len(team.types)
    return LineRule(
        kind=kind,
        head_start=np.zeros(team.means.shape),
        urgency=np.ones(types),
        pull=np.ones(team.means.shape),
        cost=np.zeros(team.means.T.shape),
        hold=np.zeros(team.means.shape),
        workload_price=1.0,
        by_length=False,
        relative=False,
        adapts=False,
        holds=kind in (BY_SCORE, BY_TABLE),
    )


def line_array(table: Floats) -> Floats:
    """Return a table as a `LineRule` holds it: writable, in C order, 0 where not qualified."""
    return np.array(np.nan_to_num(table), float, order="C")


@step
def recent_workload(worker: Any, now: float) -> float:
    """Return a free worker's time serving over time present, with the past fading."""
    return worker.recent_work / (now - worker.recent_origin + INSTANT)


@step
def _claim(rule: LineRule, state: State, i: Any, j: Any, now: float) -> float:
    age = now + rule.head_start[i, j] - state.queues[j].oldest  # −∞ for an empty line
    if rule.by_length and state.queues[j].length:
        age = np.float64(state.queues[j].length)
    return age * state.types[j].weight * rule.pull[i, j]


@step
def _cost(rule: LineRule, state: State, i: Any, j: Any, now: float) -> float:
    return rule.cost[j, i] + rule.workload_price * recent_workload(state.workers[i], now)


@step
def _lowest(word: Any, bits: Any) -> Any:
    """Return the first worker in one word of a set."""
    return np.uint32(64 * word + np.uint32(trailing_zeros(bits)))  # type: ignore[call-arg]


@step
def best_type(rule: LineRule, skills: Skills, state: State, i: Any, now: float) -> int:
    """Return the line from which worker i takes a task, or NOTHING."""
    best, greatest = NOTHING, -np.inf
    for e in range(skills.first[i], skills.first[i + 1]):
        j = skills.task_type[e]
        claim = _claim(rule, state, i, j, now)
        best = j if claim > greatest else best
        greatest = max(greatest, claim)
    return best


@step
def best_worker(rule: LineRule, skills: Skills, state: State, j: Any, now: float) -> int:
    """Return the idle worker who takes a new task of type j, or NOBODY."""
    run, record = state.run[0], state.types[j]
    if len(state.workers) >= shortlists.FROM_WORKERS:
        if now > run.listed_until or run.reviews >= shortlists.REVIEWS:
            shortlists.renew(rule, skills, state, now)
        best, least = _cheapest(rule, state, state.shortlist, j, now)
        record.lookups += 1
        if least < record.threshold:
            return best
        record.misses += 1
    return _cheapest(rule, state, skills.qualified, j, now)[0]


@step
def _cheapest(rule: LineRule, state: State, among: Bits, j: Any, now: float) -> tuple[int, float]:
    best, least = NOBODY, np.inf
    for word in range(np.uint32(len(state.idle))):
        candidates = state.idle[word] & among[j, word]
        while candidates:
            i = _lowest(word, candidates)
            candidates &= candidates - ONE
            cost = _cost(rule, state, i, j, now)
            best = i if cost < least else best
            least = min(least, cost)
    return best, least


@step
def any_pair(skills: Skills, state: State) -> bool:
    """Return whether some idle worker can do some waiting task."""
    for j in range(len(state.types)):
        if not state.queues[j].length:
            continue
        for word in range(len(state.idle)):
            if state.idle[word] & skills.qualified[j, word]:
                return True
    return False


@step
def best_pair(rule: LineRule, skills: Skills, state: State, now: float) -> int:
    """Return the next match of all those possible, as type × workers + worker; or NOTHING."""
    best, greatest = NOTHING, -np.inf
    for j in range(len(state.types)):
        if not state.queues[j].length:
            continue
        claim, least, worker = -np.inf, np.inf, NOBODY
        for word in range(len(state.idle)):
            candidates = state.idle[word] & skills.qualified[j, word]
            while candidates:
                i = _lowest(word, candidates)
                candidates &= candidates - ONE
                if state.queues[j].length < rule.hold[i, j]:
                    continue
                claim = max(claim, _claim(rule, state, i, j, now))
                cost = _cost(rule, state, i, j, now)
                if rule.kind == LONGEST_IDLE:
                    cost = rule.cost[j, i] + state.workers[i].free_at
                if cost < least:
                    worker, least = i, cost
        if claim > greatest:
            best, greatest = j * len(state.workers) + worker, claim
    return best


@step
def last_resort(skills: Skills, state: State) -> int:
    """Return a match that may not be held back, as `best_pair` does; or NOTHING.

    A task can be held for a worker who is busy. Once all who could take it are idle, nobody is
    left to wait for, and the quickest of them takes it.
    """
    for j in range(len(state.types)):
        if not state.queues[j].length:
            continue
        idle, quickest, least = 0, 0, np.inf
        for i in range(len(state.workers)):
            worker, mean = state.workers[i], skills.mean[j, i]
            if mean < np.inf and worker.on_duty and not worker.occupied:
                idle += 1
                quickest, least = i if mean < least else quickest, min(least, mean)
        if 0 < idle == state.types[j].staff:
            return j * len(state.workers) + quickest
    return NOTHING
