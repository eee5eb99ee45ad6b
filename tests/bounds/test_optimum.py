"""The bound on every policy: against closed forms, a linear program, and simulated methods."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fairlib as fl
from benchmarks.best_line import TINY_TEAMS, best_line
from fairlib.bounds.model import first_model
from fairlib.bounds.steps import Multipliers
from fairlib.bounds.table import Table
from fairlib.solvers.objective import Objective

pytestmark = pytest.mark.usefixtures("short_tuning")
CROSSED = fl.Team(*TINY_TEAMS["Each quick at one type"])


def model_of(team, line, objective="absolute"):
    return first_model(team, line, Objective.of(team, objective))


def erlang_c_wait(load, workers):
    last = load**workers / math.factorial(workers) / (1 - load / workers)
    return (
        last / (last + sum(load**n / math.factorial(n) for n in range(workers))) / (workers - load)
    )


def threshold_wait(rate, slow, threshold, room=200):
    """A worker of mean 1, and a slower one who starts only if `threshold` tasks wait."""
    states = [(n, busy) for n in range(room) for busy in (0, 1) if busy or n <= threshold]
    flows = np.zeros((len(states), len(states)))
    for row, (n, busy) in enumerate(states):  # n counts the quick worker's task too
        events = (min(n + 1, room - 1), busy, rate), (n - 1, busy, n > 0), (n, 0, busy / slow)
        for tasks, still_busy, flow in filter(lambda event: event[2], events):
            after = (tasks - 1, 1) if not still_busy and tasks > threshold else (tasks, still_busy)
            flows[row, states.index(after)] += flow
    balance = (flows - np.diag(flows.sum(axis=1))).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(len(states))[0])
    return shares @ [max(n - 1, 0) for n, _ in states] / rate


def assert_meets(best, optimum):
    assert optimum * 0.98 < best.lower_bound <= optimum * (1 + 1e-9)
    assert abs(best.value - optimum) < 0.02 * optimum + 2 * best.value_ci


@pytest.mark.parametrize("line", [False, True])
def test_one_worker_can_do_no_better_than_m_m_1(line):
    assert_meets(fl.solve_dispatch(fl.Team([[2.0]], [0.35]), line=line), 0.7 / 0.3)


def test_equal_workers_can_do_no_better_than_erlang_c():
    best = fl.solve_dispatch(fl.Team([[1.0]] * 3, [2.1]), line=True)
    assert_meets(best, erlang_c_wait(2.1, 3))
    assert "No shared line is below" in repr(best)


def test_one_worker_with_two_speeds_meets_pollaczek_and_khinchine():
    assert_meets(fl.solve_dispatch(fl.Team([[1.0, 2.0]], [0.2, 0.1]), objective="absolute"), 1.0)


def test_a_slow_worker_starts_at_the_best_threshold():
    best = fl.solve_dispatch(fl.Team([[1.0], [8.0]], [0.6]), line=True, objective="absolute")
    assert_meets(best, min(threshold_wait(0.6, 8, threshold) for threshold in range(1, 6)))


@pytest.mark.parametrize(
    ("name", "cap"), [("Each quick at one type", 0.5), ("A specialist and a generalist", 0.5)]
)
def test_the_linear_program_agrees_under_a_cap(name, cap):
    team = fl.Team(*TINY_TEAMS[name]).scaled(0.8)
    best = fl.solve_dispatch(team, cap, line=True, objective="absolute")
    # The program loses one task in 100,000, which shortens its waits a little.
    assert_meets(best, best_line(team, cap, room=24).worst_wait * 1.002)
    assert best.max_workload <= cap + 0.003
    assert best.bound_at(0.6) <= best_line(team, 0.6, room=24).worst_wait * 1.002


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([1, 3]), st.booleans(), st.booleans())
def test_no_method_within_the_cap_beats_the_bound_of_any_table(seed, kappa, line, merged):
    """Tiny rooms, arbitrary prices and a table that has not settled may weaken it, no more."""
    random = np.random.default_rng(seed)
    team = fl.random_team(3, 2, kappa=kappa, skills=1.6, workload=0.7, seed=seed)
    model = model_of(team, line, "relative")
    if merged:
        model = replace(model, speeds=tuple(own[:1] for own in model.speeds), in_phases=not line)
    table, axes = Table(model, None, 1), len(model.levels)
    price = random.exponential(0.05, axes) * (np.arange(axes) < 3)
    prices = Multipliers(random.dirichlet([3, 3]), price, random.exponential(5, axes))
    table.improve(prices, int(random.choice([30, 1000])), np.inf)
    least = table.least_drift(prices)
    methods = [*fl.RIVALS[:4], "SIM-F(PS)", *([*fl.RIVALS[5:], "Fair line"] if line else [])]
    with warnings.catch_warnings(action="ignore", category=fl.UnstableWarning):
        runs = fl.summarise(fl.sweep(team, methods, 50_000 / team.tasks_per_day, 4))
    bounds = least - runs.max_workload * price.sum()
    assert (runs.max_relative_wait + runs.max_relative_wait_ci >= bounds).all()


@pytest.mark.parametrize("room", [2, 6])
def test_what_passes_a_room_is_never_charged_more_than_it_costs(room):
    """One worker has no choice, so no price for the excess may lift the bound over M/G/1."""
    team = fl.Team([[1.0, 3.0]], [0.3, 0.15])
    both = [1.0, 3.0]
    kinds = [(False, both, False), (False, [1.0], True), (False, both, True), (True, both, False)]
    for line, speeds, in_phases in kinds:
        rooms = (1, room, room) if line else (room,)
        model = replace(
            model_of(team, line), speeds=(np.array(speeds),), levels=rooms, in_phases=in_phases
        )
        bounds = []
        for excess in (0, 0.3, 1, 3, 10, 30):
            # In a line the order is free, and only these weights make every order cost the same.
            prices = Multipliers(
                np.array([0.4, 0.6]), np.zeros(len(rooms)), np.full(len(rooms), excess)
            )
            table = Table(model, None, 1)
            table.improve(prices, 3000, np.inf)
            bounds.append(table.least_drift(prices))
        assert bounds[0] < max(bounds) <= 1.65 / 0.25


@pytest.mark.parametrize("speeds", [[1.0], [1.0, 2.0], [1.0, 2.0, 3.0]])
def test_phases_keep_each_tasks_duration(speeds):
    """Knowing the phases is of no use to one worker, so the bound is M/G/1's wait."""
    team = fl.Team([[1.0, 2.0, 3.0]], [0.1, 0.1, 0.05])
    model = replace(model_of(team, False), speeds=(np.array(speeds),), levels=(60,), in_phases=True)
    table, multipliers = (
        Table(model, None, 1),
        Multipliers(np.full(3, 1 / 3), np.zeros(1), np.full(1, 30.0)),
    )
    table.improve(multipliers, 3000, np.inf)
    assert 0.99 < table.least_drift(multipliers) / (0.95 / 0.55) <= 1


def test_values_that_grow_without_limit_prove_nothing_false():
    """On an endless queue, V(q) = 10 × 3^q has a least drift of 5. The wait is 1."""
    table = Table(model_of(fl.Team([[2.0]], [0.25]), False, "relative").with_level(0, 8), None, 1)
    table.values = 10 * 3.0 ** np.arange(9)
    for excess in (0, 10, 10 * 3**8, 20 * 3**8, 1e9):
        assert table.least_drift(Multipliers(np.ones(1), np.zeros(1), np.full(1, excess))) <= 1


def test_threads_change_no_value():
    model = model_of(fl.teleoperation(), line=True).with_level(9, 8)
    prices = Multipliers(np.full(4, 0.25), np.zeros(13), np.ones(13))
    with ThreadPoolExecutor(2) as pool:
        one, two = Table(model, pool, 1), Table(model, pool, 2)
        assert one.improve(prices, 5, np.inf) == two.improve(prices, 5, np.inf)
    np.testing.assert_array_equal(one.values, two.values)


def test_a_policy_for_mixed_speeds_stays_stable_and_near():
    best = fl.solve_dispatch(CROSSED, gap=0.1, time_limit=20, objective="absolute")
    assert best.exact and best.status == "optimal" and best.lower_bound < 1.5  # two of M/M/1


def test_idle_types_and_unskilled_workers_change_nothing():
    team = fl.Team([[2.0, 2.0], [None, None]], [0, 0.25])
    for line in (False, True):
        assert_meets(fl.solve_dispatch(team, line=line), 1.0)


def test_a_team_too_mixed_for_the_table_gets_a_weaker_bound_and_a_tuned_policy():
    best = fl.solve_dispatch(fl.teleoperation(kappa=3), 0.81, time_limit=6)
    assert not best.exact and best.status == "time_limit"
    assert 0 < best.lower_bound < best.value and best.gap == approx(
        1 - best.lower_bound / best.value
    )


@pytest.mark.parametrize(
    ("team", "options", "cause"),
    [
        (fl.random_team(300, 15), {}, "too large"),
        (fl.random_team(300, 15), {"line": True}, "too large"),
        (fl.Team([[1] * 13], [0.01] * 13), {"line": True}, "up to 11 types"),
        (CROSSED.replace(scv=2), {}, "needs exponential service"),
        (CROSSED, {"max_workload": 0.5}, "least possible is 0.6"),
        (CROSSED, {"objective": "minutes"}, "Unknown objective"),
        (CROSSED, {"gap": 2}, "fraction below 1"),
        (CROSSED.scaled(0), {}, "no demand"),
    ],
)
def test_refusals_name_their_cause(team, options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.solve_dispatch(team, **options)
