"""A team as a finite Markov decision process that is never harder than the real one.

There is an axis for each pool of equal workers and, with shared lines, one for each type. Each has
a truncation level. docs/compendium/optimum.md says why the model's bounds hold for the team.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fairlib.bounds.pools import Pool
from fairlib.bounds.queues import Arrival, Move, PhaseQueue, Queue, join_line
from fairlib.bounds.steps import Moves, Starts
from fairlib.errors import InputError
from fairlib.policies.table import speeds_of
from fairlib.solvers.objective import Objective
from fairlib.tables import Floats, Ints
from fairlib.team import Team

MOST_STATES = 20_000_000  # under 1 GB at work, and 110 MB as a file
MOST_LAYOUT = 4_000_000  # a sweep lays out each move for every state of the lines, or of a pool
LONGEST_QUEUE, MOST_PHASES = 20_000, 200  # in positions
USEFUL_LEVEL, USEFUL_STATES = 4, 4_000_000


@dataclass(frozen=True)
class Model:
    """The states and moves of a team.

    Attributes
    ----------
    members : tuple of ndarray
        By pool: its workers' places in the team.
    speeds : tuple of ndarray
        By pool: the mean seconds that the state tells apart, rising. From a line, a task is served
        at the longest of them that is not above its true mean. A policy could idle away the time
        saved, and pays for the true work, so the bound holds under all options.
    levels : tuple of int
        By axis: the tasks or phases that it counts; for a pool, those of each member.
    in_phases : bool
        Whether the workers' own queues are `PhaseQueue`s.
    extrapolates : bool
        Whether a task beyond a truncation level is taken to cost what the last one within it did.
        That is nearer the truth, and so gives a better policy, but it proves nothing. In a worker's
        own queue it needs a single speed.
    """

    team: Team
    line: bool
    objective: Objective
    members: tuple[Ints, ...]
    speeds: tuple[Floats, ...]
    levels: tuple[int, ...]
    in_phases: bool = False
    extrapolates: bool = False

    @cached_property
    def pools(self) -> list[Pool]:
        """By axis. A line is counted as one worker with one speed is."""
        kind, lines = PhaseQueue if self.in_phases else Queue, self.levels[len(self.members) :]
        workers = zip(self.members, self.speeds, self.levels, strict=False)
        pools = [Pool(len(members), kind(speeds, level)) for members, speeds, level in workers]
        return pools + [Pool(1, Queue(np.ones(1), level)) for level in lines]

    @property
    def sizes(self) -> list[int]:
        """The positions on each axis."""
        return [pool.size for pool in self.pools]

    @property
    def states(self) -> int:
        """The length of the table."""
        return math.prod(self.sizes)

    @property
    def staff(self) -> Ints:
        """By axis: its workers, which is 0 for a line."""
        return np.array([*map(len, self.members), *[0] * len(self.team.types) * self.line])

    @property
    def axis_of(self) -> Ints:
        """By worker: their pool's axis."""
        axes = np.repeat(np.arange(len(self.members)), list(map(len, self.members)))
        return axes[np.argsort(np.concatenate(self.members))]

    @cached_property
    def means(self) -> Floats:
        """Pools × types: mean seconds, NaN where not qualified."""
        return self.team.means[[members[0] for members in self.members]]

    @property
    def exact(self) -> bool:
        """Whether the state knows the speed of every task that it counts, and no more."""
        true_speeds = speeds_of(self.team)
        pools = zip(self.members, self.speeds, strict=True)
        return not self.in_phases and all(len(s) == len(true_speeds[m[0]]) for m, s in pools)

    def deeper(self, axis: int) -> "Model":
        """Return the model with a higher truncation level on one axis."""
        queue = self.pools[axis].queue
        # With one speed and one member the axis grows only in step with the level, so hurry.
        is_cheap = self.sizes[axis] == queue.level + 1
        return self.with_level(axis, queue.level + 1 + (queue.level // 5 if is_cheap else 0))

    def with_level(self, axis: int, level: int) -> "Model":
        """Return the model with another truncation level on one axis."""
        return replace(self, levels=(*self.levels[:axis], level, *self.levels[axis + 1 :]))

    def with_speed(self, axis: int, mean: float) -> "Model":
        """Return the model in which a pool's state tells one more speed apart."""
        speeds = np.union1d(self.speeds[axis], mean)
        return replace(self, speeds=(*self.speeds[:axis], speeds, *self.speeds[axis + 1 :]))

    def fits(self, most_states: float) -> bool:
        """Return whether the table, and the layout of its moves, are within the limits."""
        pools = self.pools[: len(self.members)]
        of_lines = len(self.levels) * math.prod(self.sizes[len(pools) :])
        # A pool has a move for each position of a member, and each skill or finish.
        widest = max((pool.size for pool in pools if pool.members > 1), default=0)
        events = 1 + np.isfinite(self.means).sum(axis=1) * (not self.line)
        of_pools = widest * sum(p.queue.size * int(n) for p, n in zip(pools, events, strict=True))
        longest = max(pool.queue.size for pool in self.pools)
        return (
            self.states <= most_states
            and max(of_lines, of_pools) <= MOST_LAYOUT
            and longest <= (LONGEST_QUEUE if self.exact else MOST_PHASES)
        )

    def starts(self) -> Starts:
        """List the starts: none if tasks are assigned on arrival."""
        axes, task_types = np.nonzero(np.isfinite(self.means) & self.line)
        work = self.means[axes, task_types]
        steps = np.zeros((len(work), max(self.sizes[: len(self.members)])), np.int64)
        for row, axis, mean in zip(steps, axes, work, strict=True):
            pool = self.pools[axis]
            row[: pool.size] = pool.step(0, pool.queue.digit(mean))
        return Starts(axes.copy(), len(self.members) + task_types, steps, work)

    def moves(self) -> Moves:
        """List the events: each type's arrival, and each pool's finishing."""
        events = [self._arrival(j) for j in range(len(self.team.types))]
        rates, total_rates = list(self.team.rates), list(self.team.rates)
        for axis in np.flatnonzero(np.isfinite(self.means).any(axis=1)).tolist():
            pool = self.pools[axis]
            own = pool.finishes(pool.queue.finish(not self.line and not self.extrapolates))
            events += [[(axis, move) for move in event] for event in own]
            total_rates.append(pool.members / pool.queue.speeds[0])
            rates += total_rates[-1:] * len(own)
        axes, moves = zip(*(choice for event in events for choice in event), strict=True)
        jumps, width = [jump for move in moves for jump in move.jumps], max(self.sizes)

        def table(rows: Any, kind: type = float) -> Any:
            return np.array([np.resize(row, width) for row in rows], kind)

        return Moves(
            first=np.cumsum([0, *map(len, events)]),
            rate=np.array(rates),
            total_rate=float(np.sum(total_rates)),
            axis=np.array(axes),
            first_jump=np.cumsum([0, *(len(move.jumps) for move in moves)]),
            task_type=np.array([move.task_type for move in moves]),
            wait=table(move.wait for move in moves),
            work=np.array([move.work for move in moves]),
            excess=table(move.excess for move in moves),
            step=table((step for step, _ in jumps), np.int64),
            jump_rate=table(rate for _, rate in jumps),
        )

    def _arrival(self, j: int) -> list[tuple[int, Move]]:
        """Return the choices when a task of type j arrives, each with its axis."""
        rate, costs = self.team.rates[j], self.objective.wait_cost(self.team)[:, j]
        if self.line:
            # Who will serve the task is not known, so a second counts the least that it can.
            # That holds under all options. It is exact in seconds, or if all take equally long.
            axis, task = len(self.members) + j, Arrival(j, rate, np.nan, np.nanmin(costs))
            return [(axis, join_line(task, self.levels[axis], self.extrapolates))]
        choices = []
        for axis in np.flatnonzero(np.isfinite(self.means[:, j])).tolist():
            task = Arrival(j, rate, self.means[axis, j], costs[self.members[axis][0]])
            pool = self.pools[axis]
            has_one_type = np.isfinite(self.means[axis]).sum() == 1
            joins = pool.joins_shortest if pool.members > 1 and has_one_type else pool.joins
            choices += [(axis, move) for move in joins(pool.queue.join(task, self.extrapolates))]
        return choices


def first_model(team: Team, line: bool, objective: Objective) -> Model:
    """Return a small model that tells apart as many speeds as will leave it space to grow."""
    members, true_speeds = _equal_workers(team), speeds_of(team)
    model = Model(team, line, objective, members, tuple(true_speeds[m[0]] for m in members), ())
    plainest = replace(model, speeds=tuple(own[:1] for own in model.speeds))
    if not _at_level(plainest, 2).fits(MOST_STATES):
        raise InputError(
            f"A team of {len(team.workers)} workers in {len(members)} pools, with "
            f"{len(team.types)} types, is too large for solve_dispatch. It holds about 15 workers "
            "who all differ, or a few pools of equal ones; with lines, up to 11 types. "
            "Use tune(team), which finds a policy but no bound."
        )
    while max(map(len, model.speeds)) > 1 and not _at_level(model, USEFUL_LEVEL).fits(
        USEFUL_STATES
    ):
        if line:
            model = replace(model, speeds=_without_the_nearest(model.speeds))
        else:
            model = _slowest_first(replace(plainest, in_phases=True))
    # A large team starts lower, so that it has a bound within seconds.
    return _at_level(model, 2 if _at_level(model, 2).states <= USEFUL_STATES else 1)


def _equal_workers(team: Team) -> tuple[Ints, ...]:
    """Group the workers who have the same means, in the order in which they first appear."""
    groups: dict[bytes, list[int]] = {}
    for worker, means in enumerate(np.nan_to_num(team.means)):
        groups.setdefault(means.tobytes(), []).append(worker)
    return tuple(np.array(members) for members in groups.values())


def _at_level(model: Model, level: int) -> Model:
    workers = [(1 if model.line else level) * (len(own) > 0) for own in model.speeds]
    lines = [level if rate else 1 for rate in model.team.rates] if model.line else []
    return replace(model, levels=(*workers, *lines))


def _slowest_first(model: Model) -> Model:
    """Put first the pools whose tasks have most phases, since a sweep is quickest on such axes."""
    quickest = np.fmin.reduce(model.means, axis=1, keepdims=True)
    order = np.argsort(-np.nansum(model.means / quickest - 1, axis=1), kind="stable")
    members, speeds = (tuple(part[k] for k in order) for part in (model.members, model.speeds))
    return replace(model, members=members, speeds=speeds)


def _without_the_nearest(speeds: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Drop the mean that is nearest to a shorter one of the same pool."""
    ratios = [np.append(np.inf, own[1:] / own[:-1]) for own in speeds]
    i = int(np.argmin([own.min() for own in ratios]))
    return (*speeds[:i], np.delete(speeds[i], ratios[i].argmin()), *speeds[i + 1 :])
