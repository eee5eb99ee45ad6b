"""A model's relative value function, as a table: value iteration, and the bound that it gives."""

import time
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from fairlib.bounds import steps
from fairlib.bounds.model import Model
from fairlib.bounds.steps import Blocks, Multipliers
from fairlib.policies.table import strides_of
from fairlib.tables import Ints

BLOCK = 400  # states, at least
SHARED_FROM = 30_000  # states; a smaller table is not worth a second thread
MOMENTUM = 0.5
ROUNDING = 1e-12  # of the largest value: taken off every bound


class Table:
    """Relative values by state. Growing from an `earlier` table keeps its values."""

    def __init__(self, model: Model, pool: Executor, threads: int, earlier: Any = None) -> None:
        self.model, self.moves, self.starts = model, model.moves(), model.starts()
        self.sizes = np.array(model.sizes)
        self.strides = strides_of(model.sizes)
        spans = self.sizes * self.strides
        self.outer = len(model.members) if model.line else max(int((spans >= BLOCK).sum()) - 1, 0)
        self.length = int(spans[self.outer])
        self.threads = threads if model.states >= SHARED_FROM else 1
        self.map: Any = pool.map if self.threads > 1 else map
        # A pool's many events multiply the rounding of its values, and single precision is quicker.
        self.precision: Any = np.float64 if model.staff.max() > 1 else np.float32
        # Momentum diverges along a long axis with a strong drift, such as a pool's.
        self.momentum = MOMENTUM if model.staff.max() == 1 else 0.0
        self.values: Any = np.zeros(model.states, self.precision)
        if earlier is not None:
            self.values = _extended(earlier, model)
        self.mean_drift = earlier.mean_drift if earlier else 0.0
        self.busiest_first = self._in_order_of_starts() if model.line else []

    def improve(self, multipliers: Multipliers, sweeps: int, deadline: float) -> float:
        """Take steps of value iteration. Return how far the least drift is below the mean."""
        blocks = self._blocks(multipliers, self.precision)
        close, before = self._closer(multipliers, blocks), self.values.copy()
        for _ in range(sweeps):
            least = self._sweep(blocks, self.values, before, self.momentum)
            self.values, before = before, self.values
            close(self.values)
            # The empty state's value stays near 0 if the mean drift is taken off.
            self.mean_drift += 0.2 * float(self.values[0] - before[0]) * self.moves.total_rate
            if time.monotonic() > deadline:
                break
        self.values -= self.values[0]
        return self.mean_drift - least

    def least_drift(self, multipliers: Multipliers) -> float:
        """Return a cost per second that no policy stays below.

        It is true of any values, any multipliers on excess, and any on work that are not negative.
        Momentum, single precision and an early stop can therefore only weaken it.
        """
        values, blocks = self.values.astype(float), self._blocks(multipliers, float)
        self._closer(multipliers, blocks)(values)
        least = self._sweep(blocks, values, np.zeros_like(values), 0)
        return least - ROUNDING * self.moves.total_rate * max(values.max(), -values.min())

    def at_rest(self, multipliers: Multipliers) -> Any:
        """Return each state's value if nothing is started before the next event."""
        rest = self.values.copy()
        if self.model.line:
            self._sweep(self._blocks(multipliers, self.precision), self.values, rest, 0)
        return rest

    def _sweep(self, blocks: Blocks, values: Any, new: Any, momentum: float) -> float:
        pace = np.array([1 / self.moves.total_rate, self.mean_drift, momentum], values.dtype)
        cuts = np.linspace(0, len(values) // self.length, self.threads + 1).astype(int)
        sweep = partial(steps.bellman_sweep, self.moves, blocks, values, new, pace)
        return float(min(self.map(sweep, cuts[:-1], cuts[1:])))

    def _in_order_of_starts(self) -> list[list[Ints]]:
        """List the blocks so that a start leads to an earlier one, in stages that threads share."""
        blocks = np.arange(self.model.states // self.length)
        positions = np.unravel_index(blocks, self.sizes[: self.outer])
        pools = zip(self.model.pools, positions, strict=False)
        idle = np.sum([pool.counts[position, 0] for pool, position in pools], axis=0)
        if self.threads == 1 or self.model.states < SHARED_FROM * idle.max():
            return [[blocks[::-1].copy()]]
        stages = range(1, idle.max() + 1)
        return [np.array_split(np.flatnonzero(idle == n), self.threads) for n in stages]

    def _positions(self, axis: int) -> Any:
        """Return the position on an axis that each column of `Blocks` stands for."""
        columns = np.arange(max(self.length, self.sizes.max()))
        return columns // (self.strides[axis] if axis >= self.outer else 1) % self.sizes[axis]

    def _blocks(self, multipliers: Multipliers, precision: Any) -> Blocks:
        moves = self.moves
        # An impossible move stays so at a weight of 0.
        cost = (
            np.where(np.isinf(moves.wait), 1, multipliers.wait[moves.task_type, None]) * moves.wait
        )
        cost += (multipliers.work[moves.axis] * moves.work)[:, None]
        cost += multipliers.excess[moves.axis, None] * moves.excess
        columns = np.array([self._positions(axis) for axis in moves.axis])
        move_of = np.repeat(np.arange(len(moves.axis)), np.diff(moves.first_jump))
        steps_in_table = moves.step * self.strides[moves.axis[move_of], None]
        offset = np.take_along_axis(steps_in_table, columns[move_of], 1)
        rate = np.take_along_axis(moves.jump_rate, columns[move_of], 1)
        shifts = [np.unique(row[row != 0]) for row in offset]
        return Blocks(
            self.sizes,
            self.strides,
            self.outer,
            self.length,
            np.take_along_axis(cost, columns, 1).astype(precision),
            rate.astype(precision),
            offset.astype(np.int32),
            np.array([shift[0] if len(shift) == 1 else steps.SCATTERED for shift in shifts]),
        )

    def _closer(self, multipliers: Multipliers, blocks: Blocks) -> Any:
        """Return a function that lets every state of a table take its best starts."""
        precision = blocks.cost.dtype
        cost = (multipliers.work[self.starts.pool] * self.starts.work).astype(precision)
        entry = np.zeros((len(self.sizes), 2, self.length), precision)
        for line in set(self.starts.line):
            tasks = self._positions(line)[: self.length]
            entry[line, 0] = np.where(tasks > 0, 0, np.inf)
            entry[line, 1] = np.where(
                (tasks == tasks.max()) & (not self.model.extrapolates),
                -multipliers.excess[line],
                np.inf,
            )

        def close(values: Any) -> None:
            for parts in self.busiest_first:
                list(
                    self.map(partial(steps.close, self.starts, blocks, values, cost, entry), parts)
                )

        return close


def _extended(earlier: Table, model: Model) -> Any:
    """Carry the values over to a larger model, a level at a time, as a first guess."""
    values = earlier.values.reshape(earlier.sizes)
    for axis, (pool, target) in enumerate(zip(earlier.model.pools, model.pools, strict=True)):
        while pool.size < target.size:
            level = min(pool.queue.level + 1, target.queue.level)
            grown = model.with_level(axis, level).pools[axis]
            last, before, reach = grown.origin(pool)
            reach = reach.astype(values.dtype).reshape(-1, *[1] * (values.ndim - axis - 1))
            values = (1 + reach) * values.take(last, axis) - reach * values.take(before, axis)
            pool = grown
    return values.flatten()
