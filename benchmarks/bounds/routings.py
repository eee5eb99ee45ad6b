"""`solve_wait` against a grid of routings, each valued by the Pollaczek-Khinchine formula."""

from contextlib import nullcontext
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

import fairlib as fl
from benchmarks.bounds.options import SHARED, drawn, one_of, small_team

SHAPES = [(2, 2), (2, 2), (2, 3), (3, 2)]
POINTS = {2: 33, 3: 11, 4: 7}  # on each axis of the grid, by their number
ZOOMS = 8
CAP_FACTOR = 1 + 1e-9 + 1e-14  # the solver's stated tolerance, summed here in another order
DRAWS = SHARED | {
    "objective": one_of("relative", "relative", "absolute", "absolute", "worker"),
    "gap": one_of(0.01, 0.01, 1e-3),
    "time_limit": one_of(*[30] * 9, 0.01),
    "shortcut": one_of(True, False),
}


def check(seed: int) -> dict[str, Any]:
    """Return one generated team's options, bound and reference."""
    random = np.random.default_rng([seed, 0])
    shape = SHAPES[random.integers(len(SHAPES))]
    means, scv = np.exp(random.uniform(0, 3, shape)), random.choice([0, 0.5, 1, 4], shape)
    if random.random() < 0.15:  # κ = 1, where Theorem 2 may be the proof
        means = np.broadcast_to(means[:, :1], shape)
    team = small_team(random, means, random.uniform(0.03, 0.9), scv if random.random() < 0.4 else 1)
    options = drawn(fl.solve_wait, DRAWS, random, team)
    if options["objective"] == "worker":
        options |= {"weights": None, "worst_share": 0}
    # A local search that finds the optimum would hide a proof that wrongly discards it.
    no_local_search = patch("fairlib.solvers.proof.polish", lambda edges, start, *rest: start)
    with no_local_search if random.random() < 0.5 else nullcontext():
        plan: Any = fl.solve_wait(team, **options)
    own = values(team, plan.shares[None], options)[0]
    if not abs(own - plan.value) <= 1e-9 * plan.value:
        raise AssertionError(f"Seed {seed}: the routing has the value {own}, not {plan.value}.")
    if plan.status == "optimal" and own > plan.lower_bound * (1 + options["gap"] + 1e-9):
        raise AssertionError(
            f"Seed {seed}: 'optimal' at {own}, with a bound of {plan.lower_bound}."
        )
    return options | {"bound": plan.lower_bound, "reference": min(own, _on_a_grid(team, options))}


def values(team: Any, shares: Any, options: dict[str, Any]) -> Any:
    """Return the objective of routings × workers × types; infinite beyond the cap."""
    means, flow = np.nan_to_num(team.means, nan=1), shares * team.rates
    workload = (flow * means).sum(axis=2)
    second_moments = means**2 * (1 + np.nan_to_num(team.scvs))
    by_worker = (flow * second_moments).sum(axis=2) / 2 / np.maximum(1 - workload, 1e-12)
    if options["objective"] == "worker":
        value = by_worker.max(axis=1)
    else:
        unit = means if options["objective"] == "relative" else 1
        waits = (shares * by_worker[:, :, None] / unit).sum(axis=1)
        waits = waits * (1 if options["weights"] is None else options["weights"])
        value = waits.max(axis=1)
        if share := options["worst_share"]:  # the least over t of t + E(wait − t)⁺ / share
            over = np.maximum(waits[:, None, :] - waits[:, :, None], 0)
            value = (waits + over @ team.rates / team.rates.sum() / share).min(axis=1)
    is_allowed = workload.max(axis=1) <= (options["max_workload"] or 1) * CAP_FACTOR
    return np.where(is_allowed, value, np.inf)


def _on_a_grid(team: Any, options: dict[str, Any]) -> float:
    """Search a grid that includes the corners, and then ever finer ones around its best point."""
    workers, types = team.means.shape
    axes = (workers - 1) * types
    offsets = np.array(list(product(np.linspace(-0.5, 0.5, POINTS[axes]), repeat=axes)))
    centre, least = np.full(axes, 0.5), np.inf
    for zoom in range(ZOOMS):
        points = np.clip(centre + offsets / 3**zoom, 0, 1)
        # Each worker takes a part of what those before have left, and the last takes the rest.
        parts = points.reshape(-1, workers - 1, types)
        left = np.cumprod(1 - parts, axis=1)
        shares = -np.diff(left, axis=1, prepend=1, append=0)
        is_possible = ~(shares * ~team.qualified).any(axis=(1, 2))
        found = np.where(is_possible, values(team, shares, options), np.inf)
        if found.min() < least:
            centre, least = points[found.argmin()], found.min()
    return float(least)
