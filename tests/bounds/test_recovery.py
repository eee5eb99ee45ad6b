"""A table policy meets more demand than it was made for, and so queues beyond its table."""

from pathlib import Path

import numpy as np
import pytest

import fairlib as fl
from fairlib.experiments import classic_team

pytestmark = pytest.mark.usefixtures("short_tuning")
# Each worker is quick at one type and very slow at another. Its edge gives each their slow type.
COLLAPSING = Path(__file__).with_name("collapsing_table.json")


def worst_wait(team, method, objective, tasks=100_000):
    result = fl.simulate(team, method, tasks / team.tasks_per_day, 4)
    assert result.stable
    return result.by_type["wait" if objective == "absolute" else "relative_wait"].max()


def assert_recovers(policy):
    for factor in (1.2, 1.5):
        team, objective = policy.team.scaled(factor), policy.objective
        fair = worst_wait(team, fl.FairLine(objective), objective)
        assert worst_wait(team, policy, objective) <= 1.5 * fair


def test_no_run_of_a_table_with_a_bad_edge_runs_away():
    policy = fl.load(COLLAPSING)
    team = policy.team.scaled(1.2)
    table, fair = (fl.simulate(team, method, 3, 4) for method in (policy, "Fair line"))
    assert table.stable and (table.by_run.mean_wait <= 1.5 * fair.by_run.mean_wait).all()
    assert_recovers(policy)


@pytest.mark.parametrize(
    ("team", "cap", "objective"),
    [
        (fl.Team([[1, 2.3], [3.1, 1.1], [2.2, None]], [0.6, 0.45]), 0.51, "absolute"),
        (classic_team("N", 0.6, pool=3), None, "relative"),
        (classic_team("X", 0.6), 0.66, "absolute"),
    ],
    ids=["a cap that cannot be kept", "weights that move", "both"],
)
def test_a_line_table_stays_near_the_fair_line(team, cap, objective):
    assert_recovers(fl.solve_dispatch(team, cap, 0.2, line=True, objective=objective).policy)


def test_a_table_that_would_hold_every_task_still_clears_its_line():
    team, level = fl.Team([[1.0], [1.0]], [1.0]), 9
    values = np.add.outer(np.add.outer([0, 1], [0, 1]), np.zeros(level + 1))
    policy = fl.TablePolicy(
        team, "absolute", 1, 1, [1], [0, 0], True, (1, 1, level), values.ravel()
    )
    assert worst_wait(team, policy, "absolute") * team.rates[0] < 2 / 3 * level  # Little's law


def test_a_table_on_arrival_stays_stable():
    team = fl.Team([[1, 3], [3, 1]], [0.55, 0.55])
    policy = fl.solve_dispatch(team, gap=0.2, time_limit=5, objective="absolute").policy
    two_queues = 0.825 / (1 - 0.825)  # M/M/1, if each keeps to their quick type
    assert worst_wait(team.scaled(1.5), policy, "absolute") < 1.5 * two_queues
