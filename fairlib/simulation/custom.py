"""Run a researcher's own policy function in the simulator, compiled if Numba can."""

import inspect
import sys
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numba import njit, typeof, types

from fairlib.errors import InputError, listed
from fairlib.simulation import kernel
from fairlib.simulation.kernel import Layout, Queues, Rule, Situation, Tasks, accept, observe
from fairlib.simulation.layout import edge_pairs
from fairlib.tables import Floats, Ints, frozen
from fairlib.team import Team


class CustomLoop:
    """Stands in for one of the kernel's loops, asking `choose` about each task."""

    def __init__(self, team: Team, choose: Callable[[Situation], int]) -> None:
        self.team, self.name = team, getattr(choose, "__name__", "policy")
        pairs = edge_pairs(team)
        self.qualified = pairs[0].copy()
        self.qualified.flags.writeable = False
        self.means = frozen(np.nan_to_num(team.means.T, nan=np.inf))
        self.edge_of = np.full(self.means.shape, -1)
        self.edge_of[pairs[::-1]] = np.arange(len(pairs[0]))
        self.choose: Any = getattr(choose, "py_func", choose)
        try:
            inspect.signature(self.choose).bind(None)
        except TypeError:
            raise InputError(f"Policy '{self.name}' must take one argument, a Situation.") from None
        self.loop = _ask_each
        try:
            self.choose, self.loop = self._compile(), njit(nogil=True)(_ask_each)
        except Exception:  # Numba refuses code with many kinds of error, and Python needs no reason
            print(
                f"Note: Numba cannot compile '{self.name}' to return an integer, "
                "so it runs as plain Python, which is far slower.",
                file=sys.stderr,
            )

    def __call__(
        self, layout: Layout, rule: Rule, queues: Queues, tasks: Tasks, lo: int, hi: int
    ) -> int:
        """Assign tasks lo to hi, and return where that stopped."""
        choose = self._checked if self.loop is _ask_each else self.choose
        stop, refused, worker = self.loop(
            choose, self.qualified, self.means, self.edge_of, layout, queues, tasks, lo, hi
        )
        if refused:
            raise self._refusal(worker, int(tasks.task_type[stop]))
        return stop

    def _compile(self) -> Any:
        seen = np.zeros((5, 1))
        example = Situation(0.0, 0, self.qualified, self.means[0], *seen, 0.0)  # type: ignore[call-arg]
        own = njit(boundscheck=True)(self.choose)
        choose = njit(nogil=True)(lambda situation: own(situation))  # fills in default arguments
        choose.compile((typeof(example),))
        if not isinstance(choose.nopython_signatures[0].return_type, types.Integer):
            raise TypeError
        return choose

    def _checked(self, situation: Situation) -> int:
        worker = self.choose(situation)
        if not isinstance(worker, Integral) or isinstance(worker, bool):
            raise self._refusal(worker, situation.task_type)
        return int(worker)

    def _refusal(self, worker: Any, task_type: int) -> InputError:
        workers = self.team.workers
        known = isinstance(worker, int) and 0 <= worker < len(workers)
        allowed = np.flatnonzero(self.team.qualified[:, task_type])
        return InputError(
            f"Policy '{self.name}' returned {worker!r}"
            + (f", worker '{workers[worker]}', who is not qualified" if known else "")
            + f" for type '{self.team.types[task_type]}'. Return one of situation.qualified: "
            f"the positions {allowed.tolist()[:12]} of {listed(workers[allowed])}."
        )


def _ask_each(
    choose: Any,
    qualified: Ints,
    means: Floats,
    edge_of: Ints,
    layout: kernel.Layout,
    queues: Queues,
    tasks: Tasks,
    lo: int,
    hi: int,
) -> tuple[int, bool, int]:
    """Return where the loop stopped, whether at a choice it refused, and that choice."""
    seen = np.empty((5, len(queues.workers)))
    backlog, count, elapsed, idle, busy = seen[0], seen[1], seen[2], seen[3], seen[4]
    for k in range(lo, hi):
        now, j, draw = tasks.time[k], np.int64(tasks.task_type[k]), tasks.uniforms[k, 1]
        observe(queues.workers, queues.slots, now, seen)
        able = qualified[layout.first[j] : layout.first[j + 1]]
        view = Situation(now, j, able, means[j], backlog, count, elapsed, idle, busy, draw)  # type: ignore[arg-type]
        worker = int(choose(view))
        if not 0 <= worker < len(backlog) or edge_of[j, worker] < 0:
            return k, True, worker
        if accept(layout, queues, tasks, k, edge_of[j, worker]):
            return k + 1, False, 0
    return hi, False, 0
