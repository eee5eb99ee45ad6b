"""A team as the solvers see it: one entry per qualified pair, for types with demand."""

from dataclasses import dataclass

import numpy as np

from fairlib.queueing import Plan, queue_wait, work_rates
from fairlib.solvers.objective import worst_off_mix
from fairlib.tables import Floats, Ints, Mask
from fairlib.team import Team

# A workload may pass its cap by this fraction.
CAP_TOLERANCE = 1e-9
# A solver's share below this is rounding.
LEAST_SHARE = 1e-12
# Stands in for 0 in a divisor.
TINY = 1e-300


@dataclass(frozen=True)
class Edges:
    """Arrays over edges, sorted by worker. A routing `x` is one share per edge."""

    worker: Ints
    task_type: Ints
    load: Floats  # c = λm
    residual: Floats  # b = λE[S²]/2, seconds
    cost: Floats  # what one second of waiting counts in the objective
    rows: Ints  # each worker's position in the team
    columns: Ints  # each type's position in the team
    # By type: the most weight that its wait can have. None for no limit: the worst wait.
    most_weight: Floats | None = None

    @classmethod
    def of(cls, team: Team, cost: Floats | None = None) -> "Edges":
        """List a team's edges. `cost` is workers × types; by default waits are relative."""
        load, residual = work_rates(team)
        # By worker, though the simulator goes by type: HiGHS's choice among PS's optima follows
        # the order, so either side's change would change the numbers that a seed gives.
        pairs = np.nonzero(team.qualified & (team.rates > 0))
        rows, worker = np.unique(pairs[0], return_inverse=True)
        columns, task_type = np.unique(pairs[1], return_inverse=True)
        cost = 1 / team.means if cost is None else cost
        return cls(worker, task_type, load[pairs], residual[pairs], cost[pairs], rows, columns)

    def subset(self, keep: Mask) -> "Edges":
        """Keep some edges, and only the workers and types that they touch."""
        rows, worker = np.unique(self.rows[self.worker[keep]], return_inverse=True)
        columns, task_type = np.unique(self.columns[self.task_type[keep]], return_inverse=True)
        numbers = self.load[keep], self.residual[keep], self.cost[keep]
        limits = self.most_weight
        most_weight = None if limits is None else limits[np.isin(self.columns, columns)]
        return Edges(worker, task_type, *numbers, rows, columns, most_weight)

    def __len__(self) -> int:
        return len(self.worker)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Index of the edges in a workers × types array of the team."""
        return self.rows[self.worker], self.columns[self.task_type]

    def per_worker(self, values: Floats) -> Floats:
        """Sum over each worker's edges."""
        return np.bincount(self.worker, values, len(self.rows)).astype(float, copy=False)

    def per_type(self, values: Floats) -> Floats:
        """Sum over each type's edges."""
        return np.bincount(self.task_type, values, len(self.columns)).astype(float, copy=False)

    def normalised(self, x: Floats) -> Floats:
        """Clear a solver's rounding, so that shares are not negative and sum to 1."""
        used = x > LEAST_SHARE
        unserved = self.per_type(used.astype(float)) == 0  # these go to all their workers alike
        x = np.where(used, x, unserved[self.task_type])
        return x / self.per_type(x)[self.task_type]

    def workload(self, x: Floats) -> Floats:
        """Return each worker's workload."""
        return self.per_worker(self.load * x)

    def worker_wait(self, x: Floats) -> Floats:
        """Return each worker's mean wait in seconds."""
        return queue_wait(self.per_worker(self.residual * x), self.workload(x))

    def spare(self, x: Floats) -> Floats:
        """Return 1 − workload, kept above 0 so that a search can step back from overload."""
        return np.maximum(1 - self.workload(x), 1e-15)

    def type_waits(self, x: Floats) -> Floats:
        """Return each type's wait as the objective counts it."""
        waits = self.per_worker(self.residual * x) / self.spare(x)
        return self.per_type(self.cost * x * waits[self.worker])

    def worst_wait(self, x: Floats, cap: float = 1.0) -> float:
        """Return the objective, or infinity for a routing that breaks the workload cap."""
        peak = self.workload(x).max()
        if not (peak < 1 and peak <= cap * (1 + CAP_TOLERANCE)):
            return np.inf
        waits = self.type_waits(x)
        if self.most_weight is None:
            return float(waits.max())
        return float(worst_off_mix(waits, self.most_weight) @ waits)

    @property
    def least_cost(self) -> Floats:
        """By edge: the least that a second of waiting counts, however little other types wait.

        The worst wait counts a type's wait whole. With `worst_share` it may be only a part.
        """
        if self.most_weight is None:
            return self.cost
        return self.cost * self.most_weight[self.task_type]

    def theorem_2_factor(self) -> float | None:
        """Return k if waiting costs every task k ρ / (1 − ρ), for its worker's workload ρ.

        PS's optimum then solves PT, for any cap, weights and scv that leave k the same on every
        edge. That is shown for the worst wait only, so with `worst_share` this returns None.
        """
        mean_residual = self.residual / self.load
        # A task waits on the worker's whole mix, so the worker's average must give k as well.
        worker_average = self.per_worker(mean_residual) / np.bincount(self.worker)
        factors = np.append(mean_residual * self.cost, worker_average[self.worker] * self.cost)
        alike = np.ptp(factors) <= 1e-13 * factors.max()
        return float(factors.min()) * (1 - 1e-12) if alike and self.most_weight is None else None

    def shares(self, team: Team, x: Floats) -> Floats:
        """Expand to the whole team. A type with no demand goes where it would wait least."""
        shares = np.zeros(team.means.shape)
        shares[self.pairs] = x
        idle_types = np.flatnonzero(team.rates == 0)
        if len(idle_types):
            waits = Plan(team, shares).worker_wait.to_numpy()[:, None]
            shares[np.nanargmin(waits / team.means[:, idle_types], axis=0), idle_types] = 1
        return shares
