"""A model's table of values: improve it, and read a bound off it."""

import time
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from fairlib.bounds import steps
from fairlib.bounds.model import Model
from fairlib.bounds.steps import Blocks, Prices
from fairlib.policies.table import strides_of

BLOCK = 400  # states, at least
SHARED_FROM = 30_000  # states; a smaller table is not worth a second thread
MOMENTUM = 0.5
ROUNDING = 1e-12  # of the largest value: taken off every bound


class Table:
    """Values by state, in single precision. Growing from an `earlier` table keeps its values."""

    def __init__(self, model: Model, pool: Executor, threads: int, earlier: Any = None) -> None:
        self.model, self.moves, self.starts = model, model.moves(), model.starts()
        self.sizes = np.array(model.sizes)
        self.strides = strides_of(model.sizes)
        spans = self.sizes * self.strides
        self.outer = len(model.speeds) if model.line else max(int((spans >= BLOCK).sum()) - 1, 0)
        self.length = int(spans[self.outer])
        self.threads = threads if model.states >= SHARED_FROM else 1
        self.map: Any = pool.map if self.threads > 1 else map
        self.values = np.zeros(model.states, np.float32)
        if earlier is not None:
            self.values = _extended(earlier, model)
        self.level = earlier.level if earlier else 0.0
        begins = np.arange(0, model.states, self.length)[:, None]
        busy = (begins // self.strides[: self.outer] % self.sizes[: self.outer] > 0).sum(axis=1)
        counts = range(self.outer - 1, -1, -1) if model.line else []
        self.busiest_first = [
            np.array_split(np.flatnonzero(busy == n), self.threads) for n in counts
        ]

    def improve(self, prices: Prices, sweeps: int, deadline: float) -> float:
        """Take steps of value iteration. Return how far the least drift is below the mean."""
        blocks = self._blocks(prices, np.float32)
        close, before = self._closer(prices, blocks), self.values.copy()
        for _ in range(sweeps):
            least = self._sweep(blocks, self.values, before, MOMENTUM)
            self.values, before = before, self.values
            close(self.values)
            # The empty state's value stays near 0 if the mean drift is taken off.
            self.level += 0.2 * float(self.values[0] - before[0]) * self.moves.rate.sum()
            if time.monotonic() > deadline:
                break
        self.values -= self.values[0]
        return self.level - least

    def least_drift(self, prices: Prices) -> float:
        """Return a cost per second that no policy stays below. It is true of any table."""
        values, blocks = self.values.astype(float), self._blocks(prices, float)
        self._closer(prices, blocks)(values)
        least = self._sweep(blocks, values, np.zeros_like(values), 0)
        return least - ROUNDING * self.moves.rate.sum() * max(values.max(), -values.min())

    def at_rest(self, prices: Prices) -> Any:
        """Return each state's value if nothing is started before the next event."""
        rest = self.values.copy()
        if self.model.line:
            self._sweep(self._blocks(prices, np.float32), self.values, rest, 0)
        return rest

    def _sweep(self, blocks: Blocks, values: Any, new: Any, momentum: float) -> float:
        pace = np.array([1 / self.moves.rate.sum(), self.level, momentum], values.dtype)
        cuts = np.linspace(0, len(values) // self.length, self.threads + 1).astype(int)
        sweep = partial(steps.sweep, self.moves, blocks, values, new, pace)
        return float(min(self.map(sweep, cuts[:-1], cuts[1:])))

    def _positions(self, axis: int) -> Any:
        """Return the position on an axis that each column of `Blocks` stands for."""
        columns = np.arange(max(self.length, self.sizes.max()))
        return columns // (self.strides[axis] if axis >= self.outer else 1) % self.sizes[axis]

    def _blocks(self, prices: Prices, precision: Any) -> Blocks:
        moves = self.moves
        # An impossible move stays so at a weight of 0.
        cost = np.where(np.isinf(moves.wait), 1, prices.wait[moves.task_type, None]) * moves.wait
        cost += (prices.work[moves.axis] * moves.work)[:, None]
        cost += prices.excess[moves.axis, None] * moves.excess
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

    def _closer(self, prices: Prices, blocks: Blocks) -> Any:
        """Return a function that lets every state of a table take its best starts."""
        precision = blocks.cost.dtype
        cost = (prices.work[self.starts.worker] * self.starts.work).astype(precision)
        entry = np.zeros((len(self.sizes), 2, self.length), precision)
        for line in set(self.starts.line):
            tasks = self._positions(line)[: self.length]
            entry[line, 0] = np.where(tasks > 0, 0, np.inf)
            entry[line, 1] = np.where(
                (tasks == tasks.max()) & (not self.model.extrapolates), -prices.excess[line], np.inf
            )

        def close(values: Any) -> None:
            for parts in self.busiest_first:
                list(
                    self.map(partial(steps.close, self.starts, blocks, values, cost, entry), parts)
                )

        return close


def _extended(earlier: Table, model: Model) -> Any:
    """Carry a table over to larger rooms: a further task is worth what the last one was."""
    values = earlier.values.reshape(earlier.sizes)
    for axis in range(len(model.rooms)):
        kinds = len(model.speeds[axis]) if axis < len(model.speeds) else 1
        for tasks in range(earlier.model.rooms[axis] + 1, model.rooms[axis] + 1):
            # The queues of each length follow the shorter ones, with the last task as top digit.
            new, longest, shorter = (
                np.arange(kinds**tasks),
                kinds ** (tasks - 1),
                kinds ** (tasks - 2),
            )
            last = values.take(new % longest - longest, axis)
            before = values.take(new % shorter - shorter - longest, axis)
            values = np.concatenate([values, 2 * last - before], axis)
    return values.flatten()
