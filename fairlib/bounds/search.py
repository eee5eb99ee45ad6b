"""Raise the bound in rounds: settle the table, read a bound, move the multipliers, and grow."""

import time
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fairlib.bounds import steps
from fairlib.bounds.growth import grown
from fairlib.bounds.model import Model
from fairlib.bounds.steps import Multipliers, Walked
from fairlib.bounds.table import Table
from fairlib.policies.parts.prices import LEAST_WEIGHT
from fairlib.policies.priced import PRICE_STEP, usual_means
from fairlib.policies.table import TablePolicy
from fairlib.solvers.objective import within_limits
from fairlib.tables import Floats

WALKS, WALK_STEPS = 2, 2_000_000
EXCESS_STEP = 6e-3  # as PRICE_STEP, for each task that passes a truncation level
SWEEPS_AT_A_TIME, ROUND_SWEEPS, SMALL_TABLE_SWEEPS = 25, 150, 5_000
ROUND_STATES = 1e8  # a small table gets more sweeps in a round, up to so many states in all
# By how much a multiplier of 0 may rise: in worst waits, and in what one task adds to that wait.
WORK_RISE, EXCESS_RISE = 0.05, 5
TRAPPED = 5  # times the bound: a walk that waits so long was caught at the edge of a line
COLLAPSE = 0.1  # of the bound: a table this far below it has had its multipliers overshoot


class Pace:
    """Step sizes by coordinate: one that turns back is halved, and one that goes on grows."""

    def __init__(self, first: float, most: float) -> None:
        self.sizes: Any = first
        self.last: Any = 0.0
        self.most = most

    def step(self, wanted: Floats) -> Floats:
        """Return the part of a wanted change that is to be made."""
        self.sizes = np.clip(
            self.sizes * np.where(wanted * self.last < 0, 0.5, 1.25), 0.02, self.most
        )
        self.last = wanted
        return self.sizes * wanted


class Search:
    """The state of the search. `bound` is true of the real team at every moment.

    `leader` is the policy of the round that gave it. Walks, step sizes and growth only propose
    multipliers and tables, so no option can make them false; `settle` says what the bound needs.
    """

    def __init__(
        self, model: Model, cap: float, gap: float, executor: Executor, threads: int
    ) -> None:
        self.cap, self.gap, self.executor, self.threads = cap, gap, executor, threads
        self.table, rates = Table(model, executor, threads), model.team.rates
        self.multipliers = self.best_multipliers = Multipliers(
            rates / rates.sum(), *np.zeros((2, len(model.levels)))
        )
        self.wait_pace = Pace(first=0.5, most=2)
        self.work_pace = Pace(first=1, most=1)
        self.excess_pace = Pace(first=1, most=0.8)
        self.bound, self.worst_wait, self.has_collapsed = 0.0, 0.0, False
        self.overflow = np.inf  # the share of tasks that passed a truncation level in the last walk
        self.leader: TablePolicy | None = None

    @property
    def cap_price(self) -> float:
        """By how much the bound falls for each unit that the cap is raised."""
        return float((self.best_multipliers.work * self.table.model.staff).sum())

    @property
    def work_scale(self) -> float:
        """The unit of the steps on work. Under a tight cap, the wait alone would be too small."""
        return max(self.worst_wait, self.multipliers.work.max())

    def settle(self, deadline: float) -> None:
        """Improve the table at the present multipliers, and take its bound if it is the best yet.

        The bound needs multipliers on the waits that sum to at most 1 and, with `worst_share`,
        keep within the objective's limits. `weights` are in the model's costs.
        """
        self._improve(deadline)
        allowance = self.cap * (self.multipliers.work * self.table.model.staff).sum()
        bound = self.table.least_drift(self.multipliers) - allowance
        hoped_for = self.table.mean_drift - allowance
        self.has_collapsed = bool(self.bound > 0 and hoped_for < (1 - COLLAPSE) * self.bound)
        if bound > self.bound or not self.bound:
            self.bound = max(bound, 0.0)
            self.best_multipliers = self.multipliers if bound > 0 else self.best_multipliers
            self.leader = self.policy() if self.table.model.exact else None

    def polish(self, weight: Floats, price: Floats, deadline: float) -> None:
        """Give up bounding, and settle a table that suits a policy with these starting values."""
        model = replace(self.table.model, extrapolates=True)
        self.table = Table(model, self.executor, self.threads, self.table)
        work = np.zeros(len(model.levels))
        work[: len(model.members)] = [price[members].mean() for members in model.members]
        self.multipliers = Multipliers(weight * (model.team.rates > 0), work, np.zeros(len(work)))
        self._improve(deadline)

    def _improve(self, deadline: float) -> None:
        table = self.table
        sweeps = min(max(ROUND_SWEEPS, ROUND_STATES / table.model.states), SMALL_TABLE_SWEEPS)
        # In phases, a larger table gains more than the last digits of this one would.
        tolerance = self.gap / (2 if table.model.in_phases else 20) * self.worst_wait
        for _ in range(int(sweeps) // SWEEPS_AT_A_TIME):
            before = table.mean_drift
            unsettled = table.improve(self.multipliers, SWEEPS_AT_A_TIME, deadline)
            # A pool is seldom empty, so the least drift there can look settled while it creeps up.
            creep = (table.mean_drift - before) * 2 * (table.model.staff.max() - 1)
            if max(abs(unsettled), abs(creep)) < tolerance or time.monotonic() > deadline:
                break
        self.worst_wait = self.worst_wait or max(table.mean_drift, 1e-12)
        self.rest = table.at_rest(self.multipliers)

    def policy(self) -> TablePolicy:
        """Return the policy of the table as it was last settled."""
        model, (weight, price, _) = self.table.model, self.multipliers
        objective, is_weighted = model.objective, (model.objective.factors != 1).any()
        return TablePolicy(
            model.team,
            objective.name,
            self.cap,
            self.work_scale,
            weight,
            price[model.axis_of],
            model.line,
            model.levels,
            self.rest,
            weights=objective.factors if is_weighted else None,
            worst_share=objective.worst_share,
            pools=tuple(model.axis_of.tolist()) if model.staff.max() > 1 else None,
        )

    def move_on(self, seed: list[int], most_states: float) -> bool:
        """Walk through the table for the next multipliers and size. Return whether it has grown."""
        model = self.table.model
        if self.has_collapsed:  # its walk would say little, so go most of the way back
            pairs = zip(self.multipliers, self.best_multipliers, strict=True)
            self.multipliers = Multipliers(*((now + 2 * best) / 3 for now, best in pairs))
            return False
        walked = self._walked(seed)
        wait = max(model.objective.value(walked.wait), 1e-12)
        if model.line and 0 < TRAPPED * self.bound < wait:  # it tells only of the excess
            excess = self._next_multipliers(walked).excess
            self.multipliers = self.multipliers._replace(excess=excess)
        else:
            self.worst_wait = wait
            self.multipliers = self._next_multipliers(walked)
        self.overflow = (walked.overflow / model.team.rates.sum()).sum()
        larger = grown(model, self.table.moves, walked, most_states)
        if larger is not model:
            self.table = Table(larger, self.executor, self.threads, self.table)
        return larger is not model

    def _walked(self, seed: list[int]) -> Walked:
        table, model = self.table, self.table.model
        gains = np.zeros((2, len(table.sizes)))
        for axis, members in enumerate(model.members):
            # A pool of n gets n times the tasks, and each member's multiplier is n times smaller.
            usual_mean = usual_means(model.team)[members[0]]
            gains[0, axis] = PRICE_STEP * self.work_scale / usual_mean / len(members) ** 2
        gains[1] = EXCESS_STEP * self.worst_wait / model.team.rates.sum()
        layout = table.moves, table.starts, table.sizes, table.strides
        given = self.rest, self.multipliers, gains, self.cap * model.staff, WALK_STEPS

        def walk(number: int) -> Walked:
            return steps.walk(*layout, *given, np.random.default_rng([*seed, number]))

        walks = self.executor.map(walk, range(WALKS))
        return Walked(*(np.mean(part, axis=0) for part in zip(*walks, strict=True)))

    def _next_multipliers(self, walked: Walked) -> Multipliers:
        """Raise those of the types that wait longest, and move the others towards the walk's."""
        table, model = self.table, self.table.model
        (on_waits, on_work, on_excess), waits = self.multipliers, np.maximum(walked.wait, 1e-12)
        lags = np.clip(np.log(waits / (on_waits @ waits)), -0.5, 0.5)
        moved = on_waits * np.exp(self.wait_pace.step(lags))
        moved = np.maximum(moved, LEAST_WEIGHT * (on_waits > 0))
        # A walk's multiplier runs away where the table leaves it no say, so it may at most double.
        most_rise = on_work + WORK_RISE * self.worst_wait / model.staff.clip(1)
        rise = np.minimum(walked.on_work - on_work, most_rise)
        # Where nothing passes a line's level, its multiplier still has to keep up with the others.
        paid = walked.on_excess.copy()
        for line in range(len(model.members), len(paid)):
            if not walked.overflow[line]:
                all_busy = model.states - table.length
                deep = all_busy + model.levels[line] * 2 // 3 * table.strides[line]
                paid[line] = table.values[deep + table.strides[line]] - table.values[deep]
        a_task = self.worst_wait / model.team.rates.sum()
        paid = np.clip(paid, 0, 2 * on_excess + EXCESS_RISE * a_task)
        return Multipliers(
            within_limits(moved, model.objective.limits),
            on_work + self.work_pace.step(rise),
            on_excess + self.excess_pace.step(paid - on_excess),
        )
