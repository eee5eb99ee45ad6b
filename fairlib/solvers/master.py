"""The master LP of PT's proof: mix candidate shares per worker to cover every type."""

from typing import NamedTuple

import highspy
import numpy as np

from fairlib.solvers.edges import TINY, Edges
from fairlib.tables import Floats, Ints, Mask


class Columns(NamedTuple):
    """Candidates: each is one worker's shares of every type, and the wait that they cause."""

    worker: Ints
    shares: Floats  # candidates × types
    wait: Floats  # seconds

    def select(self, keep: Mask) -> "Columns":
        """Return some of the candidates."""
        return Columns(self.worker[keep], self.shares[keep], self.wait[keep])


class Mixture(NamedTuple):
    """The master's solution: a weight on each candidate, at most 1 in all for a worker."""

    columns: Columns
    weights: Floats
    reduced_costs: Floats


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

    def columns_of(self, worker: Ints, shares: Floats, wait_ranges: Floats) -> Columns:
        """Make candidates, scaling down any whose wait would pass its worker's range."""
        lo, hi = wait_ranges[worker].T
        load = (self.load[worker] * shares).sum(axis=1)
        residual = (self.residual[worker] * shares).sum(axis=1)
        excess = np.maximum(1, residual / hi + load)
        scaled_wait = residual / np.maximum(excess - load, TINY)
        return Columns(worker, shares / excess[:, None], np.maximum(scaled_wait, lo))

    def restart(
        self, inherited: Columns, wait_ranges: Floats, share_ranges: Floats, cutoff: float
    ) -> None:
        """Begin a node. Rows: each type's wait, each type's cover, each worker's mixture."""
        types, workers = self.types, self.workers
        least, most = (self.dense(ends) for ends in share_ranges.T)
        must_work = least.any(axis=1)
        self.cutoff, self.batches = cutoff, list[Columns]()
        self.highs.clearModel()
        least_weight = np.where(must_work, 1, -np.inf)  # weight left over means standing idle
        lower = np.concatenate([np.full(types, -np.inf), np.ones(types), least_weight])
        upper = np.concatenate([np.zeros(types), np.full(types, np.inf), np.ones(workers)])
        self.highs.addRows(len(lower), lower, upper, 0, [], [], [])
        # The worst wait, then a costly way to leave each type uncovered, so that it is feasible.
        own = np.zeros((1 + types, 2 * types))
        own[0, :types] = -1
        own[1:, types:] = np.eye(types)
        column, row = np.nonzero(own)
        self._add(np.append(1.0, np.full(types, self.penalty)), column, row, own[column, row])
        if (limits := self.edges.most_weight) is not None:
            # A type may wait longer than the "worst" wait, at a cost that limits its dual.
            self._add(limits, np.arange(types), np.arange(types), np.full(types, -1.0))
        self.own_columns = self.highs.getNumCol()
        if must_work.any():
            inherited = self._raised_to(least, inherited, wait_ranges)
            # Their least shares are a candidate too, so that their weights can make 1.
            self.add(self.columns_of(np.flatnonzero(must_work), least[must_work], wait_ranges))
        shares = np.minimum(inherited.shares, most[inherited.worker])
        self.add(self.columns_of(inherited.worker, shares, wait_ranges))

    def add(self, columns: Columns) -> None:
        """Offer more candidates."""
        count = len(columns.worker)
        entries = np.hstack([self.waits_of(columns), columns.shares, np.ones((count, 1))])
        column, row = np.nonzero(entries)
        values = entries[column, row]
        is_weight = row == 2 * self.types  # the last entry belongs in its own worker's row
        row[is_weight] += columns.worker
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
        duals, types = np.array(self.solution.row_dual), self.types
        # The bound needs π within these limits, which differ with `worst_share`, and nothing else.
        wait = np.clip(-duals[:types], 0, self.edges.most_weight)
        cover = np.maximum(duals[types : 2 * types], 0)
        prices = Prices(wait / max(1, wait.sum()), cover)
        return self.highs.getObjectiveValue(), prices, duals[2 * types :]

    def mixture(self) -> Mixture:
        """Return the last solution."""
        weights = np.array(self.solution.col_value)[self.own_columns :]
        reduced_costs = np.array(self.solution.col_dual)[self.own_columns :]
        workers, shares, waits = zip(*self.batches, strict=True)
        offered = Columns(np.concatenate(workers), np.concatenate(shares), np.concatenate(waits))
        solved = np.arange(len(offered.worker)) < len(weights)  # later ones have no weight yet
        return Mixture(offered.select(solved), np.maximum(weights, 0), reduced_costs)

    def weighted_by_worker(self, mixture: Mixture, values: Floats) -> Floats:
        """Mix values given as candidates × types into workers × types."""
        mixed = np.zeros((self.workers, self.types))
        np.add.at(mixed, mixture.columns.worker, values * mixture.weights[:, None])
        return mixed

    def _raised_to(self, least: Floats, columns: Columns, wait_ranges: Floats) -> Columns:
        """Give candidates their least shares, and as much of the rest as their wait allows."""
        worker = columns.worker
        extra = np.maximum(columns.shares - least[worker], 0)
        size = self.residual[worker] / wait_ranges[worker, 1:] + self.load[worker]
        room = np.maximum(1 - (size * least[worker]).sum(axis=1), TINY)
        excess = np.maximum(1, (size * extra).sum(axis=1) / room)
        return columns._replace(shares=least[worker] + extra / excess[:, None])

    def _add(self, cost: Floats, column: Ints, row: Ints, values: Floats) -> None:
        count = len(cost)
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(count, cost, *bounds, len(row), starts, row.astype(np.int32), values)
