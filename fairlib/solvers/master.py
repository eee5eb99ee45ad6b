"""The master LP of PT's proof: mix candidate shares per worker to cover every type."""

from typing import NamedTuple

import highspy
import numpy as np

from fairlib.solvers.edges import Edges
from fairlib.tables import Floats, Ints, Mask


class Columns(NamedTuple):
    """Candidates: each is one worker's shares of every type, and the wait that they cause."""

    worker: Ints
    shares: Floats  # candidates × types
    wait: Floats  # seconds

    def select(self, keep: Mask) -> "Columns":
        """Return some of the candidates."""
        return Columns(self.worker[keep], self.shares[keep], self.wait[keep])


class Prices(NamedTuple):
    """The master's duals."""

    wait: Floats  # π by type, summing to at most 1
    cover: Floats  # σ by type


class Master:
    """Minimise the worst wait of a mixture. HiGHS restarts from its last basis."""

    def __init__(self, edges: Edges, penalty: float) -> None:
        self.edges, self.penalty = edges, penalty
        self.types, self.workers = len(edges.columns), len(edges.rows)
        self.load, self.residual, self.cost = (
            self.dense(values) for values in (edges.load, edges.residual, edges.cost)
        )
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible

    def dense(self, values: Floats) -> Floats:
        """Spread values by edge over a workers × types array."""
        table = np.zeros((self.workers, self.types))
        table[self.edges.worker, self.edges.task_type] = values
        return table

    def columns_of(self, worker: Ints, shares: Floats, ranges: Floats) -> Columns:
        """Make candidates, scaling down any whose wait would pass its worker's range."""
        load = (self.load[worker] * shares).sum(axis=1)
        residual = (self.residual[worker] * shares).sum(axis=1)
        excess = np.maximum(1, residual / ranges[worker, 1] + load)
        wait = np.maximum(residual / np.maximum(excess - load, 1e-300), ranges[worker, 0])
        return Columns(worker, shares / excess[:, None], wait)

    def restart(self, columns: Columns, cutoff: float) -> None:
        """Begin a node. Rows: each type's wait, each type's cover, each worker's mixture."""
        types, workers = self.types, self.workers
        self.cutoff, self.batches = cutoff, list[Columns]()
        self.highs.clearModel()
        lower = np.repeat([-np.inf, 1, -np.inf], [types, types, workers])
        upper = np.repeat([0, np.inf, 1], [types, types, workers])
        self.highs.addRows(len(lower), lower, upper, 0, [], [], [])
        # The worst wait, then a costly way to leave each type uncovered, so that it is feasible.
        own = np.zeros((1 + types, 2 * types))
        own[0, :types], own[1:, types:] = -1, np.eye(types)
        column, row = np.nonzero(own)
        self._add(np.repeat([1, self.penalty], [1, types]), column, row, own[column, row])
        self.add(columns)

    def add(self, columns: Columns) -> None:
        """Offer more candidates."""
        count = len(columns.worker)
        entries = np.hstack([self.waits_of(columns), columns.shares, np.ones((count, 1))])
        column, row = np.nonzero(entries)
        values = entries[column, row]
        row += np.where(row == 2 * self.types, columns.worker[column], 0)
        self._add(np.zeros(count), column, row, values)
        self.batches.append(columns)

    def waits_of(self, columns: Columns) -> Floats:
        """Return what each candidate adds to each type's wait, in units of the cutoff."""
        return self.cost[columns.worker] * columns.shares * (columns.wait / self.cutoff)[:, None]

    def solve(self, seconds: float) -> tuple[float, Prices, Floats] | None:
        """Return the value, the prices and each worker's dual; None if HiGHS gave up."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(seconds, 1e-3))
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self.solution = self.highs.getSolution()
        duals = np.array(self.solution.row_dual)
        wait = np.maximum(-duals[: self.types], 0)
        prices = Prices(
            wait / max(1, wait.sum()), np.maximum(duals[self.types : 2 * self.types], 0)
        )
        return self.highs.getObjectiveValue(), prices, duals[2 * self.types :]

    def mixture(self) -> tuple[Columns, Floats, Floats]:
        """Return the last solution's candidates, their weights and their reduced costs."""
        weights = np.array(self.solution.col_value)[1 + self.types :]
        reduced = np.array(self.solution.col_dual)[1 + self.types :]
        parts = (np.concatenate(part)[: len(weights)] for part in zip(*self.batches, strict=True))
        return Columns(*parts), np.maximum(weights, 0), reduced

    def _add(self, cost: Floats, column: Ints, row: Ints, values: Floats) -> None:
        count = len(cost)
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(count, cost, *bounds, len(row), starts, row.astype(np.int32), values)
