import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import fairlib as fl
from benchmarks.peers import ciw_run


@pytest.mark.parametrize("kappa", [1, 4, None])
def test_algorithm_1_against_pollaczek_khinchine(kappa):
    plan = fl.solve_workload(fl.teleoperation(100_000, kappa))
    result = fl.simulate(plan.team, plan, days=7, runs=10)
    for name in ("wait", "relative_wait"):
        error = result.by_type[name] - getattr(plan, name)
        assert (error.abs() < 2 * result.by_type[f"{name}_ci"]).all()
        assert (error.abs() < 0.02 * getattr(plan, name)).all()
    assert result.by_worker.workload.tolist() == approx(plan.workload.tolist(), abs=0.003)


@pytest.mark.parametrize(
    ("service", "stated", "true"),
    [
        ("deterministic", 5, 0),
        ("exponential", 5, 1),
        ("gamma", 0, 0),
        ("gamma", 0.25, 0.25),
        ("gamma", 76, 76),
        ("lognormal", 0.25, 0.25),
        ("lognormal", 3, 3),
    ],
)
def test_each_distribution_against_pollaczek_khinchine(service, stated, true):
    team = fl.Team([[2.0]], [0.25], stated)
    result = fl.simulate(team, "SIM(PS)", days=200, runs=4, service=service)
    assert result.mean_wait == approx(1 + true, rel=0.04)
    assert result.max_workload == approx(0.5, rel=0.01)


def test_each_pair_has_its_own_variance():
    team = fl.Team([[1, 3], [2, 1]], [0.3, 0.2], scv=[[0, 4], [9, 0.5]])
    plan = fl.evaluate(team, [[0.7, 0.4], [0.3, 0.6]])
    waits = fl.simulate(team, plan, 50, 4).by_type.wait
    assert waits.tolist() == approx(plan.wait.tolist(), rel=0.03)


def test_resampled_durations_against_pollaczek_khinchine():
    seen = pd.DataFrame({"worker": 0, "task_type": 0, "duration": [1.0] * 36 + [11.0] * 4})
    team = fl.Team([[2.0]], [0.25])
    result = fl.simulate(team, "SIM(PS)", 50, 4, service=seen)
    assert result.mean_wait == approx(0.25 * (seen.duration**2).mean() / (2 * 0.5), rel=0.02)
    drawn = fl.simulate(team, "GTW", 0.1, 1, service=seen, records=True).records.duration
    assert set(drawn) == {1, 11}


def test_percentiles_of_an_mm1_queue():
    # P(wait > t) = ρ exp(−(μ − λ) t)
    waits = fl.simulate(fl.Team([[1.0]], [0.6]), "GTW", 50, 4).by_type.iloc[0]
    assert [waits.p95, waits.p99] == approx([math.log(12) / 0.4, math.log(60) / 0.4], rel=0.015)
    assert fl.simulate(fl.Team([[1.0]], [0.02]), "GTW", 10, 2).by_type.p95.iloc[0] == 0


@pytest.mark.parametrize(("servers", "offered"), [(2, 1.2), (9, 7.0)])
def test_shared_queue_against_erlang_c(servers, offered):
    queued = stats.poisson.pmf(servers, offered) * servers / (servers - offered)
    delayed = queued / (queued + stats.poisson.cdf(servers - 1, offered))
    team = fl.Team(np.ones((servers, 1)), [offered])
    result = fl.simulate(team, "Shared queue", 40 / offered, 4)
    assert result.mean_wait == approx(delayed / (servers - offered), rel=0.02)


def test_waits_agree_with_ciw():
    plan = fl.solve_workload(fl.teleoperation(60_000, kappa=3))
    theirs = np.array([[np.mean(w) for w in ciw_run(plan, 10_000, seed)] for seed in range(6)])
    ours = fl.simulate(plan.team, plan, 2, 6).by_type
    interval = stats.t.ppf(0.975, 5) * stats.sem(theirs)
    assert (abs(theirs.mean(axis=0) - ours.wait) < interval + ours.wait_ci).all()


def test_intervals_cover_the_truth_95_times_in_100():
    team = fl.Team([[1.0]], [0.5])
    runs = fl.sweep(team, "SIM(PS)", days=0.1, runs=1500)
    groups = fl.summarise(runs.assign(team=runs.run // 3))
    covered = abs(groups.mean_wait - 1) < groups.mean_wait_ci
    assert covered.mean() == approx(0.95, abs=0.03)
