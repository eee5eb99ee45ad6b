"""Search the priced policies by simulation. docs/compendium/dispatch.md has the method."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairlib.policies.parts.prices import LEAST_WEIGHT
from fairlib.policies.priced import PricedPolicy, usual_means
from fairlib.simulation.results.outcome import Outcome
from fairlib.simulation.results.result import headlines
from fairlib.solvers.objective import Objective, within_limits
from fairlib.tables import Floats
from fairlib.team import Team
from fairlib.tuning.evolution import ShortRuns, evolve, slowness, waits_of

GENERATIONS, POPULATION, TASKS = 150, 19, 70_000
OWN_TERMS = 16  # workers; in a larger team a worker's terms follow from their traits alone


class PricedFamily:
    """Priced policies as a map from a vector. The vector 0 is near what `solve_dispatch` finds."""

    def __init__(self, team: Team, objective: str) -> None:
        self.team, self.usual = team, usual_means(team)[:, None]
        self.share = team.rates / team.rates.sum()
        typical = self.share @ np.nanmean(team.means, axis=0)
        # What one more task's wait of a usual service time adds to the objective.
        self.unit = (1 if objective == "relative" else typical) / team.rates.sum()
        self.slow = slowness(team)
        self.length = np.nan_to_num(team.means / self.usual)
        skills = team.qualified.sum(axis=1).clip(1)
        traits = np.log(np.column_stack([self.usual, skills]))
        own = np.eye(len(skills))[:, : len(skills) * (len(skills) <= OWN_TERMS)]
        self.by_worker = np.column_stack([np.ones(len(skills)), traits - traits.mean(axis=0), own])
        self.parts = [4 * self.by_worker.shape[1], len(team.types), 7]
        self.size = sum(self.parts)

    def shape(self, vector: Floats) -> dict[str, Any]:
        """Return the policy's own numbers."""
        for_workers, for_types, shared = np.split(
            np.clip(vector, -25, 25), np.cumsum(self.parts)[:-1]
        )
        reserve, drag, busy, offset = (self.by_worker @ for_workers.reshape(4, -1).T).T[:, :, None]
        level, fade, busy_share, suited, drag_slow, offset_slow, offset_long = shared
        per_second = self.unit / self.usual
        worth = 3 * np.exp(0.2 * for_types + 0.4 * level) * self.team.qualified
        return {
            "drag": 0.2
            * per_second
            * self.length
            * np.exp(0.3 * drag + (1 + 0.5 * drag_slow) * self.slow),
            "offset": self.unit
            * (
                0.05 * offset
                + 0.1 * (1 + offset_slow) * self.slow
                + 0.1 * offset_long * self.length**2
            ),
            "reserve": per_second * worth * np.exp(0.3 * reserve - 0.5 * suited * self.slow),
            "busy": (per_second * (0.2 + 0.07 * busy))[:, 0],
            "busy_share": 0.3 * np.exp(0.4 * busy_share),
            "fade": 1 / (1 + np.exp(0.7 - 0.4 * fade)),
        }


class PricedSearch:
    """Minimises the waits and workloads at the policy's own weights and prices, which drift."""

    def __init__(
        self, team: Team, objective: Objective, cap: float, rival: pd.Series, pool: Executor
    ) -> None:
        self.family, self.rival, self.pool = PricedFamily(team, objective.name), rival, pool
        self.objective = objective
        weight, price = self.family.share, np.zeros(len(team.workers))
        usual = rival["max_relative_wait" if objective.name == "relative" else "mean_wait"]
        worst = rival.get("cost", usual) / 2 + 1e-9
        shape = self.family.shape(np.zeros(self.family.size))
        if "cost" in rival:
            shape |= {"weights": objective.factors, "worst_share": objective.worst_share}
        self.policy = PricedPolicy(team, objective.name, cap, worst, weight, price, **shape)
        self.mean_price = 0.01

    def run(self, rounds: Iterable[int], service: Any, seed: int) -> PricedPolicy:
        """Return the policy found after these generations."""
        self.runs = ShortRuns(self.policy.team, service, TASKS, seed)
        return self._shaped(evolve(self.family.size, POPULATION, rounds, self._judge, seed))

    def _shaped(self, vector: Floats) -> PricedPolicy:
        return replace(self.policy, **self.family.shape(vector))

    def _judge(self, generation: int, centre: Floats, vectors: list[Floats]) -> list[float]:
        def attempt(vector: Floats) -> Outcome:
            return self.runs.run(self._shaped(vector), generation)

        own, *runs = self.pool.map(attempt, [centre, *vectors])
        scores = [self._score(run) for run in runs]
        self._learn(own)
        return scores

    def _score(self, run: Outcome) -> float:
        policy = self.policy
        cost = policy.weight @ self._waits(run) + policy.price @ run["workload"]
        return float(cost) / policy.worst_wait + self.mean_price * self._mean_wait(run)

    def _waits(self, run: Outcome) -> Floats:
        return self.objective.factors * waits_of(run, self.objective.name)

    def _mean_wait(self, run: Outcome) -> float:
        return headlines(run)["mean_wait"] / (self.rival["mean_wait"] + 1e-12)

    def _learn(self, run: Outcome) -> None:
        policy = self.policy
        waits = self._waits(run) + 1e-9
        weight = np.maximum(
            policy.weight * np.maximum(waits / waits.max(), 0.3) ** 0.15, LEAST_WEIGHT
        )
        self.policy = replace(
            policy,
            worst_wait=0.8 * policy.worst_wait + 0.2 * self.objective.value(waits),
            weight=within_limits(weight, self.objective.limits),
            price=0.8 * policy.price + 0.2 * run["price"],
        )
        excess = np.clip(self._mean_wait(run) - 0.98, -0.2, 0.2)
        self.mean_price = float(np.clip(self.mean_price * np.exp(2 * excess), 0.01, 1))
