"""Equal workers are counted, and not told apart. Holding costs."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fairlib as fl
from fairlib.bounds.model import first_model
from fairlib.bounds.pools import Pool
from fairlib.bounds.queues import Queue
from fairlib.bounds.steps import Multipliers
from fairlib.bounds.table import Table
from fairlib.policies.table import pool_position
from fairlib.solvers.objective import Objective

pytestmark = pytest.mark.usefixtures("short_tuning")
MIXED = fl.Team([[1, 2], [1.5, None], [1, 2], [1, 2]], [0.9, 0.5])


def small_table(line, pooled=True):
    model = first_model(MIXED, line, Objective.of(MIXED, "absolute"))
    if not pooled:
        speeds = tuple(model.speeds[axis] for axis in model.axis_of)
        model = replace(model, members=tuple(np.arange(4)[:, None]), speeds=speeds)
    pools = len(model.members)
    model = replace(model, levels=(*[1] * pools, 5, 5) if line else (2,) * pools)
    table, axes = Table(model, None, 1), len(model.levels)
    on_work = 0.05 * (np.arange(axes) < pools)
    multipliers = Multipliers(np.array([0.4, 0.6]), on_work, np.full(axes, 0.5))
    table.improve(multipliers, 2_000, np.inf)
    return table, multipliers


def small_policy(line):
    table, multipliers = small_table(line)
    numbers = "absolute", 0.7, 0.5, multipliers.wait, np.full(4, 0.05), line, table.model.levels
    return fl.TablePolicy(MIXED, *numbers, table.at_rest(multipliers), pools=(0, 1, 0, 0))


def shortest_queue_wait(workers, rate, longest):
    """Solve the chain of sorted queue lengths, for workers of mean 1."""
    states = list(itertools.combinations_with_replacement(range(longest + 1), workers))
    number, flows = {state: n for n, state in enumerate(states)}, []
    for state in states:
        changes = [(0, 1, rate)] * (state[0] < longest)
        for i, change, flow in changes + [(i, -1, 1) for i in range(workers) if state[i]]:
            after = tuple(sorted((*state[:i], state[i] + change, *state[i + 1 :])))
            flows += [(flow, number[after], number[state]), (-flow, number[state], number[state])]
    flow, row, column = np.transpose(flows)
    balance = sparse.csc_array((flow, (row.astype(int), column.astype(int))))
    shares = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    return shares @ [state[0] for state in states] / shares.sum()


def test_a_pools_positions_have_no_gaps_and_the_policy_numbers_them_alike():
    pool = Pool(4, Queue(np.array([1.0, 2.0]), 2))
    members = [np.repeat(np.arange(7), counts) for counts in pool.counts]
    assert [pool_position(own) for own in members] == list(range(math.comb(10, 4)))


@pytest.mark.parametrize("line", [False, True])
def test_counting_gives_the_bound_of_telling_apart(line):
    (pooled, own), (apart, theirs) = small_table(line), small_table(line, pooled=False)
    assert pooled.model.states < apart.model.states / 2
    assert pooled.least_drift(own) == approx(apart.least_drift(theirs), rel=1e-3)


def test_a_hundred_equal_workers_can_do_no_better_than_erlang_c():
    best = fl.solve_dispatch(fl.Team([[1.0]], [90]).staffed(100), line=True, time_limit=20)
    erlang_b = 1.0
    for workers in range(1, 101):
        erlang_b = 90 * erlang_b / (workers + 90 * erlang_b)
    wait = erlang_b / (1 - 0.9 * (1 - erlang_b)) / 10
    assert 0.98 * wait < best.lower_bound <= wait
    assert abs(best.value - wait) < 2 * best.value_ci < wait / 2


def test_equal_workers_on_arrival_can_do_no_better_than_the_shortest_queue():
    best, wait = fl.solve_dispatch(fl.Team([[1.0]] * 6, [4.2])), shortest_queue_wait(6, 4.2, 8)
    assert 0.98 * wait < best.lower_bound <= wait
    assert best.value == approx(wait, rel=0.02) and best.policy.pools == (0,) * 6


def test_a_holding_cost_meets_the_c_mu_rule():
    """With one worker, priority by weight over mean is best. Cobham's formula gives its waits."""
    team, weights = fl.Team([[1.0, 2.0]], [0.3, 0.15]), {1: 6}
    waits = 0.9 / np.array([(1 - 0.3) * (1 - 0.6), 1 - 0.3])
    cost = waits @ [0.3, 6 * 0.15] / 0.45
    best = fl.solve_dispatch(team, line=True, objective="absolute", weights=weights, worst_share=1)
    assert 0.98 * cost < best.lower_bound <= cost and best.value == approx(cost, rel=0.02)
    assert "cost in absolute waits" in repr(best)


def test_a_weight_shortens_its_types_wait():
    """Work is conserved, so the two waits sum to 3 s. Weighted, they are best made equal."""
    best = fl.solve_dispatch(fl.Team([[1.0, 1.0]], [0.3, 0.3]), line=True, weights=[1, 2])
    assert 0.98 * 2 < best.lower_bound <= 2 and best.value == approx(2, rel=0.03)


@pytest.mark.parametrize("line", [False, True])
def test_a_task_goes_to_the_member_idle_longest(line):
    tasks = fl.simulate(MIXED, small_policy(line), 0.02, 1, warmup=0, records=True).records
    free_at = dict.fromkeys([0, 2, 3], 0.0)
    for task in tasks[tasks.worker != 1].sort_values("start").itertuples():
        if line or not task.wait:
            assert free_at[task.worker] == approx(min(free_at.values()))
        free_at[task.worker] = task.start + task.duration


@pytest.mark.parametrize("line", [False, True])
def test_saved_and_live_a_pooled_policy_decides_as_the_simulator_does(line, tmp_path, live_workers):
    tasks = fl.simulate(MIXED, small_policy(line), 0.01, 1, warmup=0, records=True).records
    fl.save(small_policy(line), path := tmp_path / "saved.json")
    policy = fl.load(path)
    assert policy.pools == (0, 1, 0, 0) and '"version": 2' in path.read_text()
    assert live_workers(MIXED, policy, line, tasks) == tasks.worker.to_dict()


@pytest.mark.parametrize("line", [False, True])
def test_a_pool_keeps_its_cap_and_works_on_with_members_away(line):
    result = fl.simulate(MIXED, replace(small_policy(line), max_workload=0.56), 4, 2)
    assert result.by_worker.workload.max() < 0.565
    rota = fl.Schedule(present=[[0, 1, 1, 1], [1, 1, 0, 0]], interval=20)
    tasks = fl.simulate(MIXED.scaled(0.5), small_policy(line), 0.2, 1, schedule=rota, records=True)
    row = ((tasks.records.start + 1e-6) // 20 % 2).astype(int)
    assert tasks.stable and rota.present.to_numpy()[row, tasks.records.worker.astype(int)].all()


def test_counting_gives_the_harm_of_telling_apart():
    pooled, queues = small_policy(False), [[1], [0], [0, 1, 1], []]
    apart = replace(pooled, pools=None, rooms=(2,) * 4, values=small_table(False, False)[0].values)
    assert pooled.harm(0, queues) == approx(apart.harm(0, queues), abs=1e-3)


@pytest.mark.parametrize("pools", [(0, 0, 1, 1), (0, 2, 0, 0), (0, 1, 0), (0.0, 1.0, 0.0, 0.0)])
def test_pools_that_do_not_fit_the_team_are_refused(pools):
    with pytest.raises(fl.InputError, match="pools must"):
        replace(small_policy(False), pools=pools)


def test_too_many_pools_are_refused():
    team = fl.random_team(8, 2, seed=0).staffed(20)
    with pytest.raises(fl.InputError, match="160 workers in 8 pools"):
        fl.solve_dispatch(team, line=True)


def test_results_by_pool_weigh_members_by_their_time_present():
    team = fl.Team([[1.0, None], [None, 2.0]], [0.6, 0.2]).staffed([2, 1])
    present = pd.DataFrame([[1, 1, 1], [1, 0, 1]], columns=team.workers)
    rota = fl.Schedule(present=present, interval=600)
    pools = fl.simulate(team, "Shared queue", 2, 4, schedule=rota).by_pool
    assert pools.workers.tolist() == [2, 1] and len(pools.index.difference(team.pools)) == 0
    assert pools.workload.tolist() == approx([0.6 / 1.5, 0.4], rel=0.02)
    assert pools.present.tolist() == approx([3 * 86_400, 2 * 86_400], rel=0.01)
