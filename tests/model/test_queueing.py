import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fairlib as fl

TEAM = fl.Team(pd.DataFrame({"a": [1.0, 2.0], "b": [np.nan, 6.0]}, ["x", "y"]), [0.4, 0.05])


@pytest.mark.parametrize(("scv", "wait"), [(1, 8.0), (0, 4.0), (3, 16.0)])
def test_one_queue_at_workload_80_percent(scv, wait):
    plan = fl.evaluate(fl.Team([[2.0]], [0.4], scv), [[1.0]])
    assert (plan.max_workload, plan.mean_wait, plan.max_relative_wait) == approx(
        (0.8, wait, wait / 2)
    )


def test_two_queues_worked_by_hand():
    plan = fl.evaluate(TEAM, pd.DataFrame({"b": [1, np.nan], "a": [0.25, 0.75]}, ["y", "x"]))
    # x: 0.3 / 0.7.  y: (0.1 × 4 + 0.05 × 36) / (1 − 0.5).
    assert plan.workload.tolist() == approx([0.3, 0.5])
    assert plan.worker_wait.tolist() == approx([3 / 7, 4.4])
    assert plan.wait.tolist() == approx([0.75 * 3 / 7 + 1.1, 4.4])
    assert plan.relative_wait.tolist() == approx([0.75 * 3 / 7 + 0.55, 4.4 / 6])


def test_an_overloaded_worker_means_infinite_waits_only_for_their_types():
    plan = fl.evaluate(fl.Team([[1, np.nan], [1, 1]], [0.5, 1.0]), [[1, 0], [0, 1]])
    assert not plan.stable
    assert plan.wait.tolist() == [1, np.inf]


@pytest.mark.parametrize(
    ("routing", "cause"),
    [
        ([[0.5, 0], [0.4, 1]], "type 'a' sums to 0.9"),
        ([[1, 0.5], [0, 0.5]], "not qualified"),
        ([[1.5, 0], [-0.5, 1]], "is -0.5"),
        ([[1, 0]], "shape"),
        (pd.DataFrame({"a": [1, 0], "c": [0, 1]}, ["x", "y"]), "do not match"),
    ],
)
def test_bad_routings_are_refused(routing, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.evaluate(TEAM, routing)


def test_theorem_1_bound():
    assert fl.approximation_bound(1, 0.9) == 1
    assert fl.approximation_bound(2, 0.5) == 12
    with pytest.raises(fl.InputError, match="below 1"):
        fl.approximation_bound(2, 1)
