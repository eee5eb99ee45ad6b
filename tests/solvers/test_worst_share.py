"""From the worst type's wait to the mean wait."""

import numpy as np
import pytest
from pytest import approx

import fairlib as fl


def brute_force(team, share, cap):
    """Two workers on a grid. The worst-off mean is the least of t + E(wait − t)⁺ / share."""
    types = len(team.types)
    axis = np.linspace(0, 1, {2: 401, 3: 61}[types])
    first = np.stack(np.meshgrid(*[axis] * types), axis=-1).reshape(-1, 1, types)
    x = np.concatenate([first, 1 - first], axis=1)
    x = x[((x * team.rates * team.means).sum(axis=2) < cap).all(axis=1)]
    flow = x * team.rates
    queue = (flow * team.means**2).sum(axis=2) / (1 - (flow * team.means).sum(axis=2))
    waits = (x * queue[:, :, None] / team.means).sum(axis=1)
    over = np.maximum(waits[:, None, :] - waits[:, :, None], 0)
    return (waits + over @ team.rates / team.rates.sum() / share).min()


@pytest.mark.parametrize("share", [0.3, 0.7, 1])
@pytest.mark.parametrize("seed", range(6))
def test_bound_against_a_grid(seed, share):
    types = 2 + seed % 2
    team = fl.random_team(2, types, kappa=10, skills=types, workload=0.3 + seed / 10, seed=seed)
    cap = fl.least_workload(team) + 0.05 if seed > 3 else 1
    plan, least = (
        fl.solve_wait(team, 1e-4, max_workload=cap, worst_share=share),
        brute_force(team, share, cap),
    )
    assert plan.status == "optimal" and plan.lower_bound <= least
    assert least * 0.95 <= plan.value <= least * (1 + 1e-4)


@pytest.mark.parametrize("objective", ["absolute", "seconds"])
def test_one_type_may_wait_longer_than_the_mean_that_is_bounded(objective):
    team = fl.Team([[6, 16], [1.5, 8]], [0.014, 0.016])
    apart = (0.014 * 0.014 * 36 / (1 - 0.084) + 0.016 * 0.016 * 64 / (1 - 0.128)) / 0.03  # M/M/1
    plan = fl.solve_wait(team, objective=objective, worst_share=1)
    assert plan.lower_bound <= apart == approx(0.8831, abs=5e-5)
    assert plan.status == "optimal" and plan.objective == "absolute" and plan.value <= apart * 1.01


def test_the_ends_are_pt_and_the_mean(tmp_path):
    team = fl.teleoperation(80_000, kappa=3, balance="second")
    worst, rare, mean = (
        fl.solve_wait(team, objective="absolute", worst_share=q) for q in (0, 0.01, 1)
    )
    assert rare.value == worst.value == approx(worst.wait.max())
    assert mean.status == "optimal" and mean.value == approx(mean.mean_wait)
    assert mean.mean_wait < worst.mean_wait and mean.wait.max() > worst.wait.max()
    fl.save(mean, tmp_path / "plan.json")
    assert fl.load(tmp_path / "plan.json").worst_share == 1


def test_at_kappa_1_even_workloads_give_the_least_mean():
    # A queue costs μ ρ² / (1 − ρ), so the margins are equal where the workloads are.
    team = fl.Team([[1.0, 1.0], [4.0, 4.0]], [0.5, 0.25])
    assert fl.solve_wait(team, 1e-4, worst_share=1).value == approx(0.6 / 0.4, rel=1e-3)


@pytest.mark.parametrize(
    "options", [{"worst_share": 20}, {"worst_share": 1, "objective": "worker"}]
)
def test_bad_shares_are_refused(options):
    with pytest.raises(fl.InputError, match="worst_share"):
        fl.solve_wait(fl.teleoperation(), **options)
