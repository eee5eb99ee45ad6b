"""Run a shared line on real events, inside a user's own service."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fairlib.errors import InputError, check_choice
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
from fairlib.policies.catalogue import method_names
from fairlib.policies.parts.method import BasePolicy
from fairlib.policies.parts.stored import Fields
from fairlib.policies.rival_lines import PriorityLine
from fairlib.team import Team, check_team


class Waiting(NamedTuple):
    """A task in line."""

    arrival: float
    number: int  # of the call that brought it
    task_type: int


class Running(NamedTuple):
    """A task that has started, and as what it waited."""

    worker: int
    waited: Waiting


class LineDispatcher(LiveDispatcher):
    """Holds tasks until a worker is free, and decides as the simulator does. Thread-safe.

    Everyone starts on duty and idle. A repeated message changes nothing and starts nothing, and
    nor does a call that raises or warns. `save` stores the whole state.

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

    _kind = "LineDispatcher"

    def __init__(
        self,
        team: Team,
        policy: Any = "Fair line",
        clock: Callable[[], float] = time.monotonic,
        *,
        memory: int = MEMORY,
    ) -> None:
        if isinstance(policy, str) and policy == "Shared queue":
            policy = PriorityLine()
        if not isinstance(policy, BasePolicy):
            check_choice("line", policy, method_names(line=True))
        super().__init__(check_team(team), policy, clock, memory)
        if not self._live.method.in_lines:
            raise InputError("This policy assigns on arrival. Run it with Dispatcher(policy).")
        self._lines: list[OrderedDict[Hashable, Waiting]] = [OrderedDict() for _ in team.types]
        self._running: dict[Hashable, Running] = {}
        self._untold: dict[Hashable, Hashable] = {}  # workers, by the task that they have started
        self._taken: list[tuple[Hashable, Waiting]] = []  # from the lines, in the present call
        self._arrivals = 0
        self._begin()

    @property
    def waiting(self) -> dict[Hashable, list[Hashable]]:
        """The tasks in each type's line, oldest first."""
        with self._lock:
            return {name: list(line) for name, line in zip(self._types, self._lines, strict=True)}

    @property
    def running(self) -> dict[Hashable, Hashable]:
        """Each busy worker's task."""
        with self._lock:
            return {self._names[running.worker]: task for task, running in self._running.items()}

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
            known = self._open(task)
            if known and known.task_type != j:
                warn_of_other_type(task, self.team.types[known.task_type], task_type)
            if known or task in self._closed:
                return None
            self._lines[j][task] = Waiting(now, self._arrivals, j)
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
                arrival, _, j = self._running[theirs].waited
                self._live.tell(i, j, arrival, now)
                self._stop(theirs)
                next_task = self._next_task(i, now)
            elif self._open(task):
                raise not_theirs(worker, task)
            elif task not in self._closed:
                warn_of_unknown(task, worker, theirs)
                return None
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
                arrival, _, j = self._take(task, line)
                self._live.lose(j, now - arrival, now)
                self._match(now)
            if task not in self._running:
                self._closed.add(task)
            return line is not None

    def leave(self, worker: Hashable, hand_back: bool = False) -> Hashable | None:
        """Give a worker no more tasks.

        Parameters
        ----------
        worker : label
        hand_back : bool
            By default they still report a running task with `done`. If true, as for a worker who
            has vanished, that task goes back into its line with the age that it had.

        Returns
        -------
        label or None
            The worker who starts the task that was put back, if one does so now.
        """
        i = position_of("worker", worker, self._workers)
        with self._whole_or_not_at_all() as now:
            has_left = self._live.set_duty(i, False, now)
            task = self._task_of(i) if hand_back else None
            if task is not None:
                waited = self._running[task].waited
                self._stop(task)
                line = [*self._lines[waited.task_type].items(), (task, waited)]
                self._lines[waited.task_type] = OrderedDict(sorted(line, key=lambda t: t[1]))
                self._show_line(waited.task_type)
            if has_left or task is not None:
                self._match(now)
            return self._untold.pop(task, None)

    def rejoin(self, worker: Hashable) -> Hashable | None:
        """Put a worker back on duty. Return the task that they start now, or None."""
        i = position_of("worker", worker, self._workers)
        with self._whole_or_not_at_all() as now:
            return self._next_task(i, now) if self._live.set_duty(i, True, now) else None

    def other_starts(self) -> list[tuple[Hashable, Hashable]]:
        """Return each (task, worker) that has started and that no call has returned, once.

        Only a rule that holds tasks back has any: a message about one task or worker can end the
        hold on another. With such a rule, ask after every call.
        """
        with self._lock:
            starts, self._untold = list(self._untold.items()), {}
        return starts

    def _fields(self) -> Fields:
        with self._lock:
            running = self._running.items()
            own = {
                "waiting": [
                    [[name_field(t), w.arrival] for t, w in q.items()] for q in self._lines
                ],
                "running": [[name_field(t), r.worker, t not in self._untold] for t, r in running],
                "arrivals": [r.waited.arrival for _, r in running],
            }
            return own | super()._fields() | {"floor": self._live.fields()}

    def _resume(self, fields: Fields) -> None:
        super()._resume(fields)
        learnt, running = fields["floor"], fields["running"]
        busy = [stored_position("worker", i, len(self._workers)) for _, i, _ in running]
        if fields["version"] == 1:  # it did not keep when a running task had arrived
            learnt = self._live.fields() | learnt
            fields = fields | {"arrivals": [learnt["started"][i] for i in busy]}
        self._live.resume(learnt, busy)
        arrivals = stored_numbers("arrivals", fields["arrivals"], len(running)).tolist()
        for (name, i, told), arrival in zip(running, arrivals, strict=True):
            waited = Waiting(arrival, -1, learnt["task_type"][i])
            self._running[name_from(name)] = Running(i, waited)
            if not told:
                self._untold[name_from(name)] = self._names[i]
        if not len(set(busy)) == len(self._running) == len(running):
            raise ValueError("a task or a worker is running twice")
        for j, (line, stored) in enumerate(zip(self._lines, fields["waiting"], strict=True)):
            arrivals = stored_numbers("waiting", [at for _, at in stored], len(stored)).tolist()
            for (name, _), arrival in zip(stored, arrivals, strict=True):
                line[name_from(name)] = Waiting(arrival, self._arrivals, j)
                self._arrivals += 1
            self._show_line(j)

    @contextmanager
    def _whole_or_not_at_all(self) -> Iterator[float]:
        """Yield the time under the lock, and undo the call's changes if it fails."""
        with self._message(may_fail=True) as now:
            running, untold, self._taken = dict(self._running), dict(self._untold), []
            try:
                yield now
            except BaseException:
                for j, line in enumerate(self._lines):
                    tasks = [*line.items(), *(t for t in self._taken if t[1].task_type == j)]
                    earlier = [
                        t for t in tasks if t[1].number < self._arrivals and t[0] not in running
                    ]
                    self._lines[j] = OrderedDict(sorted(earlier, key=lambda task: task[1]))
                self._running, self._untold = running, untold
                raise

    def _open(self, task: Hashable) -> Waiting | None:
        if task in self._running:
            return self._running[task].waited
        return next((line[task] for line in self._lines if task in line), None)

    def _task_of(self, i: int) -> Hashable | None:
        return next((task for task, running in self._running.items() if running.worker == i), None)

    def _stop(self, task: Hashable) -> None:
        self._untold.pop(task, None)
        self._live.stop(self._running.pop(task).worker)

    def _next_task(self, i: int, now: float) -> Hashable | None:
        before = self._task_of(i)
        self._match(now)
        task = self._task_of(i) if before is None else None
        self._untold.pop(task, None)
        return task

    def _match(self, now: float) -> None:
        """Start every task that the rule lets start."""
        while pair := self._live.next_match(now):
            j, i = pair
            task = next(iter(self._lines[j]))
            waited = self._take(task, self._lines[j])
            self._live.start(i, j, now - waited.arrival, now)
            self._running[task], self._untold[task] = Running(i, waited), self._names[i]

    def _take(self, task: Hashable, line: OrderedDict[Hashable, Waiting]) -> Waiting:
        waiting = line.pop(task)
        self._taken.append((task, waiting))
        self._show_line(waiting.task_type)
        return waiting

    def _show_line(self, j: int) -> None:
        oldest = next((waiting.arrival for waiting in self._lines[j].values()), float("inf"))
        self._live.show_line(j, len(self._lines[j]), oldest)
