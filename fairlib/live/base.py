"""What both live dispatchers have: a clock, a lock, labels, and the names of ended tasks."""

import math
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, ClassVar

from fairlib.errors import InputError, MessageWarning
from fairlib.live.live_state import LiveState
from fairlib.live.names import Closed
from fairlib.policies.parts.stored import Fields
from fairlib.team import Team


class LiveDispatcher:
    """The base of `Dispatcher` and `LineDispatcher`."""

    _kind: ClassVar[str]  # in stored files, also for a user's subclass

    def __init__(self, team: Team, policy: Any, clock: Callable[[], float], memory: int) -> None:
        self.team, self.policy = team, policy
        self._workers = {name: i for i, name in enumerate(team.workers)}
        self._types = {name: j for j, name in enumerate(team.types)}
        self._names = team.workers.tolist()
        self._live, self._closed = LiveState(team, policy), Closed(memory)
        self._lock, self._clock, self._last = threading.Lock(), clock, 0.0

    def _begin(self) -> None:
        self._live.compile()
        self._origin = self._clock()

    @property
    def on_duty(self) -> list[Hashable]:
        """The workers who may be given tasks."""
        with self._lock:
            flags = self._live.state.workers["on_duty"].tolist()
        return [name for name, is_there in zip(self._names, flags, strict=True) if is_there]

    @property
    def policy_memory(self) -> Any:
        """A copy of the memory of your own `Policy` or `Line`; None if it has none."""
        with self._lock:
            return deepcopy(self._live.memory)

    @contextmanager
    def _message(self, may_fail: bool) -> Iterator[float]:
        """Yield the time under the lock. A call that `may_fail` halfway is then undone."""
        with self._lock:
            now, snapshot = self._now(), self._live.snapshot() if may_fail else None
            self._live.catch_up(now)
            try:
                yield now
            except BaseException:
                if snapshot is not None:
                    self._live.roll_back(snapshot)
                raise

    def _now(self) -> float:
        reading = self._clock()
        now = float(reading - self._origin)
        if not math.isfinite(now):
            raise InputError(f"The clock reads {reading!r}. Give one that returns finite seconds.")
        if now < self._last:  # the clock was set back, and time goes on from here
            self._origin = reading - self._last
        self._last = max(self._last, now)
        return self._last

    def _fields(self) -> Fields:
        return {"time": self._now(), "memory": self._closed.most, "closed": self._closed.field()}

    def _resume(self, fields: Fields) -> None:
        """Go on from a stored state. The time in between does not count."""
        self._last = float(fields["time"])
        if not 0 <= self._last < math.inf:
            raise ValueError(f"its time is {self._last}")
        self._origin = self._clock() - self._last
        self._closed = Closed.from_field(fields["memory"], fields["closed"])


def warn_of_unknown(task: Hashable, worker: Hashable, held: Hashable | None) -> None:
    """Warn of a report of a task that never came, and name the task that its worker does hold."""
    holds = "no task" if held is None else f"task {held!r}"
    warnings.warn(
        f"Worker '{worker}' reported task {task!r} as done, but no such task is known, and they "
        f"hold {holds}. Nothing was changed. Report each task by the name with which it arrived.",
        MessageWarning,
        stacklevel=3,
    )


def warn_of_other_type(task: Hashable, known: Hashable, given: Hashable) -> None:
    """Warn of a second task under a name that is in use."""
    warnings.warn(
        f"Task {task!r} is open with the type '{known}', so this one of type '{given}' was not "
        "taken. Offer it again under a name of its own.",
        MessageWarning,
        stacklevel=3,
    )
