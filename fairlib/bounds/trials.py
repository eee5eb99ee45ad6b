"""Simulate the search's policies on the real team, and keep the best."""

import time
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from fairlib.errors import UnstableWarning
from fairlib.simulation.results.outcome import Outcome
from fairlib.simulation.results.result import half_width
from fairlib.simulation.simulate import simulate
from fairlib.solvers.objective import Objective, worst_off_mix
from fairlib.team import Team
from fairlib.tuning.evolution import waits_of

RUN_TASKS, TRIAL_RUNS, BATCH_RUNS, MOST_BATCHES = 2_000_000, 2, 4, 8
TRIAL_SEEDS, FRESH_SEEDS = 2**41, 2**42
CAP_SLACK = 0.003  # a share of the cap, by which a simulated workload may pass it
FEWEST_TASKS = 1_000  # of each type in each run, for its mean wait to count as measured


class Measured(NamedTuple):
    """A policy's value with half its 95% interval, and its worst workload."""

    value: float
    ci: float
    workload: float
    rare_types: tuple[Hashable, ...]

    def over_cap(self, cap: float) -> float:
        """Return by how much the workload passes the cap and its slack; 0 if it does not."""
        return max(self.workload - cap * (1 + CAP_SLACK), 0)

    def is_within(self, gap: float, bound: float, cap: float) -> bool:
        """Return whether the policy seems to keep the cap, and to be so near the bound."""
        return gap_of(self.value, bound) <= gap and not self.over_cap(cap)

    def is_known_to(self, precision: float) -> bool:
        """Return whether enough tasks were simulated to know the value to this fraction."""
        return not self.rare_types and self.ci <= precision * self.value


class Trials:
    """All trials meet the same tasks. `weight` and `price` are those at the end of the last one.

    `length` shortens the runs, as a share of their usual tasks.
    """

    def __init__(
        self, team: Team, objective: Objective, cap: float, seed: int, jobs: Any, length: float
    ) -> None:
        self.team, self.objective, self.cap, self.seed, self.jobs = team, objective, cap, seed, jobs
        self.days = length * RUN_TASKS / team.tasks_per_day
        self.best: Any = None
        self.rank = (np.inf, np.inf)

    def attempt(self, policy: Any) -> Measured:
        """Try a policy, and keep it if it is the best so far."""
        runs = self._runs(policy, self.days, TRIAL_RUNS, TRIAL_SEEDS + self.seed)
        self.weight, self.price = (
            np.mean([r[name] for r in runs], 0) for name in ("weight", "price")
        )
        found = self._measured(runs)
        rank = found.over_cap(self.cap), found.value
        if self.best is None or rank < self.rank:
            self.best, self.rank = policy, rank
        return found

    def on_fresh_draws(self, precision: float, deadline: float) -> Measured:
        """Simulate the best policy until its value is known so closely, or time is up."""
        runs: list[Outcome] = []
        for batch in range(MOST_BATCHES):
            began = time.monotonic()
            runs += self._runs(
                self.best, self.days, BATCH_RUNS, FRESH_SEEDS + self.seed * MOST_BATCHES + batch
            )
            found, now = self._measured(runs), time.monotonic()
            if found.ci <= precision * found.value or now + (now - began) > deadline:
                break
        return found

    def glance(self, method: str) -> float:
        """Return a rough value of a named method."""
        runs = self._runs(method, self.days / 20, TRIAL_RUNS, TRIAL_SEEDS + self.seed)
        return self._measured(runs).value

    def _runs(self, policy: Any, days: float, runs: int, seed: int) -> list[Outcome]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnstableWarning)
            return list(
                simulate(self.team, policy, days, runs, seed, self.jobs, progress=False)._outcomes
            )

    def _measured(self, runs: list[Outcome]) -> Measured:
        objective = self.objective
        waits = np.array([waits_of(run, objective.name) for run in runs]) * objective.factors
        values = waits @ worst_off_mix(waits.mean(axis=0), objective.limits)
        workload = np.mean([run["workload"] for run in runs], axis=0).max()
        fewest = np.min([run["tasks"] for run in runs], axis=0)
        is_rare = (self.team.rates > 0) & (fewest < FEWEST_TASKS)
        ci = half_width(values.std(ddof=1), len(runs))
        return Measured(
            float(values.mean()), float(ci), float(workload), tuple(self.team.types[is_rare])
        )


def gap_of(value: float, bound: float) -> float:
    """Return (value − bound) / value; 0 if by chance the value is below the bound."""
    return max(0.0, 1 - bound / value) if value else 0.0
