import heapq
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

TEAM = fl.teleoperation(115_000, kappa=3)
SHIFT, DONE, GIVE_UP, ARRIVE = range(4)


def live_decisions(policy, tasks, schedule):
    """Play a run's tasks and shifts to a dispatcher; return who got each task, and when."""
    now, got, present = 0.0, {}, schedule.present
    line = fl.LineDispatcher(TEAM, policy, clock=lambda: now)
    events = [(task.arrival, ARRIVE, task.Index) for task in tasks.itertuples()]
    events += [(task.arrival + task.patience, GIVE_UP, task.Index) for task in tasks.itertuples()]
    events += [
        (k * schedule.interval, SHIFT, k)
        for k in range(int(tasks.arrival.max() / schedule.interval) + 2)
    ]
    heapq.heapify(events)
    types, durations = tasks.task_type.tolist(), tasks.duration.tolist()

    def start(task, worker):
        if task is not None and worker is not None:
            got[task] = worker, now
            heapq.heappush(events, (now + durations[task], DONE, worker))

    while events:
        now, event, subject = heapq.heappop(events)
        if event == ARRIVE:
            start(subject, line.arrive(subject, types[subject]))
        elif event == DONE:
            start(line.done(subject), subject)
        elif event == GIVE_UP:
            assert line.give_up(subject) == (subject not in got)
        else:
            for worker, there in present.iloc[subject % len(present)].items():
                start(line.rejoin(worker) if there else line.leave(worker), worker)
        for task, worker in line.other_starts():
            start(task, worker)
    return pd.DataFrame(got.values(), got.keys(), ["worker", "start"]).sort_index()


def quickest_for_the_longest_line(match):
    return match.waiting / match.mean + 0.01 * match.idle - match.workload


def slow_only_for_a_long_line(match):
    return -np.inf if match.mean > 2 * match.waiting + 2 else match.age - match.mean


@pytest.mark.parametrize(
    "policy",
    [
        "Fair line",
        "Least busy",
        fl.FairLine("seconds", {"turn_left": 2}),
        fl.Line(quickest_for_the_longest_line),
        fl.Line(slow_only_for_a_long_line),
        fl.PriorityLine({"turn_left": 5}, among_idle="least busy"),
    ],
)
def test_it_decides_as_the_simulator_does(policy):
    # Live messages come one at a time, so only one worker comes or goes at each change.
    there = np.ones((4 * len(TEAM.workers), len(TEAM.workers)), bool)
    for i in range(len(TEAM.workers)):
        there[4 * i + 1 : 4 * i + 4, i] = False
    schedule = fl.Schedule(present=pd.DataFrame(there, columns=TEAM.workers), interval=10)
    options = {"schedule": schedule, "patience": 30, "warmup": 0, "records": True}
    tasks = fl.simulate(TEAM, policy, 0.025, 1, **options).records
    served, live = tasks[tasks.outcome == "served"], live_decisions(policy, tasks, schedule)
    assert 0.8 < len(served) / len(tasks) < 0.99
    assert live.worker.to_dict() == served.worker.to_dict()
    np.testing.assert_allclose(live.start, served.start)


def test_threads_lose_no_task_and_start_none_twice():
    line = fl.LineDispatcher(fl.Team([[1.0], [1.0]], [1]))

    def bring_and_serve(task):
        started, worker = [], line.arrive(task, 0)
        while worker is not None and task is not None:
            started.append(task)
            task = line.done(worker)
        return started

    with ThreadPoolExecutor(8) as pool:
        started = [task for own in pool.map(bring_and_serve, range(1000)) for task in own]
    assert sorted(started) == list(range(1000))
    assert line.waiting == {0: []}


def test_bad_events_name_their_cause_and_change_nothing():
    line = fl.LineDispatcher(fl.Team([[1.0]], [1]))
    assert (line.arrive("first", 0), line.arrive("second", 0)) == (0, None)
    for attempt, cause in [
        (lambda: line.done(0, "second"), "does not have it"),
        (lambda: line.arrive("third", "z"), "Unknown type"),
        (lambda: line.arrive(None, 0), "Name the task"),
        (lambda: line.done("Z"), "Unknown worker"),
        (lambda: fl.LineDispatcher(TEAM, "GTW"), "Unknown line"),
    ]:
        with pytest.raises(fl.InputError, match=cause):
            attempt()
    assert (line.done(0), line.done(0)) == ("second", None)
    with pytest.raises(fl.InputError, match="no running task"):
        line.done(0)
