import numpy as np
import pandas as pd
import pytest
from event_loop import replay
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fairlib as fl
from fairlib import experiments as ex

NAMES = fl.METHODS + fl.BASELINES
pytestmark = pytest.mark.filterwarnings("ignore::fairlib.UnstableWarning")


def recorded(team, method, tasks=3000, **options):
    days = tasks / team.tasks_per_day
    records = fl.simulate(team, method, days, 1, warmup=0, records=True, **options).records
    i, j = team.workers.get_indexer(records.worker), team.types.get_indexer(records.task_type)
    return records.assign(i=i, j=j, size=records.duration / team.means[i, j])


def assert_replays(team, records, method, **options):
    tasks = list(records[["arrival", "j", "size", "draw"]].itertuples(index=False))
    workers, starts = zip(*replay(team, method, tasks, **options), strict=True)
    assert records.i.tolist() == list(workers)
    assert records.start.tolist() == approx(starts)


@pytest.mark.parametrize("rules", ["paper", "released"])
@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("kappa", [1, None])
def test_each_method_against_a_plain_event_loop(kappa, method, rules):
    team = fl.teleoperation(kappa=kappa)
    solve = fl.solve_wait if "PT" in method else fl.solve_workload
    shares = solve(team).shares.round(6)
    records = recorded(team, method, rules=rules)
    assert_replays(team, records, method, released=rules == "released", numbers=shares)


def test_index_policy_against_a_plain_event_loop():
    team, rng = fl.teleoperation(kappa=3), np.random.default_rng(0)
    numbers = rng.uniform(0.1, 2, (2, *team.means.shape))
    assert_replays(team, recorded(team, fl.IndexPolicy(team, *numbers)), "Index", numbers=numbers)


def test_long_queues_against_a_plain_event_loop():
    team = fl.teleoperation(260_000, kappa=None)
    records = recorded(team, "GTW")
    assert records.wait.max() > 400  # over a hundred tasks: the rings have been widened twice
    assert_replays(team, records, "GTW")


def test_all_methods_meet_the_same_tasks():
    team = fl.teleoperation(kappa=None)
    first, *others = (recorded(team, name)[["arrival", "j", "size", "draw"]] for name in NAMES)
    for other in others:
        pd.testing.assert_frame_equal(first, other)


@pytest.mark.parametrize("setting", ex.reference().index)
def test_greedy_methods_against_the_reference(setting):
    team, known = ex.reference_teams()[setting], ex.reference().loc[setting]
    for method in ("GTW", "GWU"):
        result, prefix = fl.simulate(team, method, days=56, runs=2), method.lower()
        assert result.max_relative_wait == approx(known[f"{prefix}_wait"], rel=0.03)
        assert result.max_workload == approx(known[f"{prefix}_workload"], rel=0.005)


@settings(max_examples=15)
@given(st.sampled_from(NAMES), st.sampled_from([1e-3, 1 / 60, 3600]), st.integers(0, 999))
def test_the_time_unit_does_not_matter(method, unit, seed):
    team = fl.random_team(5, 3, seed=seed)
    other = fl.Team(team.mean_service * unit, team.arrival_rate / unit)
    if method.startswith("SIM"):  # one routing for both: its last digits are the solver's
        method = fl.Routed(fl.solve_workload(team), "-F" in method)
    here, there = fl.simulate(team, method, 0.1, 2), fl.simulate(other, method, 0.1 * unit, 2)
    assert there.max_relative_wait == approx(here.max_relative_wait)
    assert there.max_workload == approx(here.max_workload)
    assert there.by_type.p95.tolist() == approx((here.by_type.p95 * unit).tolist())


@pytest.mark.parametrize("method", NAMES)
def test_labels_do_not_matter_and_their_order_only_as_noise(method):
    team = fl.teleoperation(80_000, kappa=None)
    renamed = fl.Team(team.means, team.rates)
    flipped = fl.Team(team.mean_service.iloc[::-1, ::-1], team.arrival_rate)
    base, same, alike = (fl.simulate(t, method, 28, 4) for t in (team, renamed, flipped))
    assert np.array_equal(base.by_type, same.by_type)
    assert alike.max_relative_wait == approx(base.max_relative_wait, rel=0.04)
    assert alike.max_workload == approx(base.max_workload, abs=0.01)


def test_the_released_relative_wait_is_a_ratio_of_totals_except_for_sim_pt():
    team, rules = fl.teleoperation(kappa=4), fl.Rules(pooled_relative_wait=True)
    pooled = fl.simulate(team, "SIM(PS)", 0.1, 1, rules=rules, records=True)
    totals = pooled.records.groupby("task_type")[["wait", "duration"]].sum()
    assert pooled.max_relative_wait == approx((totals.wait / totals.duration).max())
    exempt, plain = (fl.simulate(team, "SIM(PT)", 0.1, 1, rules=r) for r in (rules, "paper"))
    assert exempt.max_relative_wait == plain.max_relative_wait
