"""Branch and price for PT. docs/compendium/solvers.md has the argument for the bound."""

import heapq
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fairlib.solvers import pricing
from fairlib.solvers.branching import Node, split_share, split_wait
from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.solvers.local import polish
from fairlib.solvers.master import Master, Mixture, Prices
from fairlib.tables import Floats

# Taken off every bound, times the size of its terms, to cover floating-point rounding.
ROUNDING = 1e-12
BATCH = 32
# SLSQP is dear, so it polishes the first nodes' routings and after that only some.
POLISH_FIRST, POLISH_EVERY = 16, 32
# A node in which trimming left a range less than this much of its width is tried again unsplit.
MUCH_NARROWER = 0.6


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
        self.splits_shares = False

    @property
    def cutoff(self) -> float:
        """The value that the bound must reach."""
        return self.value / (1 + self.gap)

    def refine(self, gap: float, bound: float) -> tuple[float, str]:
        """Run again to a finer gap, which splitting waits alone would take too long to close."""
        self.gap, self.splits_shares = gap, True
        return self.run(bound=bound)

    def run(self, most_nodes: float = np.inf, bound: float = 0.0) -> tuple[float, str]:
        """Raise a known lower bound, and return it with a status. `x` is the best routing."""
        with threadpool_limits(1):  # threads only slow down matrices this small
            self._offer(self._polished(self.x))
            waiting, unresolved = [self._root()], np.inf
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

    def _root(self) -> Node:
        # Under any options, a better routing has each x ≤ value / (least_cost × w).
        # Put into w = b·x + w c·x, that bounds the worker's wait w.
        edges = self.edges
        b = edges.per_worker(edges.residual * self.value / edges.least_cost)
        c = edges.per_worker(edges.load * self.value / edges.least_cost)
        longest = (c + np.sqrt(c * c + 4 * b)) / 2 * (1 + 1e-9)
        wait_ranges = np.column_stack([np.zeros(len(longest)), longest])
        share_ranges = np.tile([0.0, 1.0], (len(edges), 1))
        columns = self.master.columns_of(self.everyone, self.master.dense(self.x), wait_ranges)
        return Node(0.0, wait_ranges, share_ranges, columns)

    def _explore(self, node: Node) -> list[Node]:
        """Raise the node's bound, try its mixture as a routing, and split it if need be."""
        master, cutoff, widths = self.master, self.cutoff, node.widths
        master.restart(node.columns, node.wait_ranges, node.share_ranges, cutoff)
        prices = self._generate_columns(node, cutoff)
        if prices is None:
            return []
        mixture = master.mixture()
        shares = master.weighted_by_worker(mixture, mixture.columns.shares)
        x = self.edges.normalised(shares[self.edges.worker, self.edges.task_type])
        self._offer(x)
        is_best = self.x is x
        if is_best or self.nodes < POLISH_FIRST or self.nodes % POLISH_EVERY == 0:
            self._offer(self._polished(x))
        if node.bound >= self.cutoff:
            return []
        nearly_used = mixture.reduced_costs < 10 * self.gap / len(self.everyone)
        node = replace(node, columns=mixture.columns.select((mixture.weights > 0) | nearly_used))
        cutoff_fell = self.cutoff < cutoff * (1 - self.gap / 2)
        if cutoff_fell or (node.widths < MUCH_NARROWER * widths).any():
            return [node]  # it may now close without a split
        return self._split(node, mixture, shares, prices)

    def _generate_columns(self, node: Node, cutoff: float) -> Prices | None:
        """Alternate master and pricing, then trim the ranges. Return the best prices found."""
        edges, master = self.edges, self.master
        workers = pricing.Workers(
            self.first,
            edges.load,
            edges.residual,
            edges.cost / cutoff,
            edges.least_cost / cutoff,
            node.share_ranges,
            cap=min(self.cap * (1 + CAP_TOLERANCE), 1.0),
            resolution=1 + self.gap / 32,
        )
        best, best_prices, best_bounds = -np.inf, None, np.empty(0)
        while solved := master.solve(self.deadline - time.monotonic()):
            value, prices, own_duals = solved
            bounds, x = np.full(len(self.everyone), -np.inf), np.zeros(len(edges))
            by_edge = self._by_edge(workers, prices)
            for batch, some in self._batches(workers):
                pricing.price(batch, node.wait_ranges[some], *by_edge, bounds[some], x)
            if np.isposinf(bounds).any():  # a worker's least shares break their range or the cap
                node.bound = cutoff
                return None
            covered = prices.cover.sum()
            bound = covered + bounds.sum() - ROUNDING * (covered + np.abs(bounds).sum())
            if bound > best:
                best, best_prices, best_bounds = bound, prices, bounds
                node.bound = max(node.bound, float(min(best, 1) * cutoff))
            offered = master.columns_of(self.everyone, master.dense(x), node.wait_ranges)
            gain = offered.shares @ prices.cover - master.waits_of(offered) @ prices.wait
            improving = gain + own_duals > 1e-7 * (2 + prices.cover.max())
            # Once the master is below the cutoff, more columns cannot close this node.
            # Stopping early only weakens a bound, whatever the options.
            hopeless = value - best < (1 - value) / 4
            if best >= 1 or hopeless or not improving.any() or time.monotonic() > self.deadline:
                break
            master.add(offered.select(improving))
        if best_prices and best < 1:
            # One worker's price that would close the node. It rests on the bound alone, so
            # trimming holds under any options.
            limits = best_bounds + (1 - best)
            by_edge = self._by_edge(workers, best_prices)
            for batch, some in self._batches(workers):
                pricing.tighten(batch, node.wait_ranges[some], *by_edge, limits[some])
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

    def _split(self, node: Node, mixture: Mixture, shares: Floats, prices: Prices) -> list[Node]:
        """Split a range of the worker whose mixture most understates the waits."""
        master = self.master
        longest = node.wait_ranges[:, 1] * master.cost.max(axis=1)
        wide = (longest > pricing.NEGLIGIBLE * self.value) & (node.widths > self.gap / 8)
        if not wide.any():  # the node's own bound then stands, so no options are affected
            return []
        merged = master.columns_of(self.everyone, shares, node.wait_ranges)
        claimed = master.weighted_by_worker(mixture, master.waits_of(mixture.columns))
        importance = prices.wait + 0.01  # a type that has no price yet still counts a little
        understated = (master.waits_of(merged) - claimed) @ importance
        score = understated + 1e-9 * node.widths  # ties go to the widest range
        worker = int(np.argmax(np.where(wide, score, -np.inf)))
        wait = merged.wait[worker]
        if self.splits_shares and (halves := split_share(node, self.edges, mixture, worker, wait)):
            return halves
        return split_wait(node, worker, wait)

    def _polished(self, x: Floats) -> Floats:
        if not np.isfinite(self.edges.worst_wait(x)):
            return x
        return polish(self.edges, x, self.cap, self.deadline)

    def _offer(self, x: Floats) -> None:
        if (value := self.edges.worst_wait(x, self.cap)) < self.value * (1 - 1e-9):
            self.x, self.value = x, value
