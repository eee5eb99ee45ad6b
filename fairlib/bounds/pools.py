"""Equal workers as one axis of the table, which counts how many are at each position.

Swapping two equal workers changes no wait and no work. So the counts lose nothing under any
options, as long as the members share one multiplier on their workload.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fairlib.bounds.queues import Move, Origin, Queue
from fairlib.tables import Ints


@dataclass(frozen=True)
class Pool:
    """So many members, each with such a queue. A pool of one has its member's positions."""

    members: int
    queue: Queue

    @property
    def size(self) -> int:
        """The number of ways to spread the members over a queue's positions."""
        return math.comb(self.members + self.queue.size - 1, self.members)

    @cached_property
    def counts(self) -> Ints:
        """The pool's positions × the queue's: how many members are there."""
        counts = np.array([[self.members]])
        for _ in range(self.queue.size - 1):  # split the last column in every way
            ways = counts[:, -1] + 1
            moved = np.arange(ways.sum()) - np.repeat(ways.cumsum() - ways, ways)
            counts = np.column_stack([np.repeat(counts, ways, axis=0), moved])
            counts[:, -2] -= moved
        return counts[np.argsort(self.position(counts))]

    def position(self, counts: Ints) -> Ints:
        """Return the pool's position for each row of counts."""
        places = pool_places(self.members, self.queue.size)
        below = counts.cumsum(axis=1) - counts
        return places[np.arange(self.queue.size), below].sum(axis=1)

    def step(self, start: int, change: int) -> Ints:
        """Return the pool's change of position if a member at `start` moves; 0 with none there."""
        has_one, after = self.counts[:, start] > 0, self.counts.copy()
        after[has_one, start] -= 1
        after[has_one, start + change] += 1
        return self.position(after) - np.arange(self.size)

    def joins(self, move: Move) -> list[Move]:
        """Turn a member's move at an arrival into the pool's choices: one for each position."""
        if self.members == 1:
            return [move]
        choices = []
        for start, count in enumerate(self.counts.T):
            wait = np.where(count > 0, move.wait[start], np.inf)
            choices.append(self._made_by(move, start, count > 0)._replace(wait=wait))
        return choices

    def joins_shortest(self, move: Move) -> list[Move]:
        """As `joins`, with the shortest queue as the only choice.

        Only for a pool that serves one type. Whatever tasks it is given, the shortest queue then
        leaves the fewest waiting (Winston's theorem), at the same work. So this holds under all
        options. With two types it does not: one of them may be worth sending to a long queue.
        """
        shortest = (self.counts > 0).argmax(axis=1)
        made = [self._made_by(move, start, shortest == start) for start in range(self.queue.size)]
        steps, rates = np.transpose([jump for own in made for jump in own.jumps], (1, 0, 2))
        jump = (steps * (rates != 0)).sum(axis=0).astype(int), rates.sum(axis=0)
        excess = sum(own.excess for own in made)
        return [move._replace(jumps=[jump], wait=move.wait[shortest], excess=excess)]

    def finishes(self, moves: list[Move]) -> list[list[Move]]:
        """Turn a member's moves at a finish into the pool's events.

        Each position that has a choice needs its own event, and the others can share one.
        """
        if self.members == 1:
            return [moves]
        events, shared_jumps = [], []
        for start, count in enumerate(self.counts.T):
            possible = [move for move in moves if self._at(move.wait, start) == 0]
            made = [self._made_by(move, start, count) for move in possible]
            if len(made) > 1:
                events.append(made)
            else:
                shared_jumps += made[0].jumps
        return [[Move(shared_jumps)], *events]

    def origin(self, earlier: "Pool") -> Origin:
        """Place this pool in an earlier one, member by member."""
        own = self.queue.origin(earlier.queue)
        if self.members == 1:
            return own
        as_earlier, is_new = np.eye(earlier.queue.size, dtype=int), own.reach > 0
        last, before = (
            earlier.position(self.counts @ as_earlier[places])
            for places in (own.last, np.where(is_new, own.before, own.last))
        )
        return Origin(last, before, self.counts @ own.reach / (self.counts @ is_new).clip(1))

    def _made_by(self, move: Move, start: int, count: Any) -> Move:
        """Return a move as `count` members at `start` make it, without its wait."""
        jumps = [
            (self.step(start, step[start]), rate[start] * count)
            for step, rate in move.jumps
            if rate[start]
        ]
        return move._replace(jumps=jumps, wait=0.0, excess=self._at(move.excess, start) * count)

    def _at(self, by_position: Any, start: int) -> float:
        return np.broadcast_to(by_position, self.queue.size)[start]


def pool_places(members: int, positions: int) -> Ints:
    """Return what a member's position adds to the pool's, by how many members are below it.

    The sum over a member's positions numbers the ways to spread the members, without gaps: the
    combinatorial number system. Moving a member up always raises it.
    """
    ways = np.ones((positions, members + 1), np.int64)  # to spread b members, with one at the top
    ways[:, 0] = 0
    for position in range(1, positions):
        ways[position] = ways[position - 1].cumsum()
    places = ways[:, -1:] - ways
    places[0] = 0
    return places
