"""Lagrange multipliers that correct themselves: weights on the types' waits, prices on work."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.state import State, presence_until
from fairlib.tables import Floats, Ints, frozen

LEAST_WEIGHT = 1e-3  # so that a type which has not waited for long is not forgotten


class Feedback(NamedTuple):
    """Weights that even out the types' waits, and prices that keep the cap.

    A type's weight grows with each wait of its own, and all are scaled to a sum of 1. A worker's
    price rises with each second of work given, and falls as the cap allows more.
    """

    cap: float
    wait_cost: Floats  # workers × types: what a second of waiting counts
    slope: Floats  # the same over the type's rate, since the objective is a mean by type
    weight: Floats  # by type, at first
    most_weight: Floats  # by type; below 1 if the objective is a mean over a share of the tasks
    pace: Floats  # by type
    price: Floats  # by worker, at first
    gain: Floats  # by worker
    most_price: float  # past it all prices are scaled down together


class Pricing(NamedTuple):
    """A `PricedPolicy` or a `TablePolicy`. What belongs to the other, or to neither, is empty."""

    feedback: Feedback
    drag: Floats
    offset: Floats
    reserve: Floats
    busy: Floats
    busy_share: float
    faded: Floats  # the powers of `fade`
    values: NDArray[np.float32]
    rooms: Ints  # these five by axis
    strides: Ints
    last: Ints  # the position of a worker who is away
    kinds: Ints  # the distinct speeds
    first_member: Ints  # an axis has the workers members[first_member[a]:first_member[a + 1]]
    members: Ints
    axis: Ints  # by worker
    digits: Ints  # workers × types


_ROW, _TABLE, _COUNTS = frozen([]), frozen([[]]), np.zeros(0, np.int64)
_NO_VALUES = np.zeros(0, np.float32)
_NO_VALUES.flags.writeable = False  # as a policy's are, or the engine would be compiled twice
UNPRICED = Pricing(
    Feedback(1.0, _TABLE, _TABLE, _ROW, _ROW, _ROW, _ROW, _ROW, 0.0),
    drag=_TABLE,
    offset=_TABLE,
    reserve=_TABLE,
    busy=_ROW,
    busy_share=0.0,
    faded=_ROW,
    values=_NO_VALUES,
    rooms=_COUNTS,
    strides=_COUNTS,
    last=_COUNTS,
    kinds=_COUNTS,
    first_member=_COUNTS,
    members=_COUNTS,
    axis=_COUNTS,
    digits=_COUNTS[None],
)


@step
def current_price(feedback: Feedback, state: State, i: Any, now: float) -> float:
    """Return worker i's price for a second of work. It has fallen since they were last charged."""
    worker = state.workers[i]
    allowed = feedback.cap * (presence_until(worker, now) - worker.priced_at)
    return max(0.0, worker.price - feedback.gain[i] * allowed)


@step
def charge(
    feedback: Feedback, state: State, i: Any, j: Any, mean: float, wait: float, now: float
) -> None:
    """Raise a worker's price for a task of so many mean seconds, and its weight for its wait."""
    worker = state.workers[i]
    worker.price = current_price(feedback, state, i, now) + feedback.gain[i] * mean
    worker.priced_at = presence_until(worker, now)
    kept = feedback.most_price / worker.price
    if kept < 1:
        for k in range(len(state.workers)):
            other = state.workers[k]
            other.price = kept * current_price(feedback, state, k, now)
            other.priced_at = presence_until(other, now)
    if wait > 0:
        state.types[j].weight *= 1 + feedback.pace[j] * feedback.wait_cost[i, j] * wait
        total = 0.0
        for k in range(len(state.types)):
            total += state.types[k].weight
        for k in range(len(state.types)):
            weight = max(state.types[k].weight / total, LEAST_WEIGHT)
            state.types[k].weight = min(weight, feedback.most_weight[k])


@step
def direct_cost(view: Any, i: Any, j: Any, backlog: float, now: float) -> float:
    """Return what a task costs by itself at worker i: its weighted wait, and its priced work."""
    feedback, state = view.pricing.feedback, view.state
    own_wait = state.types[j].weight * feedback.slope[i, j] * backlog
    return own_wait + view.skills.mean[j, i] * current_price(feedback, state, i, now)
