"""`solve_dispatch` against a linear program over the states of the real queues."""

import warnings
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import fairlib as fl
from benchmarks.bounds.linear_program import best_value
from benchmarks.bounds.options import SHARED, drawn, one_of, small_team

DRAWS = SHARED | {
    "objective": one_of("relative", "absolute"),
    "line": one_of(False, True),
    "gap": one_of(0.02, 0.005),
    "time_limit": one_of(120),
    "seed": lambda random, team: int(random.integers(100)),
}
# Short searches, and no tuning: a bound must hold whenever its search stops.
SHORT = {
    "search.WALK_STEPS": 30_000,
    "search.SMALL_TABLE_SWEEPS": 400,
    "trials.RUN_TASKS": 2_000,
    "trials.MOST_BATCHES": 1,
    "solve.PATIENCE": 2,
    "solve.POLISHES": 0,
    "solve.tune_in_time": lambda *arguments: "Shortest queue",
}


def check(seed: int) -> dict[str, Any]:
    """Return one generated team's options, bound and reference."""
    random = np.random.default_rng([seed, 1])
    team = _team(random)
    options = drawn(fl.solve_dispatch, DRAWS, random, team)
    # A tiny team gets what a large one would: low truncation levels, phases and merged speeds.
    limits = {
        "solve.MOST_STATES": random.choice([30, 300, 3_000, 3_000]),
        "model.USEFUL_STATES": random.choice([1, 150, 4_000_000]),
    }
    with ExitStack() as stack, warnings.catch_warnings(action="ignore", category=fl.BoundWarning):
        for name, value in (SHORT | limits).items():
            stack.enter_context(patch(f"fairlib.bounds.{name}", value))
        best = fl.solve_dispatch(team, **options, jobs=1, progress=False)
    found = {"bound": best.lower_bound, "reference": best_value(team, options)}
    return (
        options | found | {"exact": best.exact, "pooled": len(team.workers) > team.pools.nunique()}
    )


def _team(random: np.random.Generator) -> Any:
    """Draw up to three workers, of whom two may be equal, and two types."""
    staff = [[1], [1, 1], [1, 1], [2], [2, 1]][random.integers(5)]
    means = np.exp(random.uniform(0, 1.3, (len(staff), 2)))
    speeds = random.choice(["by worker", "by type", "by pair"], p=[0.25, 0.25, 0.5])
    if speeds != "by pair":
        means = np.broadcast_to(means[:, :1] if speeds == "by worker" else means[:1], means.shape)
    # The program follows only a few tasks where their order matters, so the load is then light.
    load = random.uniform(0.1, 0.6 if speeds == "by worker" else 0.3)
    team = small_team(random, means, load).staffed(staff)
    return team.scaled(load / fl.least_workload(team))
