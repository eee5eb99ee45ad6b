import itertools

import numpy as np
import pytest
from pytest import approx

import fairlib as fl
from fairlib import experiments as ex

TEAMS, REFERENCE = ex.reference_teams(), ex.reference()


@pytest.mark.parametrize("setting", TEAMS)
def test_reference_optima_are_found_and_proved(setting):
    plan, known = fl.solve_wait(TEAMS[setting]), REFERENCE.loc[setting, "best_known_wait"]
    assert plan.max_relative_wait == approx(known, rel=0.001)
    assert plan.status == "optimal"
    assert plan.gap <= 0.01
    assert plan.lower_bound <= known + 5e-6  # the reference has five decimals


def test_a_fine_proof_of_the_hardest_setting_takes_few_nodes():
    plan = fl.solve_wait(fl.teleoperation(140_000, kappa=None), gap=0.001)
    assert plan.status == "optimal"
    assert plan.lower_bound <= REFERENCE.loc["measured, 140,000, equal", "best_known_wait"]
    assert len(plan.history) < 500  # splitting waits alone needs 8,000


def test_out_of_time_gives_a_routing_and_an_honest_gap(monkeypatch):
    team, ticks = fl.teleoperation(kappa=None), itertools.count()
    monkeypatch.setattr("fairlib.solvers.proof.time.monotonic", lambda: next(ticks))
    plan = fl.solve_wait(team, gap=1e-4, time_limit=300)
    assert plan.status == "time_limit"
    assert 0 < plan.lower_bound < 2.75476 < plan.value + 1e-5 < 3.1597
    assert fl.evaluate(team, plan.routing).max_relative_wait == approx(plan.value)


def test_a_fine_proof_that_runs_out_of_time_keeps_the_coarse_one(monkeypatch):
    team, ticks = fl.teleoperation(kappa=3), itertools.count()
    monkeypatch.setattr("fairlib.solvers.proof.time.monotonic", lambda: next(ticks))
    fl.solve_wait(team, gap=0.01, time_limit=1e9)
    plan = fl.solve_wait(team, gap=1e-5, time_limit=next(ticks) + 10)
    assert plan.status == "time_limit"
    assert plan.gap <= 0.01


def test_a_cap_is_kept_and_one_too_low_is_refused():
    team = fl.teleoperation(kappa=4)
    assert fl.solve_wait(team, max_workload=0.66).max_workload <= 0.66 * (1 + 1e-9)
    with pytest.raises(fl.InputError, match=r"least possible is 0\.656223"):
        fl.solve_wait(team, max_workload=0.65)


def test_frontier_falls_from_ps_to_pt():
    table = fl.frontier(fl.teleoperation(kappa=4), points=4).table
    assert table["cap"].iloc[0] == approx(0.656223, abs=1e-6)
    assert table["max_relative_wait"].iloc[[0, -1]].tolist() == approx([3.2805, 2.11126], rel=0.005)
    assert table["max_relative_wait"].is_monotonic_decreasing
    assert (table["max_workload"] <= table["cap"] + 1e-8).all()
    assert (table["status"] == "optimal").all()
    assert len(fl.frontier(fl.teleoperation(kappa=1)).plans) == 1


def test_worst_worker_wait_matches_its_closed_form():
    # Equal waits w at rates 1 and 1/2: 1 − 1/(1 + w) + (1/2)(1 − 2/(2 + w)) = 11/12 at w = 2.
    plan = fl.solve_wait(fl.Team([[1.0], [2.0]], [2 / 3 + 1 / 4]), objective="worker")
    assert plan.worker_wait.tolist() == approx([2, 2], rel=1e-6)
    assert plan.lower_bound == approx(2, rel=1e-6)


def test_an_urgent_type_waits_less():
    team = fl.teleoperation(kappa=None)
    weights = dict.fromkeys(team.types, 1) | {"foreign_object": 3}
    plan = fl.solve_wait(team, weights=weights)
    assert fl.solve_wait(team, weights={"foreign_object": 3}).value == plan.value
    assert plan.value == approx((plan.relative_wait * list(weights.values())).max())
    assert plan.relative_wait["foreign_object"] < 0.5 * plan.max_relative_wait


def test_a_local_search_can_stop_short():
    team = fl.teleoperation(kappa=4)
    start = ex.worst_workload_optimum(team)
    assert 2.11126 * 1.03 < fl.improve_wait(team, start).value < start.max_relative_wait


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gap": 0}, "gap must be"),
        ({"gap": 1}, "0.01 for 1%"),
        ({"time_limit": -1}, "time_limit"),
        ({"max_workload": 80}, "such as 0.8"),
        ({"objective": "absolut"}, "Did you mean 'absolute'"),
        ({"weights": [1, 1, 0, 1]}, "foreign_object"),
        ({"weights": np.ones(4), "objective": "worker"}, "per type"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.solve_wait(fl.teleoperation(), **options)
