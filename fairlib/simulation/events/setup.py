"""Lay out a timetable for the event engine, and allocate its state."""

import numpy as np

from fairlib.policies.parts.edges import Records
from fairlib.policies.parts.matching import LineRule
from fairlib.policies.parts.prices import Pricing
from fairlib.policies.parts.state import QUEUE, RUN, TYPE, WORKER, Skills, State, as_bits
from fairlib.simulation.events.arrays import ASKING, SLOT, TIMER, Pending, Timetable
from fairlib.tables import Floats, Ints, Mask

FIRST_SLOTS = 256


def repeating_timetable(present: Mask, interval: float) -> Timetable:
    """Return the timetable of a schedule's intervals × workers; `interval` is in seconds."""
    rows, workers = np.nonzero(present != np.roll(present, 1, axis=0))
    each = np.arange(len(present) + 1)
    return Timetable(
        interval * each[1:].astype(float),
        np.searchsorted(rows, each),
        workers.astype(np.uint32),
        present[0].copy(),
        each[:-1].astype(np.uint32),
    )


def timetable_of_shifts(worker: Ints, begin: Floats, end: Floats, count: int) -> Timetable:
    """Return a row for each second at which one of `count` workers comes or goes. No repeats."""
    moments = np.column_stack([begin, end]).ravel()
    order = np.argsort(moments, kind="stable")
    distinct, firsts = np.unique(moments[order], return_index=True)
    return Timetable(
        ends=np.append(distinct, np.inf),
        first=np.concatenate([[0], firsts, [len(moments)]]),
        changes=np.repeat(worker.astype(np.uint32), 2)[order],
        at_first=np.zeros(count, bool),
        reported_as=np.zeros(len(distinct) + 1, np.uint32),
    )


def empty_state(skills: Skills, line: LineRule, pricing: Pricing, present: Mask) -> State:
    """Return the state at time 0: no tasks, and those present idle."""
    types, count = skills.edge.shape
    run = np.zeros(1, RUN)
    run["answer"] = ASKING
    workers = np.zeros(count, WORKER)
    workers["on_duty"], workers["leaves"] = present, np.where(present, np.inf, 0)
    by_type = np.zeros(types, TYPE)
    by_type["weight"], by_type["credit"] = line.urgency, 1
    by_type["qualified"] = (skills.edge >= 0).sum(axis=1)
    by_type["staff"] = (skills.edge[:, present] >= 0).sum(axis=1)
    if len(pricing.feedback.price):
        workers["price"], by_type["weight"] = pricing.feedback.price, pricing.feedback.weight
    queues = np.zeros(types + count, QUEUE)
    queues["oldest"] = np.inf
    return State(run, workers, by_type, queues, as_bits(present[None])[0], skills.qualified.copy())


def nothing_pending(state: State, edges: int) -> Pending:
    """Return empty queues, and timers that never ring."""
    slots = np.zeros(len(state.queues), SLOT)
    slots["next"] = slots["previous"] = np.arange(len(slots))
    slots["arrival"] = np.inf
    scratch = np.empty(edges), np.empty(edges, np.uint32), np.zeros(len(state.types), np.int64)
    closed = Pending(slots, _timers(len(slots)), _timers(len(state.workers)), *scratch)
    return with_more_slots(state, closed)


def with_more_slots(state: State, pending: Pending) -> Pending:
    """Double the slots for waiting tasks, once no slot is spare."""
    used = len(pending.slots)
    slots = np.zeros(max(FIRST_SLOTS, 2 ** used.bit_length()), SLOT)
    slots[:used] = pending.slots
    slots["next"][used:-1] = np.arange(used + 1, len(slots))
    state.run["spare_slot"] = used
    old_leaves = pending.deadlines["time"][len(pending.deadlines) // 2 :]
    return pending._replace(slots=slots, deadlines=_timers(len(slots), old_leaves[:used]))


def _timers(count: int, times: Floats | None = None) -> Records:
    width = 2 ** (count - 1).bit_length()
    tree = np.zeros(2 * width, TIMER)
    tree["time"], tree["which"][width:] = np.inf, np.arange(width)
    if times is not None:
        tree["time"][width : width + len(times)] = times
    while width > 1:
        left, right = tree[width : 2 * width : 2], tree[width + 1 : 2 * width : 2]
        tree[width // 2 : width] = np.where(right["time"] < left["time"], right, left)
        width //= 2
    return tree
