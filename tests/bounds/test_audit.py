"""A slice of `make bench ARGS=bounds`, and checks of the audit itself."""

import numpy as np
import pytest

import fairlib as fl
from benchmarks.bounds import audit, options, policies, routings
from benchmarks.bounds.linear_program import best_value


@pytest.mark.parametrize(("part", "teams"), [(routings, 250), (policies, 25)])
def test_no_bound_is_false(part, teams):
    table = audit(part.check, range(teams))
    assert table[table["is_false"]].empty
    assert (table["bound"] / table["reference"]).median() > 0.9  # or it could find nothing


@pytest.mark.parametrize(
    ("solver", "draws"), [(fl.solve_wait, routings.DRAWS), (fl.solve_dispatch, policies.DRAWS)]
)
def test_a_new_option_must_join_the_audit(solver, draws):
    def extended(team, patience=None): ...

    random, team = np.random.default_rng(0), fl.teleoperation()
    assert "gap" in options.drawn(solver, draws, random, team)
    with pytest.raises(LookupError, match="must draw patience"):
        options.drawn(extended, draws, random, team)


@pytest.mark.parametrize(
    ("team", "line", "wait"),
    [
        (fl.Team([[2.0]], [0.3]), False, 3),  # M/M/1
        (fl.Team([[1.0, 2.0]], [0.1, 0.05]), False, 0.3 / 0.8),  # M/G/1
        (fl.Team([[1.0], [1.0]], [1.0]), True, 1 / 3),  # M/M/2
    ],
)
def test_the_linear_program_is_just_above_the_closed_forms(team, line, wait):
    found = best_value(team, {"objective": "absolute", "line": line, "max_workload": None})
    assert wait <= found <= 1.01 * wait
