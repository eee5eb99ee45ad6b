"""The compiled loop: take the next event, and let the rule decide.

Events at one instant come in the order: change of interval, worker free, giving up, arrival.
Workers who are free at one instant are matched together. Each step needs at most one decision.
Where that is the user's own function's, the loop returns ASKED with nothing changed, and meets
the same step again once `run.answer` is set. Likewise it returns ENDED just before a worker comes
free, if the user's policy wants to hear of that.
"""

from typing import Any, NamedTuple

import numpy as np

from fairlib.policies import decisions
from fairlib.policies.parts import matching
from fairlib.policies.parts.choosing import Arrival, Rule
from fairlib.policies.parts.compiling import entry, step
from fairlib.policies.parts.edges import Indices
from fairlib.policies.parts.matching import BY_SCORE, CHEAPEST, ON_ARRIVAL, LineRule
from fairlib.policies.parts.method import OWN_RULE
from fairlib.policies.parts.prices import Pricing
from fairlib.policies.parts.state import NOBODY, NOTHING, Skills, State
from fairlib.simulation import kernel
from fairlib.simulation.events.arrays import ASKING, Pending, Terms, Timetable
from fairlib.simulation.events.bookkeeping import (
    append,
    come,
    go,
    mark_idle,
    remove,
    rings_with_another,
    set_timer,
    sort_by_arrival,
)
from fairlib.simulation.events.tally import count_task, count_time
from fairlib.simulation.events.view import View
from fairlib.simulation.kernel import Layout
from fairlib.simulation.results.outcome import GAVE_UP, SERVED, UNSERVED, Totals
from fairlib.tables import Floats

REACHED, PAUSED, NEEDS_TASKS, NEEDS_SLOTS, ASKED, ENDED = range(6)
EVENTS_BETWEEN_PAUSES = 2**18
RESHUFFLE = 4_099  # turns a used draw into another, for a task that is assigned again


class Engine(NamedTuple):
    """One run: what is fixed, then what changes."""

    layout: Layout
    skills: Skills
    rule: Rule
    line: LineRule
    pricing: Pricing
    timetable: Timetable
    terms: Terms
    state: State
    pending: Pending
    totals: Totals


class Arrivals(NamedTuple):
    """A block of tasks, in order of time."""

    time: Floats
    task_type: Indices
    size: Floats  # an exponential draw, to be shaped as the layout says
    draw: Floats
    patience: Floats


@entry
def advance(engine: Engine, arrivals: Arrivals, until: float) -> int:
    """Handle the events before `until`, or as many as can be; return why it stopped."""
    run, pending = engine.state.run[0], engine.pending
    for _ in range(EVENTS_BETWEEN_PAUSES):
        if run.roster_changed:
            if not _reassign_one(engine):
                return ASKED
            continue
        free_at, deadline = pending.free_times[1].time, pending.deadlines[1].time
        if run.unmatched and min(run.row_ends, free_at) > run.now:
            if not _match_one(engine):
                return ASKED
            continue
        if run.next_task == len(arrivals.time):
            return NEEDS_TASKS
        now = min(min(run.row_ends, free_at), min(deadline, arrivals.time[run.next_task]))
        if now >= until or (run.clearing and not run.waiting):
            if not run.clearing:
                run.now = until
                count_time(engine.timetable, engine.state, engine.totals, until)
            return REACHED
        run.now = now
        run.unmatched |= engine.line.holds  # any event may end a hold
        if now == run.row_ends:
            _next_row(engine, now)
        elif now == free_at:
            i = pending.free_times[1].which
            if run.tells_ends and engine.state.workers[i].occupied:
                run.asked_worker, run.end_told = i, not run.end_told
                if run.end_told:
                    return ENDED
            _come_free(engine, i, now)
        elif now == deadline:
            _lose(engine, pending.deadlines[1].which, GAVE_UP, now)
        elif not run.spare_slot:
            return NEEDS_SLOTS
        elif not _arrive(engine, arrivals, now):
            return ASKED
    return PAUSED


@entry
def count_those_left(engine: Engine, fate: int) -> None:
    """Give a fate to every task that still waits."""
    for q in range(len(engine.state.queues)):
        while engine.state.queues[q].length:
            _lose(engine, engine.pending.slots[q].next, fate, engine.state.run[0].now)


@step
def _arrive(engine: Engine, arrivals: Arrivals, now: float) -> bool:
    run = engine.state.run[0]
    k, s = run.next_task, run.spare_slot
    task, j = engine.pending.slots[s], arrivals.task_type[k]
    task.arrival, task.task_type, task.deadline = now, j, now + arrivals.patience[k]
    task.size, task.draw = arrivals.size[k], arrivals.draw[k]
    task.row = engine.timetable.reported_as[run.row]
    task.number = run.counted if run.counting else -1
    i = _worker_for(engine, task, now)
    if i == ASKING:
        return False
    run.next_task += 1
    run.counted += run.counting
    if i != NOBODY and not engine.state.workers[np.uint32(i)].occupied:
        _start(engine, np.uint32(i), task, now)
    elif task.deadline == np.inf and not engine.terms.ever_staffed[j]:
        count_task(
            engine.layout, engine.terms, engine.totals, task, UNSERVED, 0.0, 1.0, NOBODY, 0.0
        )
    else:
        _admit(engine, s, now)
        _queue_up(engine, s, i)
    return True


@step
def _come_free(engine: Engine, i: Any, now: float) -> None:
    state, worker, run = engine.state, engine.state.workers[i], engine.state.run[0]
    if worker.occupied:
        worker.recent_work += worker.duration
        worker.occupied = False
    if engine.terms.simultaneous and run.waiting and engine.line.kind != ON_ARRIVAL:
        run.unmatched |= rings_with_another(engine.pending.free_times, i)
    q = _queue_for(engine, i, now) if worker.on_duty else _line_left_behind(engine, i)
    if q == NOTHING:
        mark_idle(state, i, worker.on_duty)
        set_timer(engine.pending.free_times, i, np.inf)
    else:
        _start_first(engine, i, np.uint32(q), now)
        worker.leaves = max(worker.leaves, now + worker.duration)


@step
def _match_one(engine: Engine) -> bool:
    """Start the best of all possible matches, or note that none is left."""
    state, run, pair = engine.state, engine.state.run[0], NOTHING
    if run.waiting and matching.any_pair(engine.skills, state):
        line, pricing, skills = engine.line, engine.pricing, engine.skills
        if line.kind == BY_SCORE:
            pair = _answer(run, NOTHING, 0.0)
        else:
            pair = decisions.proposed_match(line, pricing, skills, state, run.now)
        if pair == ASKING:
            return False
        pair = decisions.settle_match(line, pricing, skills, state, pair, run.now)
    run.unmatched = pair != NOTHING
    if run.unmatched:
        j, i = divmod(pair, len(state.workers))
        _start_first(engine, np.uint32(i), np.uint32(j), run.now)
    return True


@step
def _start_first(engine: Engine, i: Any, q: Any, now: float) -> None:
    s = engine.pending.slots[q].next
    remove(engine.state, engine.pending.slots, s)
    _release(engine, s)
    _start(engine, i, engine.pending.slots[s], now)


@step
def _line_left_behind(engine: Engine, i: Any) -> int:
    """Return the line with the oldest task that came in i's shift and has nobody else to do it."""
    state, skills, found = engine.state, engine.skills, NOTHING
    if engine.terms.stay_to_clear:
        oldest = state.workers[i].shift_ended
        for e in range(skills.first[i], skills.first[i + 1]):
            j = skills.task_type[e]
            if not state.types[j].staff and state.queues[j].oldest < oldest:
                found, oldest = j, state.queues[j].oldest
    return found


@step
def _lose(engine: Engine, s: Any, fate: int, now: float) -> None:
    task = engine.pending.slots[s]
    wait, mean = now - task.arrival, engine.skills.typical[task.task_type]
    remove(engine.state, engine.pending.slots, s)
    _release(engine, s)
    count_task(engine.layout, engine.terms, engine.totals, task, fate, wait, mean, NOBODY, 0.0)
    decisions.learn(engine.line, engine.state, task.task_type, wait, mean, now)


@step
def _next_row(engine: Engine, now: float) -> None:
    state, timetable, run = engine.state, engine.timetable, engine.state.run[0]
    count_time(timetable, state, engine.totals, now)
    run.row += 1
    if run.row == len(timetable.ends):
        run.row, run.cycle = 0, run.cycle + 1
    run.row_ends = timetable.ends[run.row] + (run.cycle * timetable.ends[-1] if run.cycle else 0.0)
    for change in range(timetable.first[run.row], timetable.first[run.row + 1]):
        i = timetable.changes[change]
        if state.workers[i].on_duty:
            go(engine.skills, state, i, now)
            sort_by_arrival(state, engine.pending.slots, len(state.types) + i)
        else:
            come(engine.skills, state, i, now)
            if not state.workers[i].occupied:
                set_timer(engine.pending.free_times, i, now)  # they look for work at once
        run.roster_changed = engine.line.kind == ON_ARRIVAL


@step
def _reassign_one(engine: Engine) -> bool:
    """Assign the oldest task whose worker has left, or that somebody has now come for."""
    state, slots, run = engine.state, engine.pending.slots, engine.state.run[0]
    types, oldest, s = len(state.types), np.inf, np.uint32(0)
    for q in range(len(state.queues)):
        movable = state.types[q].staff > 0 if q < types else not state.workers[q - types].on_duty
        if movable and state.queues[q].oldest < oldest:
            oldest, s = state.queues[q].oldest, slots[q].next
    if oldest == np.inf:
        run.roster_changed = False
        return True
    task = slots[s]
    draw = task.draw
    task.draw = (draw * RESHUFFLE) % 1.0
    i = _worker_for(engine, task, run.now)
    if i == ASKING:
        task.draw = draw
        return False
    remove(state, slots, s)
    if i != NOBODY and not state.workers[i].occupied:
        _release(engine, s)
        _start(engine, np.uint32(i), task, run.now)
    else:
        _queue_up(engine, s, i)
    return True


@step
def _worker_for(engine: Engine, task: Any, now: float) -> Any:
    state, j = engine.state, task.task_type
    if engine.line.holds:
        return NOBODY
    if engine.line.kind == CHEAPEST:
        return matching.best_worker(engine.line, engine.skills, state, j, now)
    if not state.types[j].staff:
        return NOBODY
    if engine.rule.kind == OWN_RULE:
        return _answer(state.run[0], j, task.draw)
    first, last = engine.layout.first[j], engine.layout.first[j + 1]
    return decisions.worker_for(
        engine.rule, view_of(engine), Arrival(j, first, last, task.draw, now)
    )


@step
def view_of(engine: Engine) -> View:
    """Return what a rule on arrival reads."""
    pending = engine.pending
    own = engine.layout.worker, pending.keys, pending.ties, pending.memory
    return View(*own, engine.state, pending.slots, engine.skills, engine.pricing)


@step
def _queue_for(engine: Engine, i: Any, now: float) -> int:
    state = engine.state
    if engine.line.kind == ON_ARRIVAL:
        own = len(state.types) + i
        return own if state.queues[own].length else NOTHING
    if state.run[0].unmatched or not state.run[0].waiting:
        return NOTHING
    return matching.best_type(engine.line, engine.skills, state, i, now)


@step
def _answer(run: Any, j: Any, draw: float) -> int:
    """Use up the user's answer, or note the question."""
    answer, run.answer = run.answer, ASKING
    run.asked_type, run.asked_draw = j, draw
    return answer


@step
def _start(engine: Engine, i: Any, task: Any, now: float) -> None:
    layout, worker, j = engine.layout, engine.state.workers[i], task.task_type
    edge = np.uint32(engine.skills.edge[j, i])
    wait, mean = now - task.arrival, layout.mean[edge]
    size = task.size
    if layout.service != kernel.EXPONENTIAL:
        start, length = layout.table_range[edge, 0], layout.table_range[edge, 1]
        size = kernel.shaped(layout.service, layout.table, start, length, size)
    duration = size * mean
    worker.started, worker.duration, worker.estimate = now, duration, engine.rule.estimate[edge]
    worker.free_at = now + duration + engine.terms.wrap_up[j]
    worker.work += duration
    worker.occupied, worker.task_type, worker.wait = True, j, wait
    mark_idle(engine.state, i, False)
    set_timer(engine.pending.free_times, i, worker.free_at)
    count_task(layout, engine.terms, engine.totals, task, SERVED, wait, mean, i, duration)
    engine.totals.by_edge[edge] += task.number >= 0
    known_mean = engine.skills.mean[j, i]  # a rule learns from what it is told, not from the truth
    decisions.learn(engine.line, engine.state, j, wait, known_mean, now)


@step
def _admit(engine: Engine, s: Any, now: float) -> None:
    """Keep the spare slot s for a task that has to wait."""
    run, task = engine.state.run[0], engine.pending.slots[s]
    record = engine.state.types[task.task_type]
    run.spare_slot = task.next
    record.backed_up_since = record.backed_up_since if record.waiting else now
    record.waiting += 1
    run.waiting += 1
    if task.deadline < np.inf:
        record.impatient += 1
        set_timer(engine.pending.deadlines, s, task.deadline)


@step
def _release(engine: Engine, s: Any) -> None:
    """Give back the slot of a task that waits no longer. It stays readable until the next comes."""
    run, task = engine.state.run[0], engine.pending.slots[s]
    task.next, run.spare_slot = run.spare_slot, s
    engine.state.types[task.task_type].waiting -= 1
    run.waiting -= 1
    if task.deadline < np.inf:
        engine.state.types[task.task_type].impatient -= 1
        set_timer(engine.pending.deadlines, s, np.inf)


@step
def _queue_up(engine: Engine, s: Any, i: int) -> None:
    """Put a task in worker i's queue, or with NOBODY in its type's line."""
    task = engine.pending.slots[s]
    q, task.estimate = task.task_type, 0.0
    if i != NOBODY:
        q = np.uint32(len(engine.state.types) + i)
        task.estimate = engine.rule.estimate[engine.skills.edge[task.task_type, i]]
    append(engine.state, engine.pending.slots, q, s)
