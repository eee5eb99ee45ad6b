"""Branch and price for PT. docs/solvers.md has the argument for the bound."""

import heapq
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from fairlib.solvers import pricing
from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.solvers.local import polish
from fairlib.solvers.master import Columns, Master, Prices
from fairlib.tables import Floats

# Taken off every bound, times the size of its terms, to cover floating-point rounding.
ROUNDING = 1e-12
BATCH = 32


@dataclass(order=True)
class Node:
    """All routings whose workers' waits lie in given ranges."""

    bound: float
    ranges: Floats = field(compare=False)  # workers × (lo, hi), seconds
    columns: Columns = field(compare=False)

    @property
    def widths(self) -> Floats:
        """Each range's width relative to its upper end."""
        return 1 - self.ranges[:, 0] / self.ranges[:, 1]


class Proof:
    """Search until no routing can be below the cutoff: the best value over 1 + gap."""

    def __init__(
        self, edges: Edges, start: Floats, cap: float, gap: float, deadline: float
    ) -> None:
        self.edges, self.cap, self.gap, self.deadline = edges, cap, gap, deadline
        self.x, self.value = start, edges.worst_wait(start)
        self.master = Master(edges, penalty=1e3 / (1 - edges.workload(start).max()))
        self.everyone = np.arange(len(edges.rows))
        self.first = np.searchsorted(edges.worker, np.arange(len(edges.rows) + 1))
        self.scratch = np.empty((np.diff(self.first).max(), pricing.SCRATCH_COLUMNS))
        self.history: list[tuple[int, float, float]] = []
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        """The value that the bound must reach."""
        return self.value / (1 + self.gap)

    def run(self, most_nodes: float = np.inf, bound: float = 0.0) -> tuple[float, str]:
        """Raise a known lower bound, and return it with a status. `x` is the best routing."""
        with threadpool_limits(1):  # threads only slow down matrices this small
            self._offer(self._polished(self.x))
            ranges = self._widest_ranges()
            columns = self.master.columns_of(self.everyone, self.master.dense(self.x), ranges)
            waiting, unresolved = [Node(0.0, ranges, columns)], np.inf
            while True:
                least_open = waiting[0].bound if waiting else np.inf
                bound = max(bound, min(self.cutoff, unresolved, least_open))
                self.history.append((self.nodes, bound, self.value))
                if bound >= self.cutoff:
                    return bound, "optimal"
                if time.monotonic() >= self.deadline:
                    return bound, "time_limit"
                if not waiting or self.nodes >= most_nodes:
                    return bound, "stalled"
                node = heapq.heappop(waiting)
                children = self._explore(node) if node.bound < self.cutoff else []
                if not children:
                    unresolved = min(unresolved, node.bound)
                for child in children:
                    heapq.heappush(waiting, child)
                self.nodes += 1

    def _widest_ranges(self) -> Floats:
        # Below the best value, each x ≤ value / (cost w). Put in w = b·x + w c·x, that bounds w.
        edges = self.edges
        b, c = (edges.per_worker(v * self.value / edges.cost) for v in (edges.residual, edges.load))
        return np.column_stack([0 * b, (c + np.sqrt(c * c + 4 * b)) / 2 * (1 + 1e-9)])

    def _explore(self, node: Node) -> list[Node]:
        """Raise the node's bound, try its mixture as a routing, and split it if need be."""
        master, cutoff, widths = self.master, self.cutoff, node.widths
        inherited = master.columns_of(node.columns.worker, node.columns.shares, node.ranges)
        master.restart(inherited, cutoff)
        prices = self._generate_columns(node, cutoff)
        if prices is None:
            return []
        columns, weights, reduced = master.mixture()
        mixed = np.zeros(master.load.shape)
        np.add.at(mixed, columns.worker, columns.shares * weights[:, None])
        x = self.edges.normalised(mixed[self.edges.worker, self.edges.task_type])
        self._offer(x)
        if self.nodes < 16 or self.nodes % 32 == 0 or self.x is x:
            self._offer(self._polished(x))
        if node.bound >= self.cutoff:
            return []
        useful = columns.select((weights > 0) | (reduced < 10 * self.gap / len(self.everyone)))
        if self.cutoff < cutoff * (1 - self.gap / 2) or (node.widths < 0.6 * widths).any():
            return [Node(node.bound, node.ranges, useful)]  # it may now close without a split
        merged = master.columns_of(self.everyone, mixed, node.ranges)
        claimed = np.zeros(mixed.shape)
        np.add.at(claimed, columns.worker, master.waits_of(columns) * weights[:, None])
        understated = (master.waits_of(merged) - claimed) @ (prices.wait + 0.01)
        halves = self._split(node, understated, merged.wait)
        return [Node(node.bound, ranges, useful) for ranges in halves]

    def _generate_columns(self, node: Node, cutoff: float) -> Prices | None:
        """Alternate master and pricing, then trim the ranges. Return the best prices found."""
        edges, master = self.edges, self.master
        cap = min(self.cap * (1 + CAP_TOLERANCE), 1.0)
        workers = pricing.Workers(
            self.first, edges.load, edges.residual, edges.cost / cutoff, cap, 1 + self.gap / 32
        )
        best, best_prices, best_bounds = -np.inf, None, np.empty(0)
        while solved := master.solve(self.deadline - time.monotonic()):
            value, prices, own_duals = solved
            bounds, x = np.full(len(self.everyone), -np.inf), np.zeros(len(edges))
            by_edge = self._by_edge(workers, prices)
            for batch, some in self._batches(workers):
                pricing.price(batch, node.ranges[some], *by_edge, bounds[some], x)
            covered, saved = prices.cover.sum(), -bounds.sum()
            if (bound := covered - saved - ROUNDING * (covered + saved)) > best:
                best, best_prices, best_bounds = bound, prices, bounds
                node.bound = max(node.bound, float(min(best, 1) * cutoff))
            offered = master.columns_of(self.everyone, master.dense(x), node.ranges)
            gain = offered.shares @ prices.cover - master.waits_of(offered) @ prices.wait
            improving = gain + own_duals > 1e-7 * (2 + prices.cover.max())
            # Once the master is below the cutoff, more columns cannot close this node.
            hopeless = value - best < (1 - value) / 4
            if best >= 1 or hopeless or not improving.any() or time.monotonic() > self.deadline:
                break
            master.add(offered.select(improving))
        if best_prices and best < 1:
            limits, by_edge = best_bounds + (1 - best), self._by_edge(workers, best_prices)
            for batch, some in self._batches(workers):
                pricing.tighten(batch, node.ranges[some], *by_edge, limits[some])
        return best_prices

    def _batches(self, workers: pricing.Workers) -> Iterator[tuple[pricing.Workers, slice]]:
        """Yield the workers a few at a time, until the deadline: compiled code cannot see it."""
        for start in range(0, len(self.everyone), BATCH):
            if time.monotonic() > self.deadline:
                return
            yield workers._replace(first=workers.first[start:]), slice(start, start + BATCH)

    def _by_edge(self, workers: pricing.Workers, prices: Prices) -> tuple[Floats, Floats, Floats]:
        types = self.edges.task_type
        return prices.wait[types] * workers.cost, prices.cover[types], self.scratch

    def _split(self, node: Node, understated: Floats, waits: Floats) -> list[Floats]:
        """Halve the range of the worker whose mixture most understates the waits."""
        lo, hi = node.ranges.T
        matters = hi * self.master.cost.max(axis=1) > pricing.NEGLIGIBLE * self.value
        wide = matters & (node.widths > self.gap / 8)
        if not wide.any():
            return []
        i = int(np.argmax(np.where(wide, understated + 1e-9 * node.widths, -np.inf)))
        if lo[i]:  # between the mixture's wait and the middle of the range
            cut = np.sqrt(np.clip(waits[i], lo[i], hi[i]) * np.sqrt(lo[i] * hi[i]))
        else:
            cut = np.clip(waits[i], hi[i] * 1e-5, hi[i] * 0.85)
        halves = [node.ranges.copy(), node.ranges.copy()]
        halves[0][i, 1] = halves[1][i, 0] = cut
        return halves

    def _polished(self, x: Floats) -> Floats:
        if not np.isfinite(self.edges.worst_wait(x)):
            return x
        return polish(self.edges, x, self.cap, self.deadline)

    def _offer(self, x: Floats) -> None:
        if (value := self.edges.worst_wait(x, self.cap)) < self.value * (1 - 1e-9):
            self.x, self.value = x, value
