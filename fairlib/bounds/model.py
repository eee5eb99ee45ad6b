"""A team as a finite decision process that is never harder than the real one.

There is an axis for each worker and, with shared lines, one for each type. Each has a room, and
what passes it is only counted. docs/compendium/optimum.md says why its bounds hold for the team.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fairlib.bounds.steps import Moves, Starts
from fairlib.errors import InputError
from fairlib.policies.table import sizes_of, speed_digits, speeds_of
from fairlib.tables import Floats, Ints, Mask
from fairlib.team import Team

MOST_STATES = 20_000_000  # under 1 GB at work, and 110 MB as a file
MOST_LINE_MOVES = 4_000_000  # a sweep lays out each move for every state of the lines
LONGEST_AXIS, MOST_PHASES = 20_000, 200
USEFUL_ROOM, USEFUL_STATES = 4, 4_000_000


class Move(NamedTuple):
    """One row of `Moves`, with its jumps as (step, rate). Numbers stand for every position."""

    axis: int
    jumps: list[tuple[Any, Any]]
    task_type: int = 0
    wait: Any = 0.0
    work: float = 0.0
    excess: Any = 0.0


@dataclass(frozen=True)
class Model:
    """The states and moves of a team.

    Attributes
    ----------
    speeds : tuple of ndarray
        By worker: the mean seconds that the state tells apart, rising. A task is served at the
        longest of them that is not above its true mean; in a worker's own queue, as so many
        phases of it that the true mean is kept.
    rooms : tuple of int
        By axis: the tasks or phases that it counts.
    extrapolates : bool
        Whether a task that passes a room is taken to cost what the last one within it did. That is
        nearer the truth, and so gives a better policy, but it proves nothing. In a worker's own
        queue it needs a single speed.
    """

    team: Team
    line: bool
    relative: bool
    speeds: tuple[Floats, ...]
    rooms: tuple[int, ...]
    extrapolates: bool = False

    @property
    def sizes(self) -> list[int]:
        """The positions on each axis. A worker's position spells the speeds of their tasks."""
        return sizes_of(self.speeds, self.rooms)

    @property
    def states(self) -> int:
        """The length of the table."""
        return math.prod(self.sizes)

    @property
    def exact(self) -> bool:
        """Whether the state tells all of a worker's speeds apart."""
        return all(len(s) == len(t) for s, t in zip(self.speeds, speeds_of(self.team), strict=True))

    @property
    def wait_cost(self) -> Floats:
        """Workers × types: what a second of waiting counts. In a line, the least that it can."""
        if not self.relative:
            return np.ones(self.team.means.shape)
        slowest = np.broadcast_to(np.nanmax(self.team.means, axis=0), self.team.means.shape)
        return 1 / (slowest if self.line else self.team.means)

    def grown(self, axis: int) -> "Model":
        """Return the model with more room on one axis."""
        rooms = list(self.rooms)
        rooms[axis] += 1 + rooms[axis] // 5 * (self.sizes[axis] == rooms[axis] + 1)
        return replace(self, rooms=tuple(rooms))

    def fits(self, most_states: float) -> bool:
        """Return whether the table, and the layout of its moves, are within the limits."""
        of_lines = math.prod(self.sizes[len(self.speeds) :])
        return self.states <= most_states and len(self.rooms) * of_lines <= MOST_LINE_MOVES

    def can_grow(self, axis: int, most_states: float) -> bool:
        """Return whether more room keeps the table, and the list of its moves, within limits."""
        grown = self.grown(axis)
        return grown.fits(most_states) and grown.sizes[axis] <= (
            LONGEST_AXIS if self.exact else MOST_PHASES
        )

    def starts(self) -> Starts:
        """List the starts: none if tasks are assigned on arrival."""
        worker, task_type = pairs = np.nonzero(self.team.qualified & self.line)
        line = len(self.team.workers) + task_type
        return Starts(
            worker.copy(), line, speed_digits(self.team, self.speeds)[pairs], self.team.means[pairs]
        )

    def moves(self) -> Moves:
        """List the events: each type's arrival, and each worker's finishing."""
        team, width = self.team, max(self.sizes)
        skilled = np.flatnonzero(team.qualified.any(axis=1)).tolist()
        arrivals = [
            [self._join_line(j)]
            if self.line
            else [self._join(i, j) for i in np.flatnonzero(able).tolist()]
            for j, able in enumerate(team.qualified.T)
        ]
        events = arrivals + [self._finish(i) for i in skilled]
        moves = [move for event in events for move in event]
        jumps = [jump for move in moves for jump in move.jumps]

        def table(rows: Any, kind: type = float) -> Any:
            return np.array([np.resize(row, width) for row in rows], kind)

        return Moves(
            first=np.cumsum([0, *map(len, events)]),
            rate=np.array([*team.rates, *(1 / self.speeds[i][0] for i in skilled)]),
            axis=np.array([move.axis for move in moves]),
            first_jump=np.cumsum([0, *(len(move.jumps) for move in moves)]),
            task_type=np.array([move.task_type for move in moves]),
            wait=table(move.wait for move in moves),
            work=np.array([move.work for move in moves]),
            excess=table(move.excess for move in moves),
            step=table((step for step, _ in jumps), np.int64),
            jump_rate=table(rate for _, rate in jumps),
        )

    def _join_line(self, j: int) -> Move:
        axis, rate = len(self.team.workers) + j, self.team.rates[j]
        length = np.arange(self.rooms[axis] + 1)
        fits = length < self.rooms[axis]
        by_littles_law = length / (rate or np.inf) * self.wait_cost[0, j]
        if self.extrapolates:
            return Move(axis, [_extrapolated(fits, rate)], j, by_littles_law)
        return Move(axis, [(fits, rate * fits)], j, by_littles_law, excess=rate * ~fits)

    def _join(self, i: int, j: int) -> Move:
        rate, mean, speeds = self.team.rates[j], self.team.means[i, j], self.speeds[i]
        length, backlog = _queues(speeds, self.rooms[i])
        space, wait = self.rooms[i] - length, backlog * self.wait_cost[i, j]
        if self.extrapolates:
            return Move(i, [_extrapolated(space > 0, rate)], j, wait, rate * mean)
        if len(speeds) > 1:
            step = speed_digits(self.team, self.speeds)[i, j] * len(speeds) ** length
            excess = rate * (space == 0) * mean / speeds[0]
            return Move(i, [(step * (space > 0), rate * (space > 0))], j, wait, rate * mean, excess)
        # An exponential time is a geometric number of shorter ones.
        more, jumps = 1 - speeds[0] / mean, []
        for phases in range(1, (self.rooms[i] if more else 1) + 1):
            chance = (
                more ** (phases - 1) * np.where(phases == space, 1, 1 - more) * (phases <= space)
            )
            jumps.append((phases * (phases <= space), rate * chance))
        return Move(i, jumps, j, wait, rate * mean, rate * more**space / (1 - more))

    def _finish(self, i: int) -> list[Move]:
        speeds, position = self.speeds[i], np.arange(self.sizes[i])
        rest, running = np.divmod(position - 1, len(speeds))
        busy = position > 0
        rate = busy / speeds[running]
        moves = [Move(i, [((rest - position) * busy, rate)])]
        if self.line or self.extrapolates:
            return moves
        # A full queue may in truth be longer, and then a task of any speed moves up into it.
        kinds, room = len(speeds), self.rooms[i]
        is_full = position >= len(position) - kinds**room
        for digit, mean in enumerate(speeds, 1):
            step = (rest + digit * kinds ** (room - 1) - position) * is_full
            jumps = [(step, rate * is_full)] if kinds > 1 else []
            only_if_full = np.where(is_full, 0, np.inf)
            moves.append(Move(i, jumps, wait=only_if_full, excess=-rate * mean / speeds[0]))
        return moves


def first_model(team: Team, line: bool, relative: bool) -> Model:
    """Return a small model that tells apart as many speeds as will leave it room to grow."""
    speeds = speeds_of(team)

    def with_room(room: int) -> Model:
        workers = [(1 if line else room) * (len(own) > 0) for own in speeds]
        lines = [room if rate else 1 for rate in team.rates] if line else []
        return Model(team, line, relative, speeds, (*workers, *lines))

    if 2 ** sum(len(own) > 0 for own in speeds) > MOST_STATES:  # hopeless, so spare the merging
        speeds = tuple(own[:1] for own in speeds)
    while with_room(USEFUL_ROOM).states > USEFUL_STATES and max(map(len, speeds)) > 1:
        speeds = _without_the_nearest(speeds) if line else tuple(own[:1] for own in speeds)
    if not (model := with_room(2)).fits(MOST_STATES):
        raise InputError(
            f"A team of {len(team.workers)} workers and {len(team.types)} types is too large for "
            "solve_dispatch, which holds about 15 workers; with lines, fewer, and up to 11 types. "
            "Use tune(team), which finds a policy but no bound."
        )
    return model


def _without_the_nearest(speeds: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Drop the mean that is nearest to a shorter one of the same worker."""
    ratios = [np.append(np.inf, own[1:] / own[:-1]) for own in speeds]
    i = int(np.argmin([own.min() for own in ratios]))
    return (*speeds[:i], np.delete(speeds[i], ratios[i].argmin()), *speeds[i + 1 :])


def _extrapolated(fits: Mask, rate: float) -> tuple[Ints, Floats]:
    """Return the jump of one more task: at a full room, minus that of one task less."""
    return np.where(fits, 1, -1), np.where(fits, rate, -rate)


def _queues(speeds: Floats, room: int) -> tuple[Ints, Floats]:
    """Return each position's tasks and seconds of work. Longer queues follow shorter ones."""
    backlogs = [np.zeros(1)]
    for _ in range(room):
        backlogs.append(np.add.outer(speeds, backlogs[-1]).ravel())
    return np.repeat(np.arange(room + 1), list(map(len, backlogs))), np.concatenate(backlogs)
