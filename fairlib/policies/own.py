"""A researcher's own policy: what its functions are shown, on arrival and in shared lines."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from fairlib.errors import InputError, listed
from fairlib.policies.parts import readings
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.matching import BY_SCORE, plain_line
from fairlib.policies.parts.method import OWN_RULE, BasePolicy, Method, Rules, in_lines, on_arrival
from fairlib.policies.parts.own_function import OwnFunctions, first_memory, own_functions
from fairlib.policies.parts.state import INSTANT, NOTHING, State
from fairlib.policies.parts.stored import Fields
from fairlib.tables import Floats, Ints, Mask
from fairlib.team import Team

NOT_A_NUMBER = -3


class Situation(NamedTuple):
    """What your own policy sees when a task arrives. It returns a worker's position.

    Attributes
    ----------
    time : float
        Seconds since the run began.
    task_type : int
        Position in `team.types`.
    qualified : ndarray
        Positions in `team.workers` of those who may take the task.
    mean : ndarray
        Each worker's mean seconds for this type; infinite if not qualified.
    backlog : ndarray
        Each worker's unfinished tasks in seconds, at their means, the running one in full.
    tasks : ndarray
        Each worker's number of unfinished tasks.
    elapsed, idle, busy : ndarray
        Seconds each worker has spent on the running task, idle since the last, and busy in all.
    draw : float
        This task's uniform random number in [0, 1), the same for every policy.
    """

    time: float
    task_type: int
    qualified: Ints
    mean: Floats
    backlog: Floats
    tasks: Floats
    elapsed: Floats
    idle: Floats
    busy: Floats
    draw: float


class Match(NamedTuple):
    """A free worker and the oldest task of a type that they can do, for your own rule to score.

    Attributes
    ----------
    time : float
        Seconds since the run began.
    worker, task_type : int
        Positions in `team.workers` and `team.types`.
    mean : float
        The worker's mean seconds for the type.
    age : float
        Seconds that the task has waited.
    waiting : int
        Tasks of the type in line, this one included.
    idle : float
        Seconds that the worker has been free.
    workload : float
        The worker's recent time serving over time present.
    lengths : ndarray
        The number of tasks in each type's line.
    is_idle : ndarray
        For each worker, whether they are on duty with nothing to do.
    """

    time: float
    worker: int
    task_type: int
    mean: float
    age: float
    waiting: int
    idle: float
    workload: float
    lengths: Any = None
    is_idle: Any = None


class Finished(NamedTuple):
    """A task that has been served, as your `finished` function is told of it.

    Attributes
    ----------
    time : float
        Seconds since the run began, at which its worker came free: after any wrap-up.
    worker, task_type : int
        Positions in `team.workers` and `team.types`.
    wait, duration : float
        Seconds that it waited, and that its service took.
    """

    time: float
    worker: int
    task_type: int
    wait: float
    duration: float


@dataclass(frozen=True)
class Policy(BasePolicy, label="Own policy"):
    """Your own rule on arrival, which may remember and learn. It is compiled if Numba can.

    Parameters
    ----------
    choose : function
        From a `Situation`, and the memory if there is one, to a worker's position.
    memory : function, optional
        From the team to an array, or a tuple of arrays. Each run changes its own copy in place.
    finished : function, optional
        Called with each `Finished` task, in order of time, and the memory if there is one.
    name : str, optional
        For tables and legends; by default the function's.
    compiled : bool
        False runs the functions as plain Python, as for a debugger.
    """

    choose: Callable[..., Any]
    memory: Callable[[Team], Any] | None = None
    finished: Callable[..., Any] | None = None
    name: str | None = field(default=None, kw_only=True)
    compiled: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        _check_functions(
            self, self.choose, "A Policy needs a function from a Situation to a worker."
        )

    def _name(self) -> str:
        return self.name or getattr(self.choose, "__name__", self._label)

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        example = situation_on(Sheet.of(team), 0, 0, 0.0, 0.0)
        own = _functions_of(self, self.choose, example, int, first_memory(self.memory, team))
        method = on_arrival(team, OWN_RULE)
        return method._replace(own=own, needs_events=self.finished is not None)

    def _fields(self) -> Fields:
        return {"name": self._name()}


@dataclass(frozen=True)
class Line(BasePolicy, label="Own policy"):
    """Your own rule for shared lines: of the possible matches, the highest score is made.

    After each event, the oldest task of each type is scored with each idle worker who can do it.
    Of equal scores, the first in the team's order wins. A score of −inf holds the match back, for
    as long as some worker on duty who could take the task is busy.

    Parameters
    ----------
    score : function
        From a `Match`, and the memory if there is one, to a number. It is compiled if Numba can.
    memory, finished, name, compiled
        As in `Policy`.
    """

    score: Callable[..., float]
    memory: Callable[[Team], Any] | None = None
    finished: Callable[..., Any] | None = None
    name: str | None = field(default=None, kw_only=True)
    compiled: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        _check_functions(self, self.score, "A Line needs a function from a Match to a number.")

    def _name(self) -> str:
        return self.name or getattr(self.score, "__name__", self._label)

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        own = self._functions(first_memory(self.memory, team))
        return in_lines(team, plain_line(team, BY_SCORE))._replace(own=own)

    def _functions(self, memory: Any) -> OwnFunctions:
        example = Match(0.0, 0, 0, 1.0, 0.0, 1, 0.0, 0.0, np.zeros(1, np.int64), np.zeros(1, bool))
        return _functions_of(self, self.score, example, float, memory)

    def _fields(self) -> Fields:
        return {"name": self._name()}


def _check_functions(policy: Policy | Line, decide: Any, needs: str) -> None:
    if not callable(decide):
        raise InputError(needs)
    if not (policy.memory is None or callable(policy.memory)):
        raise InputError(
            "memory is a function of the team, such as lambda team: np.zeros(len(team.types))."
        )
    if not (policy.finished is None or callable(policy.finished)):
        raise InputError("finished is a function of a task that has ended, and of the memory.")


def _functions_of(
    policy: Policy | Line, decide: Any, example: Any, returns: type, memory: Any
) -> OwnFunctions:
    calls = [(decide, example, returns)]
    if policy.finished is not None:
        calls.append((policy.finished, Finished(0.0, 0, 0, 0.0, 0.0), type(None)))
    return own_functions(policy._name(), calls, memory, policy.compiled)


class Sheet(NamedTuple):
    """The arrays on which each Situation or Match is written, over the last one."""

    rows: Floats  # a Situation's arrays of floats, in their order
    qualified: Ints
    lengths: Ints
    is_idle: Mask

    @classmethod
    def of(cls, team: Team) -> "Sheet":
        """Allocate one."""
        workers, types = len(team.workers), len(team.types)
        counts = np.zeros(workers, np.int64), np.zeros(types, np.int64)
        return cls(np.zeros((6, workers)), *counts, np.zeros(workers, bool))

    def copy(self) -> "Sheet":
        """Return arrays that will not be written over."""
        return Sheet._make([array.copy() for array in self])


@step
def observe(view: Any, means: Floats, j: Any, now: float, sheet: Sheet) -> int:
    """Write the workers' readings on the sheet, and count those who may take a task of type j.

    `means` is types × workers, and infinite where not qualified.
    """
    rows, count = sheet.rows, 0
    for i in range(np.uint32(rows.shape[1])):
        is_there = readings.on_duty(view, i, now)
        tasks, backlog = readings.unfinished(view, i, now), readings.backlog(view, i, now)
        elapsed, busy = readings.elapsed(view, i, now), readings.busy_time(view, i, now)
        mean = means[j, i] if is_there else np.inf
        idle = readings.idle_time(view, i, now) if is_there else 0.0
        rows[0, i], rows[1, i], rows[2, i] = mean, backlog, tasks
        rows[3, i], rows[4, i], rows[5, i] = elapsed, idle, busy
        sheet.qualified[np.uint32(count)] = i
        count += mean < np.inf
    return count


@register_jitable(forceinline=True)
def situation_on(sheet: Sheet, count: int, j: Any, draw: float, now: float) -> Situation:
    """Return what `observe` has written."""
    rows, able = sheet.rows, sheet.qualified[:count]
    return Situation(now, j, able, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], draw)


@register_jitable(forceinline=True)
def best_match(
    score: Any, memory: Any, means: Floats, state: State, now: float, sheet: Sheet
) -> int:
    """Return the match with the highest score, as type × workers + worker; or NOTHING."""
    lengths, is_idle = sheet.lengths, sheet.is_idle
    for j in range(len(lengths)):
        lengths[j] = state.queues[j]["length"]
    for i in range(len(is_idle)):
        is_idle[i] = state.workers[i]["on_duty"] & ~state.workers[i]["occupied"]
    best, highest = NOTHING, -np.inf
    for j in range(len(lengths)):
        waiting, age = state.queues[j]["length"], now - state.queues[j]["oldest"]
        if not waiting:
            continue
        for i in range(len(is_idle)):
            worker = state.workers[i]
            if means[j, i] == np.inf or worker["occupied"] or not worker["on_duty"]:
                continue
            workload = worker["recent_work"] / (now - worker["recent_origin"] + INSTANT)
            idle = now - worker["free_at"]
            match = Match(now, i, j, means[j, i], age, waiting, idle, workload, lengths, is_idle)
            value = score(match, memory)
            if value != value:
                return NOT_A_NUMBER
            if value > highest:
                best, highest = j * len(is_idle) + i, value
    return best


@register_jitable(forceinline=True)
def task_finished_by(state: State, i: Any, now: float) -> Finished:
    """Return the task that worker i is just coming free of."""
    worker = state.workers[i]
    task_type: Any = np.int64(worker["task_type"])
    return Finished(now, i, task_type, worker["wait"], worker["duration"])


def not_a_number(name: str) -> InputError:
    """Return the error for a score of NaN."""
    return InputError(f"Policy '{name}' returned NaN. Return a number for every match.")


def refusal(name: str, team: Team, worker: int, task_type: int, present: Any = True) -> InputError:
    """Return the error for a choice of a worker who cannot have the task."""
    workers, qualified = team.workers, team.qualified[:, task_type]
    allowed, who = np.flatnonzero(qualified & present), ""
    if 0 <= worker < len(workers):
        fault = "not on duty" if qualified[worker] else "not qualified"
        who = f", worker '{workers[worker]}', who is {fault}"
    return InputError(
        f"Policy '{name}' returned {worker!r}{who} for type '{team.types[task_type]}'. Return one "
        f"of situation.qualified: the positions {allowed.tolist()[:12]} of "
        f"{listed(workers[allowed])}."
    )
