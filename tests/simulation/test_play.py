"""`play` and `PriorityLine`, on days small enough to follow by hand."""

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

TEAM = fl.Team(pd.DataFrame({"x": [10.0, 20.0], "y": [10.0, 20.0]}, ["A", "B"]), [0.01, 0.01])


def trace(*rows):
    return pd.DataFrame(rows, columns=["arrival", "task_type"]).assign(size=1.0)


def shifts(*rows):
    return pd.DataFrame(rows, columns=["worker", "begin", "end"])


def test_each_task_keeps_its_row_and_gets_its_fate():
    tasks = trace((50, "x"), (0, "x"), (1, "y"), (2, "y")).assign(patience=[np.nan, 9, 30, 3])
    played = fl.play(TEAM, "Shared queue", tasks.set_axis([*"abcd"]), shifts(("A", 5, 40)))
    assert played.outcome.to_dict() == {
        "a": "unserved",
        "b": "served",
        "c": "served",
        "d": "gave up",
    }
    np.testing.assert_array_equal(played.wait, [np.nan, 5, 14, 3])


def test_the_last_worker_may_stay_to_clear_the_line():
    day = TEAM, "Shared queue", trace((0, "x"), (1, "x")), shifts(("A", 0, 5))
    assert fl.play(*day).start.isna().tolist() == [False, True]
    assert fl.play(*day, stay_to_clear=True).start.tolist() == [0, 10]


def test_the_rule_goes_by_what_it_believes_and_the_work_by_the_truth():
    mistaken = TEAM.replace(mean_service=TEAM.mean_service.set_axis(["B", "A"]).sort_index())
    played = fl.play(TEAM, "Fair line", trace((0, "x")), known=mistaken)
    assert (played.worker.item(), played.duration.item()) == ("B", 20)


@pytest.mark.parametrize(("head_start", "starts"), [(2, [0, 10, 20]), (4, [0, 20, 10])])
def test_a_head_start_counts_as_age(head_start, starts):
    tasks, line = trace((0, "x"), (1, "x"), (4, "y")), fl.PriorityLine({"y": head_start})
    assert fl.play(TEAM, line, tasks, shifts(("A", 0, 99))).start.tolist() == starts


@pytest.mark.parametrize("among_idle", ["longest idle", "least busy"])
def test_the_lowest_level_is_offered_a_task_first(among_idle):
    line = fl.PriorityLine(levels=[[1, 0], [0, 1]], among_idle=among_idle)
    tasks = trace((0, "x"), (100, "x"), (200, "y"), (201, "y"))
    assert fl.play(TEAM, line, tasks).worker.tolist() == ["B", "B", "A", "B"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shifts": shifts(("A", 0, 9), ("A", 5, 20))}, "row 1 .* overlaps"),
        ({"shifts": shifts(("A", 9, 0))}, "ends before it begins"),
        ({"shifts": shifts(("Z", 0, 9))}, "worker 'Z'"),
        ({"shifts": [("A", 0, 9)]}, "must be a table"),
        ({"known": fl.Team([[1.0]], [1])}, "speeds only"),
        ({"method": fl.PriorityLine({"z": 1})}, "head_start for 'z'"),
        ({"method": fl.PriorityLine(levels=[[0.5, 0], [0, 0]])}, "whole number"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.play(**{"team": TEAM, "method": "GTW", "trace": trace((0, "x"))} | options)


def test_a_line_learns_from_the_means_that_it_is_told():
    known = fl.teleoperation(kappa=3).scaled(1.2)
    tasks = fl.simulate(known, "GTW", 0.1, 1, warmup=0, records=True).records
    sizes = np.random.default_rng(0).exponential(size=len(tasks))
    trace = tasks[["arrival", "task_type"]].assign(size=sizes)
    slower = np.where(known.types == known.types[0], 4, 1)
    true = fl.Team(known.mean_service * slower, known.arrival_rate)
    smaller = trace.assign(size=sizes / np.where(trace.task_type == known.types[0], 4, 1))
    told = fl.play(true, "Fair line", smaller, known=known)
    pd.testing.assert_series_equal(told.worker, fl.play(known, "Fair line", trace).worker)
