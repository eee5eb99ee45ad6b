"""The rival rules that assign on arrival. docs/compendium/rivals.md has their sources."""

from functools import partial
from typing import Any

import numpy as np

from fairlib.policies.parts import choosing
from fairlib.policies.parts.choosing import Arrival, Chooser, Rule, chooser, least
from fairlib.policies.parts.method import Method, Numbers, Rules, named, on_arrival
from fairlib.policies.parts.readings import backlog, idle_time, is_busy, on_duty, unfinished
from fairlib.tables import Floats
from fairlib.team import Team

TIES = {
    "random": choosing.TO_RANDOM,
    "fastest": choosing.TO_RANDOM,  # among the equally fast
    "least busy": choosing.TO_LEAST_BUSY,
    "longest idle": choosing.TO_LONGEST_IDLE,
}
ANY_TIES, FASTEST_FIRST = tuple(TIES), ("fastest", "random", "least busy", "longest idle")
TO_THE_FASTEST = 1e-6  # of a mean: too little to decide anything but a tie
BY_WORKER = Numbers("worker")
NEXT_DRAW = 69_069  # the multiplier of a congruential generator, for a draw's 32 bits


def _linear(team: Team, key: Chooser, slope: Any, offset: Any, ties: str) -> Method:
    """Lay out a key of the form slope × reading + offset."""
    offset = offset + TO_THE_FASTEST * team.means if ties == "fastest" else offset
    method = on_arrival(team, key, slope, offset)
    return method._replace(rule=method.rule._replace(ties=TIES[ties]))


@least()
def fewest_tasks(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Count the unfinished tasks."""
    return rule.numbers[e, 0] * unfinished(view, i, now) + rule.numbers[e, 1]


@named("Shortest queue", costs=BY_WORKER, ties=ANY_TIES)
def _shortest_queue(team: Team, rules: Rules, costs: Floats, ties: str) -> Method:
    return _linear(team, fewest_tasks, costs, 0.0, ties)


@least()
def least_backlog(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Weigh the backlog."""
    return rule.numbers[e, 0] * backlog(view, i, now) + rule.numbers[e, 1]


@named("Shortest expected delay", costs=BY_WORKER)
def _shortest_expected_delay(team: Team, rules: Rules, costs: Floats) -> Method:
    return on_arrival(team, least_backlog, costs, costs * team.means)


@named("MinDrift", costs=BY_WORKER, ties=FASTEST_FIRST)
def _min_drift(team: Team, rules: Rules, costs: Floats, ties: str) -> Method:
    return _linear(team, least_backlog, costs * team.means, 0.0, ties)


@least()
def longest_idle_or_least_backlog(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Prefer whoever is idle longest, and if all are busy, the least backlog."""
    return backlog(view, i, now) - idle_time(view, i, now)


@named("Longest idle")
def _longest_idle(team: Team, rules: Rules) -> Method:
    return on_arrival(team, longest_idle_or_least_backlog)


@least()
def idle_or_least_delay(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Prefer the idle, whose numbers are their keys, to the busy by their expected delay."""
    delay = rule.numbers[e, 0] * (backlog(view, i, now) + rule.estimate[e])
    return delay if is_busy(view, i, now) else rule.numbers[e, 1]


@named("Never queue", costs=BY_WORKER, ties=ANY_TIES)
def _never_queue(team: Team, rules: Rules, costs: Floats, ties: str) -> Method:
    return _linear(team, idle_or_least_delay, costs, -np.nanmax(team.means), ties)


@least(reads_queues=False)
def idle_or_anyone(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Prefer the idle, whose numbers are their keys. The busy all tie."""
    return 0.0 if is_busy(view, i, now) else rule.numbers[e, 1]


@named("Join the idle queue", ties=("random", "fastest"))
def _join_the_idle_queue(team: Team, rules: Rules, ties: str) -> Method:
    return _linear(team, idle_or_anyone, 0.0, -np.nanmax(team.means), ties)


@chooser
def shortest_of_d(rule: Rule, view: Any, task: Arrival) -> Any:
    """Draw d workers on duty, with replacement, and take the first with the fewest tasks."""
    count = 0
    for e in range(task.first, task.last):
        view.ties[count] = e
        count += on_duty(view, view.worker_of[e], task.now)
    best, fewest, draw = view.ties[0], np.inf, task.draw
    for _ in range(int(rule.numbers[task.first, 0])):
        edge, draw = view.ties[int(draw * count)], draw * NEXT_DRAW % 1.0
        tasks = unfinished(view, view.worker_of[edge], task.now)
        if tasks < fewest:
            best, fewest = edge, tasks
    return best


@named("Power of d", d=(2, 1, 3, 4, 5, 6, 7, 8))
def _power_of_d(team: Team, rules: Rules, d: int) -> Method:
    return on_arrival(team, shortest_of_d, d)


@partial(chooser, reads_queues=False)
def next_in_turn(rule: Rule, view: Any, task: Arrival) -> Any:
    """Give each type's tasks to its workers in turn, and pass over those who are away."""
    while True:
        edge = task.first + view.memory[task.task_type] % (task.last - task.first)
        view.memory[task.task_type] += 1
        if on_duty(view, view.worker_of[edge], task.now):
            return edge


@named("Round robin")
def _round_robin(team: Team, rules: Rules) -> Method:
    return on_arrival(team, next_in_turn)
