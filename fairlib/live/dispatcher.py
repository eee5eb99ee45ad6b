"""Assign real tasks on arrival, inside a user's own service."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairlib.errors import InputError, check_choice, check_count, check_number
from fairlib.live.base import LiveDispatcher, warn_of_other_type, warn_of_unknown
from fairlib.live.names import (
    MEMORY,
    check_task,
    name_field,
    name_from,
    not_theirs,
    position_of,
    stored_numbers,
    stored_position,
)
from fairlib.policies.catalogue import as_policy, method_names
from fairlib.policies.paper import PLANNED_METHODS, routed_by_name
from fairlib.policies.parts.method import BasePolicy
from fairlib.policies.parts.stored import Fields
from fairlib.queueing import Plan
from fairlib.team import Team, check_team


class Nameless:
    """Stands in for the name of a task that came without one."""


class Assigned(NamedTuple):
    """A task at a worker."""

    task_type: int
    arrival: float
    slot: int | None  # None while it runs


class Dispatcher(LiveDispatcher):
    """Tracks each worker's unfinished tasks and decides as the simulator does. Thread-safe.

    If tasks are named, a repeated message changes nothing. Nor does a call that raises or warns.
    `save` stores the whole state.

    Parameters
    ----------
    policy : str, Plan, policy, function or path
        Any method that assigns on arrival, or a file that holds one.
    seed : int
    team : Team, optional
        Needed for a name, a `Rival` or your own policy. Other policies know theirs.
    memory : int
        How many finished tasks are remembered by name, to know late messages about them.
    clock : function
        Returns seconds, from any origin.
    """

    _kind = "Dispatcher"

    def __init__(
        self,
        policy: Any,
        seed: int = 0,
        *,
        team: Team | None = None,
        memory: int = MEMORY,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(*_team_and_policy(team, policy), clock, memory)
        if self._live.method.in_lines:
            raise InputError("This is a rule for shared lines. Use LineDispatcher(team, policy).")
        # Each worker's tasks by name, oldest first. The first is running.
        self._queues: list[OrderedDict[Hashable, Assigned]] = [OrderedDict() for _ in self._names]
        self._worker_of: dict[Hashable, int] = {}
        self._handed_back: dict[Hashable, tuple[int, int]] = {}  # by name: (worker, type)
        self._rng = np.random.default_rng(check_count("seed", seed, least=0))
        self._begin()

    @property
    def backlog(self) -> dict[Hashable, float]:
        """Each worker's unfinished tasks in seconds, at their means."""
        with self._lock:
            return dict(zip(self._workers, self._backlogs(), strict=True))

    @property
    def assigned(self) -> dict[Hashable, Hashable]:
        """The worker of each unfinished task that has a name."""
        with self._lock:
            return {task: self._names[i] for task, i in self._worker_of.items()}

    @property
    def handed_back(self) -> dict[Hashable, Hashable]:
        """The type of each named task that `leave` handed back, until it is assigned anew."""
        with self._lock:
            return {task: self.team.types[j] for task, (_, j) in self._handed_back.items()}

    def arrive(
        self, task_type: Hashable, draw: float | None = None, *, task: Hashable | None = None
    ) -> Hashable:
        """Assign a task, and return its worker; or None if a task of this name has come before.

        Parameters
        ----------
        task_type : label
        draw : float, optional
            A number in [0, 1) to use in place of a random one, to replay `result.records`.
        task : hashable, optional
            Your own name for it, such as a call's id.
        """
        j = position_of("type", task_type, self._types)
        if draw is not None and check_number("draw", draw, least=0) >= 1:
            raise InputError(f"draw must be below 1, not {draw}.")
        if task is not None:
            check_task(task)
        with self._message(may_fail=bool(self._live.asker)) as now:
            if task in self._worker_of:
                known = self._queues[self._worker_of[task]][task].task_type
                if known != j:
                    warn_of_other_type(task, self.team.types[known], task_type)
                return None
            if task in self._closed:
                return None
            if not self._live.state.types[j]["staff"]:
                raise InputError(
                    f"Every worker qualified for '{task_type}' has left, so the task was not "
                    "assigned. Keep it, and offer it again after rejoin(worker)."
                )
            i = self._choose(j, draw, now)
            self._add(i, task, j, now)
            if len(self._queues[i]) == 1:
                self._start_first(i, now)
            self._handed_back.pop(task, None)
        return self._names[i]

    def done(self, worker: Hashable, task: Hashable | None = None) -> None:
        """Note that a worker has finished a task: the one named, or else their oldest.

        If their tasks came without names, a new name stands for the oldest, and guards against
        a repeat of this report. Without a name, that of the finished task is free to be used again.
        """
        i = position_of("worker", worker, self._workers)
        if task is not None:
            check_task(task)
        with self._message(may_fail=bool(self._live.asker)) as now:
            queue = self._queues[i]
            if task is None and not queue:
                raise InputError(f"Worker '{worker}' has no unfinished task. Report each one once.")
            if task in self._closed:
                return
            holder = self._handed_back[task][0] if task in self._handed_back else i
            if self._worker_of.get(task, holder) != i:
                raise not_theirs(worker, task)
            if task in self._handed_back:  # they finished it after all
                del self._handed_back[task]
            elif (finished := self._reported(queue, task)) is not None:
                self._live.tell(i, *queue[finished][:2], now)
                self._live.stop(i)
                self._remove(i, finished)
                self._start_first(i, now)
            else:
                warn_of_unknown(task, worker, next(iter(queue), None))
                return
            if task is not None:
                self._closed.add(task)

    def give_up(self, task: Hashable) -> bool:
        """Make sure that a task does not start, even if it is yet to arrive.

        Returns
        -------
        bool
            Whether this took it out of a queue, or from those handed back. A worker's oldest task
            has started, and runs on until `done`.
        """
        check_task(task)
        with self._message(may_fail=False):
            i = self._worker_of.get(task)
            if i is not None and self._queues[i][task].slot is None:
                return False
            if i is not None:
                self._remove(i, task)
            self._closed.add(task)
            return self._handed_back.pop(task, None) is not None or i is not None

    def leave(self, worker: Hashable, hand_back: bool = False) -> list[Hashable]:
        """Send a worker no more tasks.

        Parameters
        ----------
        worker : label
        hand_back : bool
            By default the worker finishes their queue. If true it is emptied instead, the running
            task included.

        Returns
        -------
        list
            The tasks handed back, oldest first, to pass to `arrive` again: the type of each, or
            (name, type) if it has a name. A repeat returns the named ones not yet assigned.
        """
        i, types = position_of("worker", worker, self._workers), self.team.types.tolist()
        with self._message(may_fail=False) as now:
            self._live.set_duty(i, False, now)
            if not hand_back:
                return []
            back = [(task, types[j]) for task, (had, j) in self._handed_back.items() if had == i]
            if self._queues[i]:
                self._live.stop(i)
            for task, (j, *_) in list(self._queues[i].items()):
                self._remove(i, task)
                if isinstance(task, Nameless):
                    back.append(types[j])
                else:
                    back.append((task, types[j]))
                    self._handed_back[task] = i, j
        return list(back)

    def rejoin(self, worker: Hashable) -> None:
        """Send tasks again to a worker who had left."""
        i = position_of("worker", worker, self._workers)
        with self._message(may_fail=False) as now:
            self._live.set_duty(i, True, now)

    def _choose(self, j: int, draw: float | None, now: float) -> int:
        if draw is not None:
            return self._live.worker_for(j, float(draw), now)
        before = self._rng.bit_generator.state
        try:
            return self._live.worker_for(j, self._rng.random(), now)
        except BaseException:
            self._rng.bit_generator.state = before
            raise

    @staticmethod
    def _reported(queue: OrderedDict[Hashable, Assigned], task: Hashable | None) -> Hashable | None:
        """Return which of a worker's tasks a report is about, if any."""
        if task is None:
            return next(iter(queue))
        if task in queue:
            return task
        return next((name for name in queue if isinstance(name, Nameless)), None)

    def _add(self, i: int, task: Hashable | None, j: int, arrival: float) -> None:
        name = Nameless() if task is None else task
        self._queues[i][name] = Assigned(j, arrival, self._live.enqueue(i, j))
        if task is not None:
            self._worker_of[task] = i

    def _remove(self, i: int, task: Hashable) -> None:
        self._worker_of.pop(task, None)
        if (slot := self._queues[i].pop(task).slot) is not None:
            self._live.dequeue(slot)

    def _start_first(self, i: int, now: float) -> None:
        """Start a worker's oldest task, or start it anew if they finished another before it."""
        if queue := self._queues[i]:
            task, (j, arrival, slot) = next(iter(queue.items()))
            if slot is not None:
                self._live.dequeue(slot)
            queue[task] = Assigned(j, arrival, None)
            self._live.start(i, j, now - arrival, now)

    def _backlogs(self) -> list[float]:
        state = self._live.state
        running = state.workers["estimate"] * state.workers["occupied"]
        return (state.queues["backlog"][len(state.types) :] + running).tolist()

    def _fields(self) -> Fields:
        def stored(task: Hashable) -> Any:
            return None if isinstance(task, Nameless) else name_field(task)

        with self._lock:
            own = {
                "queues": [[[stored(t), a.task_type] for t, a in q.items()] for q in self._queues],
                "arrivals": [[a.arrival for a in queue.values()] for queue in self._queues],
                "backlog": self._backlogs(),
                "handed_back": [[stored(task), *at] for task, at in self._handed_back.items()],
                "random": self._rng.bit_generator.state,
            }
            return own | super()._fields() | self._live.fields()

    def _resume(self, fields: Fields) -> None:
        workers, types = self.team.means.shape
        if fields["version"] == 1:  # it kept no times, so its tasks count as just arrived
            queues = fields["queues"]
            fields = self._fields() | fields | {"arrivals": [[0.0] * len(q) for q in queues]}
            fields["task_type"] = [queue[0][1] if queue else 0 for queue in queues]
        super()._resume(fields)
        stored_numbers("backlog", fields["backlog"], workers)  # it follows from the queues
        for i, queue in zip(range(workers), fields["queues"], strict=True):
            arrivals = stored_numbers("arrivals", fields["arrivals"][i], len(queue))
            for (task, j), arrival in zip(queue, arrivals.tolist(), strict=True):
                is_qualified = self.team.qualified[i, stored_position("type", j, types)]
                if not is_qualified or name_from(task) in self._worker_of:
                    raise ValueError("a task is assigned twice, or to an unqualified worker")
                self._add(i, name_from(task), j, arrival)
            self._start_first(i, 0.0)
        for task, i, j in fields["handed_back"]:
            held = stored_position("worker", i, workers), stored_position("type", j, types)
            self._handed_back[name_from(task)] = held
        self._live.resume(fields, busy=[i for i, queue in enumerate(self._queues) if queue])
        self._rng.bit_generator.state = fields["random"]


def _team_and_policy(team: Team | None, given: Any) -> tuple[Team, BasePolicy]:
    from fairlib.storage import load

    if isinstance(given, str) and given not in method_names() and team is not None:
        given = Path(given) if Path(given).suffix else check_choice("method", given, method_names())
    if isinstance(given, Path) or (isinstance(given, str) and given not in method_names()):
        given = load(given)
    if not (isinstance(given, str | Plan | BasePolicy) or callable(given)):
        raise InputError(
            f"A Dispatcher needs a policy or a plan, not {type(given).__name__}. Make one "
            "with tune(team). A saved dispatcher is opened by load(path) alone."
        )
    team = getattr(given, "team", None) if team is None else check_team(team)
    if team is None:
        raise InputError("This method needs its team. Use Dispatcher(method, team=team).")
    is_planned = isinstance(given, str) and given in PLANNED_METHODS
    return team, routed_by_name(given, team) if is_planned else as_policy(given)
