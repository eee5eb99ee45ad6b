"""One worker's queue, or one shared line, as the table sees it: positions, and moves between them.

A queue is counted up to its truncation level. Work beyond that is the *excess*: a move pays a
Lagrange multiplier for adding to it, and gets the same back for taking from it. A full queue may
in truth be longer, so a finish there has one move for each thing that could happen. Waits beyond
the level are undercounted and work is charged in full, so truncation holds under all options.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fairlib.tables import Floats, Ints, Mask


class Move(NamedTuple):
    """One choice at an event. Each part is an array by position, or one number for all."""

    jumps: list[tuple[Any, Any]]  # the change of position, and its rate per second
    task_type: int = 0
    wait: Any = 0.0  # as the objective counts it; infinite where the move is impossible
    work: float = 0.0  # seconds given to the worker in a second
    excess: Any = 0.0  # added in a second, in tasks of the quickest speed


class Arrival(NamedTuple):
    """A type of task, as one worker sees it."""

    task_type: int
    rate: float
    mean: float  # seconds
    wait_cost: float  # what a second of waiting counts


class Origin(NamedTuple):
    """By position of a grown queue: its value is `last`'s plus `reach` × the step from `before`."""

    last: Ints
    before: Ints
    reach: Floats


@dataclass(frozen=True)
class Queue:
    """Tasks in order. A position spells their speeds as digits, and the lowest digit is running."""

    speeds: Floats  # mean seconds, rising
    level: int

    @property
    def size(self) -> int:
        """The number of positions."""
        return sum(len(self.speeds) ** tasks for tasks in range(self.level + 1))

    def digit(self, mean: float) -> int:
        """Return the place, from 1, of the longest of the speeds that is not above `mean`."""
        return int(np.searchsorted(self.speeds, mean, side="right"))

    def join(self, task: Arrival, extrapolates: bool) -> Move:
        """Return the move that gives this worker an arriving task, whose mean is in `speeds`."""
        backlogs = [np.zeros(1)]  # by length of queue
        for _ in range(self.level):
            backlogs.append(np.add.outer(self.speeds, backlogs[-1]).ravel())
        length = np.repeat(np.arange(self.level + 1), list(map(len, backlogs)))
        fits, rate = length < self.level, task.rate
        wait, work = np.concatenate(backlogs) * task.wait_cost, rate * task.mean
        if extrapolates:
            return Move([_extrapolated(fits, rate)], task.task_type, wait, work)
        step = self.digit(task.mean) * len(self.speeds) ** length
        excess = rate * ~fits * task.mean / self.speeds[0]
        return Move([(step * fits, rate * fits)], task.task_type, wait, work, excess)

    def finish(self, may_be_longer: bool) -> list[Move]:
        """Return the moves at the end of a service. The first is that of a queue with no excess."""
        kinds, position = len(self.speeds), np.arange(self.size)
        rest, running = np.divmod(position - 1, kinds)
        is_busy = position > 0
        rate = is_busy / self.speeds[running]
        moves = [Move([((rest - position) * is_busy, rate)])]
        if not may_be_longer:
            return moves
        is_full = position >= self.size - kinds**self.level
        for digit, mean in enumerate(self.speeds, 1):  # a task of any speed may move up
            step = (rest + digit * kinds ** (self.level - 1) - position) * is_full
            jumps = [(step, rate * is_full)] if kinds > 1 else []
            moves.append(Move(jumps, wait=_only(is_full), excess=-rate * mean / self.speeds[0]))
        return moves

    def origin(self, earlier: Any) -> Origin:
        """Place this queue in one that is a level shorter: a further task is worth the last one."""
        kept, kinds = np.arange(earlier.size), len(self.speeds)
        new = np.arange(self.size - earlier.size)
        # The queues of each length follow the shorter ones, with the last task as top digit.
        longest, shorter = kinds ** (self.level - 1), kinds ** (self.level - 2)
        last = earlier.size - longest + new % longest
        before = earlier.size - longest - shorter + new % shorter
        reach = np.repeat([0.0, 1.0], [len(kept), len(new)])
        return Origin(np.append(kept, last), np.append(kept, before), reach)


class PhaseQueue(Queue):
    """Work counted in phases, which needs far fewer positions than the order of the tasks.

    An exponential time is a geometric number of shorter exponential phases. A task that starts at
    once begins with a phase at the longest of `speeds` not above its mean. Every other phase is at
    the quickest. So a position is the number of phases, and the speed of the running one.

    Each task keeps its true duration, and a policy merely learns early how many phases it has.
    It may ignore that, so the bound holds under all options.
    """

    @property
    def size(self) -> int:
        """The number of positions."""
        return 1 + self.level * len(self.speeds)

    def _position(self, phases: Any, running: Any) -> Ints:
        return np.where(phases > 0, 1 + (phases - 1) * len(self.speeds) + running, 0)

    def _contents(self) -> tuple[Ints, Ints]:
        """Return each position's number of phases, and which speed is running."""
        waiting, running = np.divmod(np.arange(self.size - 1), len(self.speeds))
        return np.append(0, waiting + 1), np.append(0, running)

    def join(self, task: Arrival, extrapolates: bool) -> Move:
        """Return the move that gives this worker an arriving task."""
        (phases, running), quickest = self._contents(), self.speeds[0]
        is_busy, space, own = phases > 0, self.level - phases, self.digit(task.mean) - 1
        backlog = is_busy * (self.speeds[running] + (phases - 1) * quickest)
        # The chances that the task goes on after its first phase, and after each later one.
        after_first = 1 - np.where(is_busy, quickest, self.speeds[own]) / task.mean
        after_later = 1 - quickest / task.mean

        def chance_of_more_than(count: Any) -> Floats:
            return np.where(count > 0, after_first * after_later ** np.maximum(count - 1, 0), 1)

        jumps = []
        for count in range(1, (self.level if after_later else 1) + 1):
            # A task with more phases than there is space for fills the space.
            chance = chance_of_more_than(count - 1) - chance_of_more_than(count) * (count < space)
            after = self._position(phases + count, np.where(is_busy, running, own))
            fits = count <= space
            jumps.append(((after - np.arange(self.size)) * fits, task.rate * chance * fits))
        excess = task.rate * chance_of_more_than(space) / (1 - after_later)
        return Move(jumps, task.task_type, backlog * task.wait_cost, task.rate * task.mean, excess)

    def finish(self, may_be_longer: bool) -> list[Move]:
        """Return the moves at the end of a phase. The first is that of a queue with no excess."""
        phases, running = self._contents()
        rate, is_full = (phases > 0) / self.speeds[running], phases == self.level
        shorter = self._position(phases - 1, 0) - np.arange(self.size)
        as_long = [(-running * is_full, rate * is_full)] if len(self.speeds) > 1 else []
        return [Move([(shorter, rate)]), Move(as_long, wait=_only(is_full), excess=-rate)]

    def origin(self, earlier: Any) -> Origin:
        """Place this queue in one with a lower level or fewer speeds, by its seconds of work."""
        phases, running = self._contents()
        nearest = np.searchsorted(earlier.speeds, self.speeds[running], side="right") - 1
        counted = np.minimum(phases, earlier.level)
        slower_by = (self.speeds[running] - earlier.speeds[nearest]) / self.speeds[0]
        last, before = (earlier._position(n, nearest) for n in (counted, counted - 1))
        return Origin(last, before, phases - counted + slower_by)


def join_line(task: Arrival, level: int, extrapolates: bool) -> Move:
    """Return the move of a task into its type's line. Its wait follows from Little's law."""
    length = np.arange(level + 1)
    fits, wait = length < level, length / (task.rate or np.inf) * task.wait_cost
    if extrapolates:
        return Move([_extrapolated(fits, task.rate)], task.task_type, wait)
    return Move([(fits, task.rate * fits)], task.task_type, wait, excess=task.rate * ~fits)


def _extrapolated(fits: Mask, rate: float) -> tuple[Ints, Floats]:
    """Return the jump of one more task: in a full queue, minus that of one task less."""
    return np.where(fits, 1, -1), np.where(fits, rate, -rate)


def _only(is_possible: Mask) -> Floats:
    return np.where(is_possible, 0, np.inf)
