"""The event engine's workers and lines, moved by real events. Workers and types are positions."""

from dataclasses import replace
from typing import Any

import numpy as np
from numba import typeof

from fairlib.live.names import stored_numbers, stored_position
from fairlib.policies import decisions
from fairlib.policies.catalogue import prepare
from fairlib.policies.own import Finished, Line, Policy
from fairlib.policies.parts.choosing import Arrival
from fairlib.policies.parts.compiling import entry
from fairlib.policies.parts.edges import Records, edge_pairs, first_edges
from fairlib.policies.parts.method import Rules
from fairlib.policies.parts.own_function import arrays_of
from fairlib.policies.parts.state import NOTHING, State, skills_of
from fairlib.policies.parts.stored import Fields, array_field, array_from
from fairlib.simulation.events import bookkeeping, setup
from fairlib.simulation.events.asking import Asker
from fairlib.simulation.events.view import View
from fairlib.team import Team

# The simulator's own steps, so that both decide alike.
_worker_for, _learn = entry(decisions.worker_for), entry(decisions.learn)
_proposed_match, _settle_match = entry(decisions.proposed_match), entry(decisions.settle_match)
_come, _go, _mark_idle = (
    entry(bookkeeping.come),
    entry(bookkeeping.go),
    entry(bookkeeping.mark_idle),
)
# What a rule has learnt. The stored format has these names. The rest follows from the tasks.
STORED = {
    "run": ["since_review"],
    "types": ["weight", "credit", "recent_wait", "recent_tasks"],
    "workers": [
        "recent_work",
        "recent_origin",
        "free_at",
        "started",
        "attended",
        "came",
        "leaves",
        "price",
        "priced_at",
        "task_type",
        "duration",
        "wait",
        "work",
    ],
}
ENDLESS = ("leaves",)  # may be infinite, which is stored as None


class LiveState:
    """A rule and its state. Times are in seconds since the dispatcher began."""

    def __init__(self, team: Team, policy: Any) -> None:
        if isinstance(policy, Policy | Line):  # compiling would freeze the values that it refers to
            policy = replace(policy, compiled=False)
        self.method, self.skills = prepare(team, policy, Rules()), skills_of(team)
        self.asker: Any = self.method.own and Asker(team, self.method.own)
        everyone = np.ones(len(team.workers), bool)
        self.state = setup.empty_state(self.skills, self.method.line, self.method.pricing, everyone)
        self.state.run["is_live"] = True
        self.worker_of, self.first = (
            edge_pairs(team)[0].astype(np.uint32),
            first_edges(team).tolist(),
        )
        self.pending = setup.nothing_pending(self.state, len(self.worker_of))

    @property
    def view(self) -> View:
        """What a rule reads."""
        pending = self.pending
        own = self.worker_of, pending.keys, pending.ties, pending.memory
        return View(*own, self.state, pending.slots, self.skills, self.method.pricing)

    @property
    def memory(self) -> Any:
        """The memory of a user's policy, or None."""
        return self.asker and self.asker.memory

    def snapshot(self) -> list[Any]:
        """Return a copy of all that a decision may change."""
        return [array.copy() for array in (*self.state, *arrays_of(self.memory))]

    def roll_back(self, snapshot: list[Any]) -> None:
        """Go back to a snapshot."""
        for array, before in zip((*self.state, *arrays_of(self.memory)), snapshot, strict=True):
            array[...] = before

    def catch_up(self, now: float) -> None:
        """Count the running tasks as lasting until now, which is all that is known of them."""
        _catch_up(self.state.workers, now)

    def worker_for(self, j: int, draw: float, now: float) -> int:
        """Return who gets a task on arrival. Somebody qualified must be on duty."""
        if self.asker:
            return self.asker.worker_for(self.view, j, draw, now)
        task = Arrival(j, self.first[j], self.first[j + 1], draw, now)
        return self._worker_for(self.method.rule, self.view, task)

    def enqueue(self, i: int, j: int) -> int:
        """Put a task at the back of a busy worker's queue, and return its slot."""
        if not self.state.run[0]["spare_slot"]:
            self.pending = setup.with_more_slots(self.state, self.pending)
        return _enqueue(self.state, self.pending.slots, i, j, self.skills.mean[j, i])

    def dequeue(self, slot: int) -> None:
        """Take a task out of a worker's queue."""
        _dequeue(self.state, self.pending.slots, slot)

    def show_line(self, j: int, length: int, oldest: float) -> None:
        """Tell the rule of a line's length and first arrival."""
        queue = self.state.queues[j]
        queue["length"], queue["oldest"] = length, oldest

    def next_match(self, now: float) -> tuple[int, int] | None:
        """Return the type and the worker of the next start from the lines, if there is one."""
        rule = self.method.line, self.method.pricing, self.skills, self.state
        pair = (
            self.asker.proposed_match(self.view, now) if self.asker else _proposed_match(*rule, now)
        )
        pair = _settle_match(*rule, pair, now)
        return None if pair == NOTHING else divmod(pair, len(self.state.workers))

    def start(self, i: int, j: int, wait: float, now: float) -> None:
        """Let a worker start a task."""
        mean = self.skills.mean[j, i]
        _start(self.state, i, j, mean, wait, now)
        if self.method.in_lines:
            _learn(self.method.line, self.state, j, wait, mean, now)

    def tell(self, i: int, j: int, arrival: float, now: float) -> None:
        """Tell a user's policy that a worker has finished a task."""
        if self.asker:
            started = max(arrival, float(self.state.workers[i]["started"]))
            self.asker.tell(Finished(now, i, j, started - arrival, now - started))

    def stop(self, i: int) -> None:
        """End a worker's running task, as of the last `catch_up`."""
        _stop(self.state, i)

    def lose(self, j: int, wait: float, now: float) -> None:
        """Count the wait of a task that gave up."""
        _learn(self.method.line, self.state, j, wait, self.skills.typical[j], now)

    def set_duty(self, i: int, on_duty: bool, now: float) -> bool:
        """Let a worker come or go. Return whether that is a change."""
        worker = self.state.workers[i]
        if worker["on_duty"] == on_duty:
            return False
        (_come if on_duty else _go)(self.skills, self.state, i, now)
        _mark_idle(self.state, i, on_duty and not worker["occupied"])
        return True

    def fields(self) -> Fields:
        """Return what the rule has learnt, and who is on duty, with None for infinity."""
        fields: Fields = {"on_duty": self.state.workers["on_duty"].tolist()}
        for part, names in STORED.items():
            for name in names:
                values = getattr(self.state, part)[name].tolist()
                fields[name] = [None if value == np.inf else value for value in values]
        own = [array_field(array) for array in arrays_of(self.memory)]
        return fields | {"rule_memory": self.pending.memory.tolist(), "policy_memory": own}

    def resume(self, fields: Fields, busy: list[int]) -> None:
        """Take up a stored state, in which these workers have a task."""
        workers, types = self.state.workers, len(self.state.types)
        for i, on_duty in enumerate(stored_numbers("on_duty", fields["on_duty"], len(workers))):
            self.set_duty(i, bool(on_duty), 0.0)
        running = [stored_position("type", j, types) for j in fields["task_type"]]
        for i in busy:
            if self.skills.mean[running[i], i] == np.inf:
                raise ValueError("a worker runs a task for which they are not qualified")
            _start(self.state, i, running[i], self.skills.mean[running[i], i], 0.0, 0.0)
        for part, names in STORED.items():
            records = getattr(self.state, part)
            for name in names:
                is_endless = [name in ENDLESS and value is None for value in fields[name]]
                numbers = stored_numbers(name, np.where(is_endless, 0, fields[name]), len(records))
                records[name] = np.where(is_endless, np.inf, numbers)
        self.pending.memory[:] = stored_numbers("rule_memory", fields["rule_memory"], types)
        self._resume_memory([array_from(field) for field in fields["policy_memory"]])

    def _resume_memory(self, saved: list[Any]) -> None:
        own = arrays_of(self.memory)
        then, now = ([f"{a.dtype}{list(a.shape)}" for a in arrays] for arrays in (saved, own))
        if then != now:
            raise OtherMemory(
                f"its memory was {then or 'empty'}, and this policy's is {now or 'empty'}"
            )
        for array, values in zip(own, saved, strict=True):
            array[...] = values

    def compile(self) -> None:
        """Take each step once, and undo it, so that no real task waits for the compiler."""
        fresh, asker, self.asker = self.snapshot(), self.asker, None
        i = int(self.worker_of[0])
        self.catch_up(0.0)
        if self.method.in_lines:
            self.next_match(0.0)
        elif asker:
            asker.situation(self.view, 0, 0.0, 0.0)
        else:  # calling what `compile` returns spares Numba's slow look at the arguments' types
            given = self.method.rule, self.view, Arrival(0, 0, 0, 0.0, 0.0)
            self._worker_for = _worker_for.compile(tuple(map(typeof, given)))
        self.start(i, 0, 0.0, 0.0)
        self.dequeue(self.enqueue(i, 0))
        self.stop(i)
        for on_duty in (False, True):
            self.set_duty(i, on_duty, 0.0)
        self.asker = asker
        self.roll_back(fresh)


class OtherMemory(Exception):
    """The policy that was handed back to `load` does not have the memory that was saved."""


@entry
def _catch_up(workers: Records, now: float) -> None:
    for i in range(len(workers)):
        worker = workers[i]
        if worker.occupied:
            worker.work += now - worker.started - worker.duration
            worker.duration, worker.free_at = now - worker.started, now
            worker.leaves = np.inf if worker.on_duty else now


@entry
def _start(state: State, i: int, j: int, mean: float, wait: float, now: float) -> None:
    worker = state.workers[i]
    worker.started, worker.duration, worker.free_at = now, 0.0, now
    worker.task_type, worker.estimate, worker.wait, worker.occupied = j, mean, wait, True
    bookkeeping.mark_idle(state, i, False)


@entry
def _stop(state: State, i: int) -> None:
    worker = state.workers[i]
    worker.recent_work += worker.duration
    worker.occupied = False
    bookkeeping.mark_idle(state, i, worker.on_duty)


@entry
def _enqueue(state: State, slots: Records, i: int, j: int, mean: float) -> int:
    run = state.run[0]
    slot = run.spare_slot
    run.spare_slot, slots[slot].task_type, slots[slot].estimate = slots[slot].next, j, mean
    bookkeeping.append(state, slots, len(state.types) + i, slot)
    return slot


@entry
def _dequeue(state: State, slots: Records, slot: int) -> None:
    bookkeeping.remove(state, slots, slot)
    slots[slot].next, state.run[0].spare_slot = state.run[0].spare_slot, slot
