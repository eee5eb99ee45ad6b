"""The engine's small parts: timers, queues, and each worker's clocks."""

from typing import Any

import numpy as np

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.edges import Records
from fairlib.policies.parts.state import ONE, Skills, State, presence_until


@step
def set_timer(timers: Records, which: Any, time: float) -> None:
    """Set a leaf of a knock-out tree, whose node 1 is the earliest timer; of equals, the first."""
    node, winner = np.uint64(len(timers) // 2 + which), np.uint32(which)
    while node > ONE:
        timers[node].time, timers[node].which = time, winner
        rival = timers[node ^ ONE]
        # Arithmetic, since the processor would guess a branch wrong half of the time.
        beaten = (rival.time < time) | ((rival.time == time) & bool(node & ONE))
        winner = np.uint32(winner + beaten * (rival.which - winner))
        time = min(time, rival.time)
        node >>= ONE
    timers[1].time, timers[1].which = time, winner


@step
def rings_with_another(timers: Records, which: Any) -> bool:
    """Return whether the earliest timer shares its instant."""
    node = np.uint64(len(timers) // 2 + which)
    while node > ONE and timers[node ^ ONE].time > timers[1].time:
        node >>= ONE
    return bool(node > ONE)


@step
def sort_by_arrival(state: State, slots: Records, q: Any) -> None:
    """Put queue q in order. Moved tasks lie in a few sorted runs, so each search starts nearby."""
    s, place = slots[q].next, np.uint32(q)
    while s != q:
        task, following = slots[s], slots[s].next
        if task.previous != q and slots[task.previous].arrival > task.arrival:
            slots[task.previous].next, slots[following].previous = following, task.previous
            while place != q and slots[place].arrival > task.arrival:
                place = slots[place].previous
            while slots[slots[place].next].arrival <= task.arrival:
                place = slots[place].next
            task.previous, task.next = place, slots[place].next
            slots[task.next].previous = slots[place].next = s
        s = following
    state.queues[q].oldest = slots[slots[q].next].arrival


@step
def append(state: State, slots: Records, q: Any, s: Any) -> None:
    """Put slot s at the back of queue q."""
    task, queue, last = slots[s], state.queues[q], slots[q].previous
    task.queue, task.previous, task.next = q, last, q
    slots[last].next = slots[q].previous = s
    queue.length += 1
    queue.backlog += task.estimate
    queue.oldest = slots[slots[q].next].arrival


@step
def remove(state: State, slots: Records, s: Any) -> None:
    """Take slot s out of its queue."""
    task = slots[s]
    queue = state.queues[task.queue]
    slots[task.previous].next, slots[task.next].previous = task.next, task.previous
    queue.length -= 1
    queue.backlog = (queue.backlog - task.estimate) * (queue.length > 0)  # leaves no rounding
    queue.oldest = slots[slots[task.queue].next].arrival


@step
def mark_idle(state: State, i: Any, idle: bool) -> None:
    """Say whether worker i is on duty with nothing to do."""
    word, bit = np.uint32(i >> 6), np.uint64(i & 63)
    state.idle[word] = (state.idle[word] & ~(ONE << bit)) | (np.uint64(idle) << bit)


@step
def come(skills: Skills, state: State, i: Any, now: float) -> None:
    """Put worker i on duty."""
    worker = state.workers[i]
    worker.recent_origin += now - min(now, worker.leaves)  # time away is not time present
    worker.attended = presence_until(worker, now)
    worker.came, worker.leaves, worker.on_duty = now, np.inf, True
    worker.free_at = max(worker.free_at, now)
    for e in range(skills.first[i], skills.first[i + 1]):
        state.types[skills.task_type[e]].staff += 1


@step
def go(skills: Skills, state: State, i: Any, now: float) -> None:
    """Take worker i off duty. They stay until the running task is served."""
    worker = state.workers[i]
    worker.leaves, worker.on_duty = max(now, worker.started + worker.duration), False
    worker.shift_ended = now
    mark_idle(state, i, False)
    for e in range(skills.first[i], skills.first[i + 1]):
        state.types[skills.task_type[e]].staff -= 1
