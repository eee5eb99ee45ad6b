"""Priced policies, tables and holding lines: tuned, saved, and run live."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fairlib as fl
from fairlib.bounds.model import first_model
from fairlib.bounds.steps import Multipliers
from fairlib.bounds.table import Table
from fairlib.solvers.objective import Objective
from fairlib.tuning import evolution, line_search
from fairlib.tuning.priced_search import PricedFamily

pytestmark = pytest.mark.usefixtures("short_tuning")
TEAM = fl.Team([[1, 2.3], [3.1, 1.1], [2.2, None]], [0.75, 0.55])
CROSSED = fl.Team([[1, 3], [3, 1]], [0.6, 0.6])
FEEDBACK = "relative", 0.7, 0.5, np.array([0.5, 0.5]), np.array([0.1, 0.02, 0.0])


def table_policy(line):
    table = Table(first_model(TEAM, line, Objective.of(TEAM, "relative")), None, 1)
    axes = len(table.sizes)
    prices = Multipliers(FEEDBACK[3], np.pad(FEEDBACK[4], (0, axes - 3)), np.ones(axes))
    table.improve(prices, 200, np.inf)
    return fl.TablePolicy(TEAM, *FEEDBACK, line, table.model.levels, table.at_rest(prices))


def priced_policy():
    family = PricedFamily(TEAM, "relative")
    vector = np.random.default_rng(0).normal(size=family.size)
    return fl.PricedPolicy(TEAM, *FEEDBACK, **family.shape(vector))


@pytest.mark.parametrize(
    "make",
    [
        priced_policy,
        lambda: table_policy(False),
        lambda: table_policy(True),
        lambda: fl.HoldingLine(TEAM, [[1, 3], [4, 1], [2, None]], TEAM.means, balance=0.1),
    ],
)
def test_saved_and_restarted_it_decides_as_the_simulator_does(make, tmp_path, live_workers):
    tasks = fl.simulate(TEAM, make(), 0.01, 1, warmup=0, records=True).records
    fl.save(make(), path := tmp_path / "saved.json")
    policy = fl.load(path)
    in_line = isinstance(policy, fl.HoldingLine) or getattr(policy, "line", False)
    assert live_workers(TEAM, policy, in_line, tasks) == tasks.worker.to_dict()


def test_prices_keep_the_cap_when_demand_moves(monkeypatch):
    monkeypatch.setattr("fairlib.tuning.tune.CHECK_TASKS", 1_000_000)
    team = fl.teleoperation(100_000, kappa=2)
    policy = fl.tune(team, 0.7, priced=True, effort=0.2)
    assert isinstance(policy, fl.PricedPolicy)
    assert policy.check.max_relative_wait.idxmin() == "Tuned"
    assert fl.simulate(team.scaled(1.1), policy, 20, 2).by_worker.workload.max() < 0.703


@pytest.mark.parametrize(
    "make", [priced_policy, lambda: table_policy(False), lambda: table_policy(True)]
)
def test_on_real_days_every_task_is_served_by_someone_present(make):
    rota = fl.Schedule(present=[[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]], interval=20)
    tasks = fl.simulate(TEAM.scaled(0.3), make(), 1, 1, schedule=rota, records=True).records
    row = ((tasks.start + 1e-6) // 20 % 4).astype(int)
    assert rota.present.to_numpy()[row, tasks.worker.astype(int)].all()


def test_a_table_minds_a_queue_more_the_further_it_is_past_its_room():
    team = fl.Team([[1], [1]], [1.5])
    lengths = np.add.outer([0, 1, 3], [0, 1, 3])  # each further task costs 1, then 2
    policy = fl.TablePolicy(team, "absolute", 1, 1, [1], [0, 0], False, (2, 2), lengths.ravel())
    assert policy.harm(0, [[0], [0] * 9]).tolist() == [2, 10]


def test_a_type_that_the_search_never_sees_is_never_held(monkeypatch):
    monkeypatch.setattr(evolution, "evolve", lambda size, *rest: np.full(size, 3.0))
    plan = fl.solve_workload(CROSSED.replace(arrival_rate=[0.6, 0]))
    runs, objective = (
        evolution.ShortRuns(plan.team, "gamma", 1, 0),
        Objective.of(plan.team, "relative"),
    )
    search = evolution.CappedSearch(runs, objective, fl.FairLine(), 0, None)
    hold = line_search.search_lines(plan, search, []).hold.to_numpy()
    assert (hold[:, 0] > 1).all() and (hold[:, 1] == 1).all()


@pytest.mark.parametrize(
    ("line", "path", "value"),
    [
        (True, ["running", 0, 1], -1),
        (True, ["running", 0, 1], None),
        (True, ["running"], [["a", 0, True], ["b", 0, True]]),
        (True, ["floor", "task_type", 0], -1),
        (True, ["floor", "since_review", 0], None),
        (True, ["floor", "weight"], [1]),
        (False, ["queues", 0], [["a", -1]]),
        (False, ["backlog", 0], None),
        (False, ["price"], None),
        (False, ["weight", 0], None),
        (False, ["random", "state", "inc"], -1),
        (False, ["policy", "worst_wait"], 0),
    ],
)
def test_a_damaged_state_is_refused_before_it_runs(line, path, value, tmp_path):
    live = fl.LineDispatcher(TEAM) if line else fl.Dispatcher(priced_policy())
    live.arrive(task="a", task_type=TEAM.types[0])
    part = stored = json.loads(fl.to_json(live))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    (tmp_path / "live.json").write_text(json.dumps(stored))
    with pytest.raises(fl.InputError, match="is damaged"):
        fl.load(tmp_path / "live.json")


def test_a_holding_line_spares_the_slow_pairs():
    line = fl.tune(CROSSED, line=True, objective="absolute", effort=0.4)
    held, fair = (
        fl.simulate(CROSSED, rule, 10, 2, seed=5) for rule in (line, fl.FairLine("seconds"))
    )
    assert held.by_type.wait.max() < 1.55 < 2.4 < fair.by_type.wait.max()  # two of M/M/1 wait 1.5 s
    assert held.max_workload < 0.65


def test_a_line_that_holds_nothing_is_the_fair_line():
    runs = fl.sweep(TEAM, [fl.HoldingLine(TEAM, None), "Fair line"], 0.1, 1).drop(columns="method")
    assert runs.iloc[0].equals(runs.iloc[1])


def test_a_score_that_always_holds_strands_no_task():
    # Nobody starts until both are idle, and then the quicker does: one M/M/1.
    result = fl.simulate(fl.Team([[3.0], [1.0]], [0.5]), fl.Line(lambda match: -np.inf), 5, 2)
    assert result.unserved == 0 and result.mean_wait == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fl.simulate(CROSSED, priced_policy()), "made for other workers"),
        (lambda: fl.simulate(TEAM, fl.HoldingLine(CROSSED, None)), "made for other workers"),
        (lambda: replace(table_policy(False), rooms=(3, 3, 3)), "values must be"),
        (lambda: fl.Dispatcher(table_policy(True)), "Use LineDispatcher"),
        (lambda: fl.LineDispatcher(TEAM, table_policy(False)), "assigns on arrival"),
        (lambda: fl.tune(TEAM, priced=True, line=True), "or line=True"),
        (lambda: fl.tune(TEAM, objective="absolute"), "also give"),
    ],
)
def test_misuse_names_its_cause(attempt, cause):
    with pytest.raises(fl.InputError, match=cause):
        attempt()
