"""Run a shared line on real events, inside a user's own service."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fairlib.errors import InputError, check_choice
from fairlib.live.live_floor import LiveFloor
from fairlib.live.names import (
    MEMORY,
    Closed,
    check_task,
    not_theirs,
    position_of,
    stored_position,
)
from fairlib.simulation.lines import LINE_NAMES, AnyLine, LinePolicy, PriorityLine
from fairlib.simulation.priced import TablePolicy
from fairlib.team import Team, check_team


class Waiting(NamedTuple):
    """A task in line."""

    number: int  # in the order of all arrivals
    task_type: int
    arrival: float


class LineDispatcher:
    """Holds tasks until a worker is free, and decides as the simulator does. Thread-safe.

    Everyone starts on duty and idle. A repeated message changes nothing and starts nothing, and
    nor does a call that raises. `save` stores the whole state.

    Parameters
    ----------
    team : Team
        Only its mean service times, in seconds, are used.
    policy : str, FairLine, Line or another rule for shared lines
    clock : function
        Returns seconds, from any origin.
    memory : int
        How many ended tasks are remembered, to know late messages about them.
    """

    def __init__(
        self,
        team: Team,
        policy: AnyLine = "Fair line",
        clock: Callable[[], float] = time.monotonic,
        *,
        memory: int = MEMORY,
    ) -> None:
        if isinstance(policy, str) and policy == "Shared queue":
            policy = PriorityLine()
        if not isinstance(policy, LinePolicy):
            check_choice("line", policy, LINE_NAMES)
        if isinstance(policy, TablePolicy) and not policy.line:
            raise InputError("This policy assigns on arrival. Run it with Dispatcher(policy).")
        self.team, self.policy = check_team(team), policy
        self._workers = {name: i for i, name in enumerate(team.workers)}
        self._types = {name: j for j, name in enumerate(team.types)}
        self._names = team.workers.tolist()
        self._floor, self._closed = LiveFloor(team, policy), Closed(memory)
        self._lines: list[OrderedDict[Hashable, Waiting]] = [OrderedDict() for _ in team.types]
        self._running: dict[Hashable, int] = {}
        self._untold: dict[Hashable, Hashable] = {}  # workers, by the task that they have started
        self._taken: list[tuple[Hashable, Waiting]] = []  # from the lines, in the present call
        self._arrivals = 0
        self._lock, self._clock, self._origin, self._last = threading.Lock(), clock, clock(), 0.0

    @property
    def waiting(self) -> dict[Hashable, list[Hashable]]:
        """The tasks in each type's line, oldest first."""
        with self._lock:
            return {name: list(line) for name, line in zip(self._types, self._lines, strict=True)}

    @property
    def running(self) -> dict[Hashable, Hashable]:
        """Each busy worker's task."""
        with self._lock:
            return {self._names[i]: task for task, i in self._running.items()}

    def arrive(self, task: Hashable, task_type: Hashable) -> Hashable | None:
        """Take a new task. Return the worker who starts it now, or None.

        Parameters
        ----------
        task : hashable
            Your own name for it, such as a call's id; not None.
        task_type : label
        """
        j = position_of("type", task_type, self._types)
        check_task(task)
        with self._whole_or_not_at_all() as now:
            if self._is_open(task) or task in self._closed:
                return None
            self._lines[j][task] = Waiting(self._arrivals, j, now)
            self._show_line(j)
            self._match(now)
            self._arrivals += 1
            return self._untold.pop(task, None)

    def done(self, worker: Hashable, task: Hashable | None = None) -> Hashable | None:
        """Note that a worker has finished. Return the task that they start now, or None.

        Parameters
        ----------
        worker : label
        task : hashable, optional
            What they have finished. Without it a repeat cannot be told from the next report, and
            the task's name is free to be used again.
        """
        i = position_of("worker", worker, self._workers)
        if task is not None:
            check_task(task)
        with self._whole_or_not_at_all() as now:
            theirs, next_task = self._task_of(i), None
            if task is None and theirs is None:
                raise InputError(f"Worker '{worker}' has no running task. Report each one once.")
            if task is None or task == theirs:
                del self._running[theirs]
                self._untold.pop(theirs, None)
                self._floor.finish(i, now)
                next_task = self._next_task(i, now)
            elif self._is_open(task):
                raise not_theirs(worker, task)
            if task is not None:
                self._closed.add(task)
            return next_task

    def give_up(self, task: Hashable) -> bool:
        """Make sure that a task does not start, even if it is yet to arrive.

        Returns
        -------
        bool
            Whether this took it out of a line. A task that has started runs on until `done`.
        """
        check_task(task)
        with self._whole_or_not_at_all() as now:
            line = next((line for line in self._lines if task in line), None)
            if line is not None:
                _, j, arrival = self._take(task, line)
                self._floor.lose(j, now - arrival, now)
                self._match(now)
            if task not in self._running:
                self._closed.add(task)
            return line is not None

    def leave(self, worker: Hashable) -> None:
        """Give a worker no more tasks. They still report a running one with `done`."""
        i = position_of("worker", worker, self._workers)
        with self._whole_or_not_at_all() as now:
            if self._floor.set_duty(i, False, now):
                self._match(now)

    def rejoin(self, worker: Hashable) -> Hashable | None:
        """Put a worker back on duty. Return the task that they start now, or None."""
        i = position_of("worker", worker, self._workers)
        with self._whole_or_not_at_all() as now:
            return self._next_task(i, now) if self._floor.set_duty(i, True, now) else None

    def other_starts(self) -> list[tuple[Hashable, Hashable]]:
        """Return each (task, worker) that has started and that no call has returned, once.

        Only a rule that holds tasks back has any: a message about one task or worker can end the
        hold on another. With such a rule, ask after every call.
        """
        with self._lock:
            starts, self._untold = list(self._untold.items()), {}
        return starts

    def _state(self) -> dict[str, Any]:
        """Return what `save` stores beside the team and the policy."""
        with self._lock:
            return {
                "time": self._now(),
                "waiting": [[[t, w.arrival] for t, w in line.items()] for line in self._lines],
                "running": [[t, i, t not in self._untold] for t, i in self._running.items()],
                "memory": self._closed.most,
                "closed": list(self._closed.tasks),
                "floor": self._floor.state(),
            }

    def _resume(self, state: dict[str, Any]) -> None:
        """Go on from a stored state. The time in between does not count."""
        self._last = float(state["time"])
        self._origin = self._clock() - self._last
        self._closed = Closed(state["memory"], state["closed"])
        for j, (line, stored) in enumerate(zip(self._lines, state["waiting"], strict=True)):
            for task, arrival in stored:
                line[task] = Waiting(self._arrivals, j, float(arrival))
                self._arrivals += 1
            self._show_line(j)
        workers = len(self._workers)
        self._running = {t: stored_position("worker", i, workers) for t, i, _ in state["running"]}
        if len(set(self._running.values())) < len(state["running"]):
            raise ValueError("a task or a worker is running twice")
        self._untold = {task: self._names[i] for task, i, told in state["running"] if not told}
        self._floor.resume(state["floor"], busy=list(self._running.values()))

    @contextmanager
    def _whole_or_not_at_all(self) -> Iterator[float]:
        """Yield the time under the lock, and undo the call's changes if it fails."""
        with self._lock:
            now, floor, arrivals = self._now(), self._floor.copy(), self._arrivals
            running, untold, self._taken = dict(self._running), dict(self._untold), []
            try:
                yield now
            except BaseException:
                for j, line in enumerate(self._lines):
                    tasks = [*line.items(), *(t for t in self._taken if t[1].task_type == j)]
                    earlier = [task for task in tasks if task[1].number < arrivals]
                    self._lines[j] = OrderedDict(sorted(earlier, key=lambda task: task[1]))
                self._floor.arrays, self._running, self._untold = floor, running, untold
                raise

    def _now(self) -> float:
        self._last = max(self._last, float(self._clock() - self._origin))  # never backwards
        return self._last

    def _is_open(self, task: Hashable) -> bool:
        return task in self._running or any(task in line for line in self._lines)

    def _task_of(self, i: int) -> Hashable | None:
        return next((task for task, worker in self._running.items() if worker == i), None)

    def _next_task(self, i: int, now: float) -> Hashable | None:
        before = self._task_of(i)
        self._match(now)
        task = self._task_of(i) if before is None else None
        self._untold.pop(task, None)
        return task

    def _match(self, now: float) -> None:
        """Start every task that the rule lets start."""
        while pair := self._floor.next_match(now):
            j, i = pair
            task = next(iter(self._lines[j]))
            self._floor.start(i, j, now - self._take(task, self._lines[j]).arrival, now)
            self._running[task], self._untold[task] = i, self._names[i]

    def _take(self, task: Hashable, line: OrderedDict[Hashable, Waiting]) -> Waiting:
        waiting = line.pop(task)
        self._taken.append((task, waiting))
        self._show_line(waiting.task_type)
        return waiting

    def _show_line(self, j: int) -> None:
        oldest = next((waiting.arrival for waiting in self._lines[j].values()), float("inf"))
        self._floor.show_line(j, len(self._lines[j]), oldest)
