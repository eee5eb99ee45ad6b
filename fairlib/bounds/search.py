"""Raise the bound in rounds: settle the table, read a bound, move the prices, and make room."""

import math
import time
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fairlib.bounds import steps
from fairlib.bounds.model import Model
from fairlib.bounds.steps import Prices, Walked
from fairlib.bounds.table import Table
from fairlib.policies.parts.prices import LEAST_WEIGHT
from fairlib.policies.priced import PRICE_STEP, usual_means
from fairlib.policies.table import TablePolicy
from fairlib.tables import Floats

WALKS, WALK_STEPS = 2, 2_000_000
EXCESS_STEP = 6e-3  # as PRICE_STEP, for each task that passes a room
SWEEPS_AT_A_TIME, ROUND_SWEEPS, SMALL_TABLE_SWEEPS = 25, 150, 5_000
ROUND_STATES = 1e8  # a small table gets more sweeps in a round, up to so many states in all
GROWTH, NEGLIGIBLE_OVERFLOW = 1.7, 2e-5  # a factor on the states; a share of the tasks
# By how much a price of 0 may rise: in worst waits, and in what one task adds to that wait.
WORK_RISE, EXCESS_RISE = 0.05, 5
COLLAPSE = 0.1  # of the bound: a table this far below it has had its prices overshoot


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

    `leader` is the policy of the round that gave it.
    """

    def __init__(self, model: Model, cap: float, gap: float, pool: Executor, threads: int) -> None:
        self.cap, self.gap, self.pool, self.threads = cap, gap, pool, threads
        self.table, rates = Table(model, pool, threads), model.team.rates
        self.prices = self.best_prices = Prices(
            rates / rates.sum(), *np.zeros((2, len(model.rooms)))
        )
        self.paces = Pace(0.5, 2), Pace(1, 1), Pace(1, 0.8)
        self.bound, self.worst_wait, self.has_collapsed = 0.0, 0.0, False
        self.overflow = np.inf  # the share of tasks that passed a room in the last walk
        self.leader: TablePolicy | None = None

    def settle(self, deadline: float) -> None:
        """Improve the table at the present prices, and take its bound if that is the best yet."""
        self._improve(deadline)
        allowance = self.cap * self.prices.work.sum()
        bound = self.table.least_drift(self.prices) - allowance
        level = self.table.level - allowance
        self.has_collapsed = bool(self.bound > 0 and level < (1 - COLLAPSE) * self.bound)
        if bound > self.bound or not self.bound:
            self.bound = max(bound, 0.0)
            self.best_prices = self.prices if bound > 0 else self.best_prices
            self.leader = self.policy() if self.table.model.exact else None

    def polish(self, weight: Floats, price: Floats, deadline: float) -> None:
        """Give up bounding, and settle a table that suits a policy, at these starting prices."""
        model = replace(self.table.model, extrapolates=True)
        self.table = Table(model, self.pool, self.threads, self.table)
        work = np.pad(price, (0, len(model.rooms) - len(price)))
        self.prices = Prices(weight * (model.team.rates > 0), work, np.zeros(len(work)))
        self._improve(deadline)

    def _improve(self, deadline: float) -> None:
        table = self.table
        sweeps = min(max(ROUND_SWEEPS, ROUND_STATES / table.model.states), SMALL_TABLE_SWEEPS)
        for _ in range(int(sweeps) // SWEEPS_AT_A_TIME):
            unsettled = table.improve(self.prices, SWEEPS_AT_A_TIME, deadline)
            if abs(unsettled) < self.gap / 20 * self.worst_wait or time.monotonic() > deadline:
                break
        self.worst_wait = self.worst_wait or max(table.level, 1e-12)
        self.rest = table.at_rest(self.prices)

    def policy(self) -> TablePolicy:
        """Return the policy of the table as it was last settled."""
        model, (weight, price, _) = self.table.model, self.prices
        objective = "relative" if model.relative else "absolute"
        feedback = self.cap, self.worst_wait, weight, price[: len(model.speeds)]
        return TablePolicy(model.team, objective, *feedback, model.line, model.rooms, self.rest)

    def move_on(self, seed: list[int], most_states: float) -> bool:
        """Walk through the table for the next prices and rooms. Return whether it has grown."""
        model = self.table.model
        if self.has_collapsed:  # its walk would say little, so go most of the way back
            pairs = zip(self.prices, self.best_prices, strict=True)
            self.prices = Prices(*((now + 2 * best) / 3 for now, best in pairs))
            return False
        walked = self._walked(seed)
        self.worst_wait, self.prices = max(walked.wait.max(), 1e-12), self._next_prices(walked)
        overflow = walked.overflow / model.team.rates.sum()
        self.overflow, roomier = overflow.sum(), _roomier(model, overflow, most_states)
        if roomier is not model:
            self.table = Table(roomier, self.pool, self.threads, self.table)
        return roomier is not model

    def _walked(self, seed: list[int]) -> Walked:
        table, team = self.table, self.table.model.team
        gains = np.zeros((2, len(table.sizes)))
        gains[0, : len(team.workers)] = PRICE_STEP * self.worst_wait / usual_means(team)
        gains[1] = EXCESS_STEP * self.worst_wait / team.rates.sum()
        given = table.moves, table.starts, table.sizes, table.strides, self.rest, self.prices, gains

        def walk(number: int) -> Walked:
            return steps.walk(*given, self.cap, WALK_STEPS, np.random.default_rng([*seed, number]))

        walks = self.pool.map(walk, range(WALKS))
        return Walked(*(np.mean(part, axis=0) for part in zip(*walks, strict=True)))

    def _next_prices(self, walked: Walked) -> Prices:
        """Raise the weights of the types that wait longest, and move towards the walk's prices."""
        (weights, work, excess), waits = self.prices, np.maximum(walked.wait, 1e-12)
        lags = np.clip(np.log(waits / (weights @ waits)), -0.5, 0.5)
        moved = np.maximum(weights * np.exp(self.paces[0].step(lags)), LEAST_WEIGHT * (weights > 0))
        # A walk's price runs away where the table leaves it no say, so it may at most double.
        dearer = np.minimum(walked.work_price - work, work + WORK_RISE * self.worst_wait)
        # Where nothing passes a line's room, its price still has to keep up with the others.
        paid, table = walked.excess_price.copy(), self.table
        for line in range(len(table.model.speeds), len(paid)):
            if not walked.overflow[line]:
                deep = table.model.rooms[line] * 2 // 3 * table.strides[line]
                paid[line] = table.values[deep + table.strides[line]] - table.values[deep]
        a_task = self.worst_wait / self.table.model.team.rates.sum()
        paid = np.clip(paid, 0, 2 * excess + EXCESS_RISE * a_task)
        return Prices(
            moved / moved.sum(),
            work + self.paces[1].step(dearer),
            excess + self.paces[2].step(paid - excess),
        )


def _roomier(model: Model, overflow: Floats, most_states: float) -> Model:
    """Grow the axes that overflow most for the states that they add."""
    roomier, overflow = model, overflow.copy()
    while roomier.states < GROWTH * model.states:
        worth = {
            axis: overflow[axis] / math.log(roomier.grown(axis).states / roomier.states)
            for axis in np.flatnonzero(overflow > NEGLIGIBLE_OVERFLOW).tolist()
            if roomier.can_grow(axis, most_states)
        }
        if not worth:
            break
        axis = max(worth, key=worth.__getitem__)
        roomier, overflow[axis] = roomier.grown(axis), overflow[axis] / 3
    return roomier
