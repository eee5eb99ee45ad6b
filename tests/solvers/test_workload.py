import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fairlib as fl
from fairlib import experiments as ex

TEAMS, REFERENCE = ex.reference_teams(), ex.reference()


@pytest.mark.parametrize("setting", TEAMS)
def test_optimum_and_choice_among_optima_match_the_reference(setting):
    plan, known = fl.solve_workload(TEAMS[setting]), REFERENCE.loc[setting]
    assert plan.max_workload == approx(known.least_workload, abs=1e-6)
    assert plan.lower_bound == approx(plan.max_workload, rel=1e-7)
    assert plan.max_relative_wait == approx(known.best_known_wait_at_least_workload, rel=0.005)


def test_the_choice_is_repeatable():
    first, second = (fl.solve_workload(fl.teleoperation(kappa=4)).shares for _ in range(2))
    assert np.array_equal(first, second)


def test_workers_outside_the_bottleneck_share_their_work_evenly():
    means = [[1, np.nan], [np.nan, 1], [np.nan, 1], [np.nan, 2]]
    plan = fl.solve_workload(fl.Team(means, [0.9, 0.5]))
    assert plan.workload.tolist() == approx([0.9, 0.2, 0.2, 0.2])


def test_spare_time_outside_the_bottleneck_is_used_to_shorten_the_worst_wait():
    # Equal workloads would mix the 1 s and 30 s tasks; keeping them apart costs worker 2 time.
    means = [[1, np.nan, np.nan], [np.nan, 1, 30], [np.nan, 1, 30]]
    plan = fl.solve_workload(fl.Team(means, [0.5, 0.4, 0.1 / 30]))
    assert plan.max_workload == approx(0.5)
    assert plan.max_relative_wait == approx(1)


@given(st.integers(1, 8), st.integers(1, 6), st.integers(0, 10_000))
def test_bottleneck_is_the_subset_found_by_enumeration(workers, types, seed):
    team = fl.random_team(workers, types, kappa=1, skills=1.5, seed=seed)
    worst, found = ex.subset_loads(team).iloc[0], fl.bottleneck(team)
    assert found.workload == approx(worst["ratio"])
    assert found.types == worst["types"]
    assert found.type_price.sum() == approx(found.workload)


@given(st.integers(0, 10_000))
def test_prices_are_the_optimums_derivatives_for_any_kappa(seed):
    team = fl.random_team(6, 4, kappa=5, seed=seed)
    found, nudge = fl.bottleneck(team), np.array([1 + 1e-5, 1, 1, 1])
    nudged = fl.bottleneck(team.replace(arrival_rate=team.rates * nudge))
    assert (nudged.workload - found.workload) / 1e-5 == approx(found.type_price.iloc[0], abs=1e-4)


def test_tied_bottlenecks_are_both_named():
    team = fl.Team(np.where(np.eye(3), 1, np.nan), [0.5, 0.2, 0.5])
    assert fl.bottleneck(team).types == (0, 2)


@pytest.mark.parametrize("solve", [fl.solve_workload, fl.solve_wait, fl.frontier, fl.tune])
def test_overload_names_types_workers_and_the_cut(solve):
    means = pd.DataFrame({"hard": [2, 2, np.nan], "easy": [1, 1, 1]}, ["x", "y", "z"])
    with pytest.raises(fl.Overloaded, match=r"'hard' would keep 'x', 'y' .* 20\.0%") as caught:
        solve(fl.Team(means, [1.25, 0.1]))
    assert pickle.loads(pickle.dumps(caught.value)).workload == approx(1.25)


@pytest.mark.parametrize("solve", [fl.solve_workload, fl.solve_wait])
def test_unused_types_and_unskilled_workers_change_nothing(solve):
    team = fl.teleoperation(kappa=3)
    means = team.mean_service.assign(rare=0.001).reindex([*team.workers, "trainee"])
    plan = solve(fl.Team(means, [*team.rates, 0]))
    assert plan.max_relative_wait == approx(solve(team).max_relative_wait)
    assert plan.routing.sum().tolist() == approx([1] * 5)
    assert solve(team.scaled(0)).max_relative_wait == 0
