"""Simulate the search's policies on the real team, and keep the best."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np

from fairlib.errors import UnstableWarning
from fairlib.simulation.results.outcome import Outcome
from fairlib.simulation.results.result import half_width
from fairlib.simulation.simulate import simulate
from fairlib.team import Team
from fairlib.tuning.evolution import waits_of

RUN_TASKS, TRIAL_RUNS, BATCH_RUNS, MOST_BATCHES = 2_000_000, 2, 4, 8
TRIAL_SEEDS, FRESH_SEEDS = 2**41, 2**42
WORKLOAD_SLACK = 0.003


class Measured(NamedTuple):
    """A policy's worst wait with half its 95% interval, and its worst workload."""

    value: float
    ci: float
    workload: float

    def is_within(self, gap: float, bound: float, cap: float) -> bool:
        """Return whether the policy keeps the cap, and is so near the bound."""
        return gap_of(self.value, bound) <= gap and self.workload <= cap + WORKLOAD_SLACK


class Trials:
    """All trials meet the same tasks. `weight` and `price` are those at the end of the last one."""

    def __init__(self, team: Team, objective: str, cap: float, seed: int, jobs: int | None) -> None:
        self.team, self.objective, self.cap, self.seed, self.jobs = team, objective, cap, seed, jobs
        self.best: Any = None
        self.rank = (np.inf, np.inf)

    def attempt(self, policy: Any) -> Measured:
        """Try a policy, and keep it if it is the best so far."""
        runs = self._runs(policy, TRIAL_RUNS, TRIAL_SEEDS + self.seed)
        self.weight, self.price = (
            np.mean([r[name] for r in runs], 0) for name in ("weight", "price")
        )
        found = self._measured(runs)
        rank = max(found.workload - self.cap - WORKLOAD_SLACK, 0), found.value
        if self.best is None or rank < self.rank:
            self.best, self.rank = policy, rank
        return found

    def on_fresh_draws(self, precision: float, deadline: float) -> Measured:
        """Simulate the best policy until its worst wait is known so closely, or time is up."""
        runs: list[Outcome] = []
        for batch in range(MOST_BATCHES):
            began = time.monotonic()
            runs += self._runs(
                self.best, BATCH_RUNS, FRESH_SEEDS + self.seed * MOST_BATCHES + batch
            )
            found, now = self._measured(runs), time.monotonic()
            if found.ci <= precision * found.value or now + (now - began) > deadline:
                break
        return found

    def _runs(self, policy: Any, runs: int, seed: int) -> list[Outcome]:
        days = RUN_TASKS / self.team.tasks_per_day
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnstableWarning)
            return list(
                simulate(self.team, policy, days, runs, seed, self.jobs, progress=False)._outcomes
            )

    def _measured(self, runs: list[Outcome]) -> Measured:
        waits = np.array([waits_of(run, self.objective) for run in runs])
        worst = waits[:, waits.mean(axis=0).argmax()]
        workload = np.mean([run["workload"] for run in runs], axis=0).max()
        return Measured(
            *map(float, (worst.mean(), half_width(worst.std(ddof=1), len(runs)), workload))
        )


def gap_of(value: float, bound: float) -> float:
    """Return (value − bound) / value; 0 if by chance the value is below the bound."""
    return max(0.0, 1 - bound / value) if value else 0.0
