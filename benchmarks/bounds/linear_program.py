"""The value of the best policy for a tiny team, from above, by a linear program on its states.

A state lists each worker's tasks by their mean seconds, in order, and the length of each line.
Workers are never pooled. The variables are the share of time in each state, and how often each
choice is made there. So randomised policies are included, which a cap may need.

States hold a limited number of tasks. One that arrives beyond that is left out, but is charged its
work, its own wait, and `CAUTION` times the delay that it would cause in a single busy queue.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import fairlib as fl

MOST_STATES, CAUTION = 1_000, 2
RAREST = 1e-6  # a share of time; rarer states would drown in the solver's tolerance
SECONDS = 1e4  # the time that is shared out, for the same reason


class State(NamedTuple):
    """Each worker's tasks, as mean seconds, and the number in each type's line."""

    queues: tuple[tuple[float, ...], ...]
    lines: tuple[int, ...]

    @property
    def tasks(self) -> int:
        """How many are present."""
        return sum(map(len, self.queues)) + sum(self.lines)

    def with_queue(self, worker: int, queue: tuple[float, ...]) -> "State":
        """Return the state with another queue for one worker."""
        return self._replace(queues=(*self.queues[:worker], queue, *self.queues[worker + 1 :]))

    def with_line(self, task_type: int, change: int) -> "State":
        """Return the state with one line longer or shorter."""
        return self._replace(
            lines=tuple(n + change * (j == task_type) for j, n in enumerate(self.lines))
        )


def best_value(team: Any, options: dict[str, Any]) -> float:
    """Return the least objective under `solve_dispatch`'s options.

    In lines, a relative wait counts against the type's quickest worker, which is the most it can.
    """
    workers, types = team.means.shape
    cost = 1 / team.means if options["objective"] == "relative" else 1.0 * team.qualified
    cost = np.nan_to_num(cost) * (1 if options.get("weights") is None else options["weights"])
    states = _states(team, options["line"])
    columns = list(_columns(team, states, cost, options["line"]))
    rows: dict[Any, int] = {"time": 0}
    entries = [
        (rows.setdefault(row, len(rows)), column, value)
        for column, (balance, _, _) in enumerate(columns)
        for row, value in balance
        if row != states[0]  # one state's balance follows from the others'
    ]
    row, column, value = zip(*entries, strict=True)
    # The last variables are a level t, and each type's wait above it.
    balance = sparse.coo_array((value, (row, column)), (len(rows), len(columns) + 1 + types))
    waits, work = (np.array([own[part] for own in columns]).T for part in (1, 2))
    share = options.get("worst_share") or 1e-6
    above = np.minimum(team.rates / team.rates.sum() / share, 2)  # above 1, t takes it all
    limits = np.block(
        [[waits, -np.ones((types, 1)), -np.eye(types)], [work, np.zeros((workers, 1 + types))]]
    )
    solution = linprog(
        np.concatenate([np.zeros(len(columns)), [1], above]),
        A_ub=limits,
        b_ub=[0] * types + [SECONDS * (options["max_workload"] or 1)] * workers,
        A_eq=balance,
        b_eq=SECONDS * np.eye(1, len(rows))[0],
    )
    if not solution.success:
        raise ArithmeticError(solution.message)
    return float(solution.fun) / SECONDS


def _states(team: Any, line: bool) -> list[State]:
    """List the states by their number of tasks, for as many tasks as the limits allow."""
    empty = State(((),) * len(team.workers), (0,) * len(team.types))
    most_tasks = np.log(RAREST) / np.log(fl.least_workload(team))
    states: list[State] = []
    layer = [empty]
    while len(states) + len(layer) <= MOST_STATES and layer[0].tasks <= most_tasks:
        states += layer
        longer = []
        for state in layer:
            for i, j in np.argwhere(team.qualified).tolist():
                if line:
                    longer.append(state.with_line(j, 1))
                if not (line and state.queues[i]):
                    longer.append(state.with_queue(i, (*state.queues[i], team.means[i, j])))
        layer = list(dict.fromkeys(longer))
    return states


def _columns(team: Any, states: list[State], cost: Any, line: bool) -> Iterator[Any]:
    """Yield each variable's terms in the balances, in the types' waits, and in the workloads."""
    workers, types = team.means.shape
    pairs, dearest = np.argwhere(team.qualified).tolist(), cost.max(axis=0)
    longest, spare = np.nanmax(team.means, axis=0), 1 - fl.least_workload(team)
    for state in states:
        is_full = state.tasks == states[-1].tasks
        # Time in the state: services end, and each type's arrivals must be dealt with.
        balance: list[tuple[Any, float]] = [("time", 1.0)]
        for i, queue in enumerate(state.queues):
            if queue:
                balance += _flow(state, state.with_queue(i, queue[1:]), 1 / queue[0])
        for j, rate in enumerate(team.rates):
            if line and not is_full:
                balance += _flow(state, state.with_line(j, 1), rate)
            else:
                balance.append(((state, j), rate))
        yield balance, dearest * state.lines / team.rates, np.zeros(workers)
        # Giving a worker a task: from a line, on its arrival, or on paper if it is left out.
        for i, j in pairs:
            mean, work = team.means[i, j], np.eye(workers)[i] * team.means[i, j]
            given = state.with_queue(i, (*state.queues[i], mean))
            per_second = np.eye(types)[j] / team.rates[j]
            if line and state.lines[j] and not state.queues[i]:
                yield _flow(state, given.with_line(j, -1), 1), np.zeros(types), work
            if is_full:
                backlog = sum(map(sum, state.queues)) + longest @ state.lines + mean
                waits = dearest * backlog * (per_second + CAUTION * mean / spare)
                yield [((state, j), -1.0)], waits, work
            elif not line:
                waits = cost[i, j] * sum(state.queues[i]) * per_second
                yield [((state, j), -1.0), *_flow(state, given, 1)], waits, work


def _flow(source: State, target: State, rate: float) -> list[tuple[Any, float]]:
    return [(source, -rate), (target, rate)]
