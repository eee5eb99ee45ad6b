"""Apply a policy to real events, inside a user's own service."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np

from fairlib.errors import InputError, check_count, check_number
from fairlib.live.live_prices import LivePrices
from fairlib.live.names import (
    MEMORY,
    Closed,
    check_task,
    not_theirs,
    position_of,
    stored_numbers,
    stored_position,
)
from fairlib.queueing import Plan
from fairlib.simulation.lines import HoldingLine
from fairlib.simulation.policies import IndexPolicy, Routed, rounded_shares
from fairlib.simulation.priced import Priced
from fairlib.tables import Floats, Ints


class Dispatcher:
    """Tracks each worker's unfinished tasks and decides as the simulator does. Thread-safe.

    If tasks are named, a repeated message changes nothing. Nor does a call that raises. `save`
    stores the whole state.

    Parameters
    ----------
    policy : policy, Plan or path
        A policy, or a file that holds one.
    seed : int
    memory : int
        How many finished tasks are remembered by name, to know late messages about them.
    clock : function
        Returns seconds, from any origin. Only a policy with prices reads it.
    """

    def __init__(
        self,
        policy: IndexPolicy | Routed | Priced | Plan | str | Path,
        seed: int = 0,
        *,
        memory: int = MEMORY,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        from fairlib.storage import load

        given = load(policy) if isinstance(policy, str | Path) else policy
        if isinstance(given, HoldingLine) or getattr(given, "line", False):
            raise InputError("This is a rule for shared lines. Use LineDispatcher(team, policy).")
        if not isinstance(given, IndexPolicy | Routed | Priced | Plan):
            raise InputError(
                f"A Dispatcher needs a policy or a plan, not {type(given).__name__}. Make one "
                "with tune(team). A saved dispatcher is opened by load(path) alone."
            )
        self.policy = Routed(given) if isinstance(given, Plan) else given
        self.team = given.team
        self._workers = {name: i for i, name in enumerate(self.team.workers)}
        self._types = {name: j for j, name in enumerate(self.team.types)}
        self._names = self.team.workers.tolist()
        # Each worker's tasks, oldest first, as (name or None, type).
        self._queues: list[deque[tuple[Hashable, int]]] = [deque() for _ in self._workers]
        self._worker_of: dict[Hashable, int] = {}
        self._closed = Closed(memory)
        self._backlog = np.zeros(len(self._workers))
        self._present = np.ones(len(self._workers), bool)
        self._rng = np.random.default_rng(check_count("seed", seed, least=0))
        self._prices = LivePrices(given, clock) if isinstance(given, Priced) else None
        self._lock = threading.Lock()

    @property
    def backlog(self) -> dict[Hashable, float]:
        """Each worker's unfinished tasks in seconds, at their means."""
        return dict(zip(self._workers, self._backlog.tolist(), strict=True))

    @property
    def assigned(self) -> dict[Hashable, Hashable]:
        """The worker of each unfinished task that has a name."""
        with self._lock:
            return {task: self._names[i] for task, i in self._worker_of.items()}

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
        with self._lock:
            if task in self._worker_of or task in self._closed:
                return None
            able = np.flatnonzero(self._present & ~np.isnan(self.team.means[:, j]))
            if not len(able):
                raise InputError(
                    f"Every worker qualified for '{task_type}' has left, so the task was not "
                    "assigned. Keep it, and offer it again after rejoin(worker)."
                )
            i = self._choose(able, j, draw)
            self._queues[i].append((task, j))
            self._backlog[i] += self.team.means[i, j]
            if task is not None:
                self._worker_of[task] = i
        return self._names[i]

    def done(self, worker: Hashable, task: Hashable | None = None) -> None:
        """Note that a worker has finished a task: the one named, or else their oldest.

        If their tasks came without names, a new name stands for the oldest, and guards against
        a repeat of this report.
        """
        i = position_of("worker", worker, self._workers)
        if task is not None:
            check_task(task)
        with self._lock:
            queue = self._queues[i]
            if task is None and not queue:
                raise InputError(f"Worker '{worker}' has no unfinished task. Report each one once.")
            if task in self._closed:
                return
            if self._worker_of.get(task, i) != i:
                raise not_theirs(worker, task)
            wanted = task if task in self._worker_of else None
            entry = next((e for e in queue if task is None or e[0] == wanted), None)
            if entry is not None:
                queue.remove(entry)
                self._worker_of.pop(entry[0], None)
                left = self._backlog[i] - self.team.means[i, entry[1]]
                self._backlog[i] = left if queue else 0.0  # exactly, whatever rounding has left
                task = entry[0] if task is None else task
            if task is not None:
                self._closed.add(task)

    def leave(self, worker: Hashable, hand_back: bool = False) -> list[Hashable]:
        """Send a worker no more tasks.

        Parameters
        ----------
        worker : label
        hand_back : bool
            By default the worker finishes their queue. If true it is emptied instead.

        Returns
        -------
        list
            The tasks handed back, oldest first, to pass to `arrive` again: the type of each, or
            (name, type) if it has a name.
        """
        i = position_of("worker", worker, self._workers)
        with self._lock:
            self._set_duty(i, False)
            if not hand_back:
                return []
            unfinished, self._queues[i], self._backlog[i] = self._queues[i], deque(), 0.0
            for task, _ in unfinished:
                self._worker_of.pop(task, None)
        types = self.team.types.tolist()
        return [types[j] if task is None else (task, types[j]) for task, j in unfinished]

    def rejoin(self, worker: Hashable) -> None:
        """Send tasks again to a worker who had left."""
        with self._lock:
            self._set_duty(position_of("worker", worker, self._workers), True)

    def _set_duty(self, i: int, on_duty: bool) -> None:
        if self._prices:
            self._prices.settle(self._present)
        self._present[i] = on_duty

    def _choose(self, able: Ints, j: int, draw: float | None) -> int:
        if self._prices:
            queues = [[task_type for _, task_type in queue] for queue in self._queues]
            return self._prices.assign(j, queues, self._backlog, self._present)
        totals = np.cumsum(self._weights(able, j))
        target = (self._rng.random() if draw is None else draw) * totals[-1]
        return int(able[np.searchsorted(totals, target, side="right")])

    def _state(self) -> dict[str, Any]:
        """Return what `save` stores beside the policy."""
        with self._lock:
            return {
                "queues": [list(map(list, queue)) for queue in self._queues],
                "backlog": self._backlog.tolist(),
                "on_duty": self._present.tolist(),
                "memory": self._closed.most,
                "closed": list(self._closed.tasks),
                "random": self._rng.bit_generator.state,
            } | (self._prices.state(self._present) if self._prices else {})

    def _resume(self, state: dict[str, Any]) -> None:
        """Go on from a stored state."""
        workers, types = self.team.means.shape
        for i, (queue, stored) in enumerate(zip(self._queues, state["queues"], strict=True)):
            queue.extend((task, stored_position("type", j, types)) for task, j in stored)
            self._worker_of |= {task: i for task, _ in stored if task is not None}
        self._backlog[:] = stored_numbers("backlog", state["backlog"], workers)
        self._present[:] = stored_numbers("on_duty", state["on_duty"], workers)
        self._closed = Closed(state["memory"], state["closed"])
        self._rng.bit_generator.state = state["random"]
        if self._prices:
            self._prices.weight[:] = stored_numbers("weight", state["weight"], types)
            self._prices.price[:] = stored_numbers("price", state["price"], workers)

    def _weights(self, able: Ints, j: int) -> Floats:
        backlog = self._backlog[able]
        if isinstance(self.policy, IndexPolicy):
            scores = self.policy.slopes[able, j] * backlog + self.policy.offsets[able, j]
            return np.exp(scores.min() - scores)
        assert isinstance(self.policy, Routed)
        shares = rounded_shares(self.policy.plan)[able, j]
        free = backlog == 0
        only_the_free = self.policy.free_first and free.any()
        candidates = free if only_the_free else np.ones(len(able), bool)
        if shares[candidates].any():
            return np.where(candidates, shares, 0.0)
        return candidates.astype(float)  # none of them has a share, so all are equally likely
