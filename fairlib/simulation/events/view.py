"""The event engine's queues as rules read them. The live dispatchers show the same view."""

from typing import Any, NamedTuple

import numpy as np

from fairlib.policies.parts.edges import Indices, Records
from fairlib.policies.parts.prices import Pricing
from fairlib.policies.parts.readings import supplies
from fairlib.policies.parts.state import INSTANT, Skills, State, presence_until, work_until
from fairlib.tables import Floats, Ints


class View(NamedTuple):
    """`policies.parts.readings` describes the first four. Priced rules also read the rest."""

    worker_of: Indices
    keys: Floats
    ties: Indices
    memory: Ints
    state: State
    slots: Records
    skills: Skills
    pricing: Pricing


@supplies(View)
def on_duty(view: Any, i: Any, now: float) -> Any:
    return view.state.workers[i].on_duty


@supplies(View)
def is_busy(view: Any, i: Any, now: float) -> Any:
    return view.state.workers[i].occupied


@supplies(View)
def idle_time(view: Any, i: Any, now: float) -> Any:
    return max(0.0, now - view.state.workers[i].free_at)


@supplies(View)
def until_free(view: Any, i: Any, now: float) -> Any:
    worker = view.state.workers[i]
    return np.inf if worker.occupied else worker.free_at - now


@supplies(View)
def busy_time(view: Any, i: Any, now: float) -> Any:
    return work_until(view.state.workers[i], now)


@supplies(View)
def busy_time_if_always_present(view: Any, i: Any, now: float) -> Any:
    worker = view.state.workers[i]
    return work_until(worker, now) * ((now + INSTANT) / (presence_until(worker, now) + INSTANT))


@supplies(View)
def unfinished(view: Any, i: Any, now: float) -> Any:
    state = view.state
    return state.queues[len(state.types) + i].length + state.workers[i].occupied


@supplies(View)
def backlog(view: Any, i: Any, now: float) -> Any:
    state, worker = view.state, view.state.workers[i]
    return state.queues[len(state.types) + i].backlog + worker.estimate * worker.occupied


@supplies(View)
def expected_wait(view: Any, i: Any, now: float) -> Any:
    state, worker = view.state, view.state.workers[i]
    left = max(0.0, worker.estimate - (now - worker.started)) * worker.occupied
    return state.queues[len(state.types) + i].backlog + left


@supplies(View)
def elapsed(view: Any, i: Any, now: float) -> Any:
    worker = view.state.workers[i]
    return (now - worker.started) * worker.occupied


@supplies(View)
def all_on_duty(view: Any, j: Any, now: float) -> Any:
    return view.state.types[j].staff == view.state.types[j].qualified


@supplies(View)
def is_live(view: Any, i: Any, now: float) -> Any:
    return view.state.run[0].is_live
