"""Count what becomes of tasks, and how the workers' time is spent."""

from typing import Any

import numpy as np

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.state import State, presence_until, work_until
from fairlib.simulation.events.arrays import Terms, Timetable
from fairlib.simulation.kernel import Layout, wait_bin
from fairlib.simulation.results.outcome import SERVED, UNSERVED, Totals


@step
def _add(total: Any, fate: int, wait: float, mean: float, duration: float, in_time: bool) -> None:
    total.tasks[fate] += 1
    if fate < UNSERVED:
        total.wait += wait
        total.relative_wait += wait / mean
        total.service += duration
        total.in_time += in_time


@step
def count_task(
    layout: Layout,
    terms: Terms,
    totals: Totals,
    task: Any,
    fate: int,
    wait: float,
    mean: float,
    worker: Any,
    duration: float,
) -> None:
    """Count a task whose wait has ended, unless it came in the warm-up."""
    if task.number < 0:
        return
    j, in_time = task.task_type, fate == SERVED and wait <= terms.within
    _add(totals.by_type[j], fate, wait, mean, duration, in_time)
    _add(totals.by_interval[task.row], fate, wait, mean, duration, in_time)
    if fate < UNSERVED:
        totals.bins[fate, j, wait_bin(wait * layout.type_scale[j])] += 1
    if len(totals.records):
        record = totals.records[task.number]
        record.arrival, record.task_type, record.draw = task.arrival, j, task.draw
        record.patience, record.fate = task.deadline - task.arrival, fate
        record.wait = np.nan if fate >= UNSERVED else wait
        record.worker, record.duration = worker, duration if fate == SERVED else np.nan


@step
def count_time(timetable: Timetable, state: State, totals: Totals, now: float) -> None:
    """Credit the present interval with the work and presence since the last call."""
    run, work, presence = state.run[0], 0.0, 0.0
    for i in range(len(state.workers)):
        work += work_until(state.workers[i], now)
        presence += presence_until(state.workers[i], now)
    if run.counting:
        time = totals.time[timetable.reported_as[run.row]]
        time.work += work - run.settled_work
        time.presence += presence - run.settled_presence
        time.passed += now - run.settled_at
    run.settled_at, run.settled_work, run.settled_presence = now, work, presence
