"""Spare a large team's new task the look at every idle worker, without changing its choice.

A recent workload falls only slowly, so for a while each worker's cost has a known lower bound.
Those whose bound is below a type's threshold are on its shortlist. If one of them costs less than
the threshold, nobody else can cost less.
"""

from typing import Any

import numpy as np

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.state import INSTANT, Skills, State

FROM_WORKERS = 32
REVIEWS = 8  # of the rule, for which a shortlist is kept at most
LEEWAY = 1.01  # on a shortlist's time: so few reviews shorten a workload's memory by far less
FEW_MISSES = 0.05  # of a type's tasks


@step
def renew(rule: Any, skills: Skills, state: State, now: float) -> None:
    """Draw up each type's shortlist, to last a little longer than the last one did."""
    run = state.run[0]
    lasts = 1.25 * (now - run.listed_at)
    run.listed_at, run.listed_until, run.reviews = now, now + lasts, 0
    for i in range(len(state.workers)):
        worker = state.workers[i]
        seconds = now + LEEWAY * lasts - worker.recent_origin + INSTANT
        worker.least_cost = rule.workload_price * (worker.recent_work / seconds)
    for j in range(len(state.types)):
        record, least = state.types[j], np.inf
        for i in range(len(state.workers)):
            if skills.mean[j, i] < np.inf and state.workers[i].on_duty:
                least = min(least, rule.cost[j, i] + state.workers[i].least_cost)
        change = 1.5 if record.misses > FEW_MISSES * record.lookups else 0.95
        record.margin = min(max(record.margin * change, 1e-5 * rule.workload_price), 1e12)
        record.threshold, record.misses, record.lookups = least + record.margin, 0, 0
        for word in range(len(state.idle)):
            listed = np.uint64(0)
            for i in range(64 * word, min(64 * word + 64, len(state.workers))):
                is_below = rule.cost[j, i] + state.workers[i].least_cost < record.threshold
                listed |= np.uint64(is_below) << np.uint64(i & 63)
            state.shortlist[j, word] = listed & skills.qualified[j, word]
