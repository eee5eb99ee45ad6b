"""Routings side by side: by formula with fixed shares, and simulated with free workers first."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import UnstableWarning
from fairlib.planning.target import Target
from fairlib.queueing import Plan, evaluate
from fairlib.simulation.policies import Routed
from fairlib.simulation.result import Result
from fairlib.simulation.simulate import simulate
from fairlib.solvers.wait import solve_wait
from fairlib.solvers.workload import least_workload, solve_workload
from fairlib.team import Team

TODAY, FAIR_WORKLOAD, FAIR_WAIT, TUNED = "today", "fair workload", "fair wait", "tuned"
FIXED_SHARES, FREE_FIRST, INDEX_RULE = "fixed shares", "free worker first", "index rule"
MEASURES = ["max_workload", "max_wait", "mean_wait", "max_relative_wait"]
PROOF_SECONDS = 4.0
SIMULATED_TASKS = 250_000  # in each run
RUNS = 4


def fair_plans(team: Team, target: Target, objective: str) -> dict[str, Plan]:
    """Return PS's and PT's routings. An overloaded team gets only its most even spread."""
    least = least_workload(team)
    if least >= 1 - 1e-9:
        return {FAIR_WORKLOAD: evaluate(team, solve_workload(team.scaled(0.9 / least)))}
    balanced = solve_workload(team)
    cap = target.max_workload and max(target.max_workload, balanced.max_workload)
    shortest = solve_wait(team, time_limit=PROOF_SECONDS, max_workload=cap, objective=objective)
    if target.max_wait and shortest.worker_wait.max() > target.max_wait:
        shortest = _within_wait(shortest, target.max_wait)
    return {FAIR_WORKLOAD: balanced, FAIR_WAIT: shortest}


def _within_wait(shortest: Plan, max_wait: float) -> Plan:
    """Return the best blend with the evenest queues that meets the target, if any routing does."""
    team = shortest.team
    evenest = solve_wait(team, time_limit=PROOF_SECONDS, objective="worker")
    blends = (
        Plan(team, (1 - step) * evenest.shares + step * shortest.shares)
        for step in np.linspace(0, 1, 65)
    )

    def value(plan: Plan) -> float:
        waits = plan.relative_wait if shortest.objective == "relative" else plan.wait
        return float(waits[team.rates > 0].max())

    best = min((p for p in blends if p.worker_wait.max() <= max_wait), key=value, default=None)
    if best is None:
        return shortest
    return replace(shortest, shares=best.shares, value=value(best), status="local", history=())


def compare(team: Team, plans: Mapping[str, Plan], policy: Any, seed: int) -> pd.DataFrame:
    """Return the measures of each routing on `team`, which need not be the team it was made for."""
    on_team = {name: evaluate(team, plan) for name, plan in plans.items()}
    rows = {
        (name, FIXED_SHARES): [
            plan.max_workload,
            plan.wait[team.rates > 0].max(),
            plan.mean_wait,
            plan.max_relative_wait,
        ]
        for name, plan in on_team.items()
    }
    if least_workload(team) < 1:
        for name, plan in on_team.items():
            rows[name, FREE_FIRST] = _measures(simulated(team, free_first(plan), seed))
        if policy is not None:
            rows[TUNED, INDEX_RULE] = _measures(simulated(team, policy, seed))
    index = pd.MultiIndex.from_tuples(rows, names=["routing", "dispatch"])
    return pd.DataFrame(list(rows.values()), index, MEASURES)


def free_first(plan: Plan) -> Routed:
    """Return the dispatcher that tries free workers first. Rounded, to be alike on any CPU."""
    shares = plan.shares.round(4)
    return Routed(Plan(plan.team, shares / shares.sum(axis=0)), free_first=True)


def simulated(team: Team, method: Any, seed: int) -> Result:
    """Simulate with gamma service times. The caller reports an unstable result in its own way."""
    days = SIMULATED_TASKS / team.tasks_per_day
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnstableWarning)
        return simulate(team, method, days=days, runs=RUNS, seed=seed, jobs=1, progress=False)


def _measures(result: Result) -> list[float]:
    waits = [result.by_type["wait"].max(), result.mean_wait, result.max_relative_wait]
    return [result.max_workload, *(waits if result.stable else [np.inf] * 3)]
