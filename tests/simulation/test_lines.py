import numpy as np
import pandas as pd
import pytest

import fairlib as fl

MIXED = fl.Team(pd.DataFrame({"quick": [2.0] * 3, "long": [8.0] * 3}), [0.6, 0.15])


def test_the_objective_says_which_wait_is_evened_out():
    relative, seconds = (
        fl.simulate(MIXED, fl.FairLine(objective), 10, 1).by_type
        for objective in ("relative", "seconds")
    )
    assert relative.relative_wait["quick"] == pytest.approx(
        relative.relative_wait["long"], rel=0.03
    )
    assert seconds.wait["quick"] == pytest.approx(seconds.wait["long"], rel=0.03)


def test_a_weight_of_two_halves_a_wait_at_no_cost_in_work():
    twins = fl.Team(pd.DataFrame({"urgent": [1.0], "usual": [1.0]}), [0.4, 0.4])
    waits = fl.simulate(twins, fl.FairLine("seconds", {"urgent": 2}), 30, 1).by_type.wait
    # Any order of service keeps M/M/1's mean wait of 4 s.
    assert waits.tolist() == pytest.approx([8 / 3, 16 / 3], rel=0.04)


@pytest.mark.parametrize("method", fl.LINES)
def test_unequal_workers_end_up_equally_busy(method):
    uneven = fl.Team([[2.0], [3.0], [6.0]], [0.7])
    assert fl.simulate(uneven, method, 5, 1).by_worker.workload.tolist() == pytest.approx(
        [0.7] * 3, abs=0.03
    )


def test_the_fair_line_beats_sim_f_and_the_shared_queue_on_both_counts():
    runs = fl.sweep(fl.teleoperation(kappa=3), ["Fair line", "SIM-F(PS)", "Shared queue"], 4, 2)
    line, sim_f, shared = fl.summarise(runs).itertuples()
    assert line.max_relative_wait < 0.55 * min(sim_f.max_relative_wait, shared.max_relative_wait)
    assert line.max_workload < min(sim_f.max_workload, shared.max_workload)


def test_the_fair_line_is_stable_where_the_shared_queue_is_not():
    each_quick_at_one = fl.Team([[1.0, 3.0], [3.0, 1.0]], [0.95, 0.95])
    assert fl.simulate(each_quick_at_one, "Fair line", 3, 1).stable
    with pytest.warns(fl.UnstableWarning):
        fl.simulate(each_quick_at_one, "Shared queue", 1, 1)


def test_a_team_of_more_than_64_workers_meets_erlang_c():
    # Erlang C for 65 erlangs on 70 workers.
    blocking = 1.0
    for n in range(1, 71):
        blocking = 65 * blocking / (n + 65 * blocking)
    waits = blocking / (1 - 65 / 70 * (1 - blocking))
    result = fl.simulate(fl.Team(np.ones((70, 1)), [65]), "Fair line", 0.4, 2)
    assert result.mean_wait == pytest.approx(waits / 5, rel=0.06)


def test_an_own_rule_gives_the_priority_queue_of_cobham():
    one = fl.Team([[1.0, 1.0]], [0.3, 0.4])
    waits = fl.simulate(one, fl.Line(lambda match: -match.task_type), 10, 1).by_type.wait
    assert waits.tolist() == pytest.approx([0.7 / 0.7, 0.7 / 0.7 / 0.3], rel=0.04)


def test_a_rule_that_cannot_be_compiled_runs_as_python(capsys):
    def least_busy(match):
        return pd.Series([match.age - match.workload]).item()

    team = fl.teleoperation(kappa=2)
    own, built_in = (
        fl.simulate(team, method, 0.005, 1, patience=10, records=True).records
        for method in (fl.Line(least_busy), "Least busy")
    )
    pd.testing.assert_frame_equal(own, built_in)
    assert "runs as plain Python" in capsys.readouterr().err


def test_an_own_policy_may_not_choose_an_absent_worker():
    def always_the_first(situation):
        return int(pd.Series([0]).item())

    away = fl.Schedule(present=[[0, 1, 1]])
    with pytest.raises(fl.InputError, match="worker '0', who is not on duty"):
        fl.simulate(MIXED, always_the_first, 0.01, 1, schedule=away)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (lambda: fl.FairLine("minutes"), "Unknown objective"),
        (lambda: fl.FairLine(weights={"quick": 0}), "above 0"),
        (lambda: fl.FairLine(weights={"qiuck": 2}), "weights for 'qiuck'"),
        (lambda: fl.Line(lambda: 1), "one argument, a Match"),
        (lambda: fl.Line(lambda match: "high"), "Return a number"),
        (lambda: fl.Line(lambda match: pd.Series([np.nan]).item()), "returned NaN"),
        (lambda: "Fair lane", "Did you mean 'Fair line'"),
    ],
)
def test_bad_lines_name_their_cause(line, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.simulate(MIXED, line(), 0.01, 1)


def test_an_error_in_a_compiled_rule_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        fl.simulate(MIXED, fl.Line(lambda match: 1 / (match.time < 100)), 0.01, 1)
