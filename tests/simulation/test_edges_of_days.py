"""Runs whose ends, shifts or overloads once hid the truth, each with the value that is right."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

pytestmark = pytest.mark.filterwarnings("error")
WORKDAYS = [[day < 5 and shift == 1] * 4 for day in range(7) for shift in range(3)]
WEEK = fl.Schedule(present=WORKDAYS, interval=8 * 3600)
OFFICE = fl.Team([[300.0]] * 4, [0.0025])


def arrivals(times):
    return pd.DataFrame({"arrival": times, "task_type": 0, "size": 1.0})


@pytest.mark.parametrize("method", ["Fair line", "GTW"])
def test_too_many_who_never_give_up_are_unstable_and_few_are_not(method):
    team = fl.Team([[60.0]], [1 / 30])
    with pytest.warns(fl.UnstableWarning, match="faster than they are served"):
        fl.simulate(team, method, runs=2, patience=fl.Patience([60], [0.99], np.inf))
    assert fl.simulate(team, method, runs=2, patience=fl.Patience([60], [0.3], np.inf)).stable


@pytest.mark.parametrize("days", [7, 14, 28])
def test_a_week_is_warmed_up_for_a_whole_week(days):
    result = fl.simulate(OFFICE, "Fair line", days, 40, schedule=WEEK)
    # A week's work, over 4 workers' 40 hours.
    assert result.by_worker.workload.mean() == pytest.approx(0.7875, abs=0.015)


@pytest.mark.parametrize(
    ("options", "fault"),
    [({"days": 5}, "misses part"), ({"days": 10}, "more often"), ({"warmup": 0.1}, "warm-up")],
)
def test_part_of_a_schedule_gets_a_warning(options, fault):
    with warnings.catch_warnings(), pytest.warns(fl.ScheduleWarning, match=fault):
        warnings.simplefilter("ignore", fl.UnstableWarning)
        fl.simulate(OFFICE, "Fair line", runs=2, schedule=WEEK, **options)


def test_gwu_spares_a_part_timer():
    day = fl.Schedule(present=[[1, 1, 0], [1, 1, 0], [1, 1, 1]], interval=8 * 3600)
    result = fl.simulate(fl.Team([[60.0]] * 3, [0.02]), "GWU", days=14, schedule=day)
    assert result.by_worker.workload.tolist() == pytest.approx([1.2 / (7 / 3)] * 3, abs=0.01)


def test_a_trace_counts_until_its_last_service_ends():
    pair = fl.Team([[100.0], [100.0]], [0.001])
    result = fl.simulate(pair, "Fair line", runs=1, trace=arrivals([0, 10]))
    assert result.by_worker.workload.tolist() == pytest.approx([100 / 110] * 2)
    assert result.by_interval.workload.item() == pytest.approx(100 / 110)
    burst = fl.simulate(pair, "GTW", runs=1, trace=arrivals(np.arange(50)))
    assert burst.stable and burst.max_workload == pytest.approx(2500 / 2501)


@pytest.mark.parametrize("within", [20, 5])
def test_the_service_level_is_exact_where_waits_bunch(within):
    pairs = arrivals(np.repeat(np.arange(100) * 100.0, 2))
    one = fl.Team([[20.0]], [0.001])
    result = fl.simulate(one, "Fair line", runs=1, trace=pairs, within=within)
    assert [result.service_level(seconds) for seconds in (19.99, 20)] == [0.5, 1]
    assert result.service_level(within) == result.by_type.service_level.item()


@pytest.mark.parametrize("means", [[600.0, 60.0], [60.0, 600.0]])
@pytest.mark.parametrize("method", ["Fair line", fl.Line(lambda match: -match.mean)])
def test_workers_who_are_free_together_are_matched_by_the_rule(means, method):
    team = fl.Team(np.transpose([means]), [0.001])
    opening = fl.Schedule(present=[[0, 0], [1, 1]], interval=100)
    options = {"runs": 1, "records": True}
    come = fl.simulate(team, method, trace=arrivals([50.0]), schedule=opening, **options)
    both_end_at_600 = arrivals([0.0, 0.0, 1.0]).assign(size=[10, 1, 1])
    finish = fl.simulate(team, method, trace=both_end_at_600, **options)
    assert come.records.duration.item() == finish.records.duration.iloc[-1] == 60


def test_an_overloaded_run_says_that_it_stopped():
    with pytest.warns(fl.UnstableWarning, match="as overloaded"):
        result = fl.simulate(fl.Team([[1.0]], [100.0]), "Fair line", days=1, runs=1)
    assert result.unserved == 0 and "stopped early, as overloaded" in repr(result)


def test_tasks_that_are_moved_twice_go_oldest_first():
    team = fl.Team([[100.0]] * 3, [0.001])
    rows = [[1, 1, 0], [0, 1, 0], [0, 0, 1]] + [[0, 0, 1]] * 200
    tasks = fl.simulate(
        team,
        lambda s: np.argmin(s.tasks + s.mean),
        runs=1,
        trace=arrivals(np.arange(9.0)),
        schedule=fl.Schedule(present=rows, interval=10),
        records=True,
    ).records
    assert tasks.start[2:].tolist() == [20 + 100 * k for k in range(7)]


def test_a_type_without_staff_is_reported_though_its_callers_give_up():
    team = fl.Team([[10.0, None], [None, 10.0]], [0.01, 0.01])
    with pytest.warns(fl.UnstableWarning, match="nobody who can do '1' is ever present"):
        fl.simulate(team, "Fair line", 1, 2, schedule=fl.Schedule(present=[[1, 0]]), patience=60)


def test_a_line_is_judged_as_a_pool():
    # The second worker always finds one of the first type waiting, yet both lines are short.
    team = fl.Team([[1.0, None], [30.0, 1.0]], [0.9, 0.001])
    keen = fl.Line(lambda match: match.task_type + match.mean)
    busy = fl.simulate(team, keen, days=1, runs=2)
    assert busy.max_workload > 0.95 and not busy.too_short
    assert fl.simulate(fl.Team([[3600.0]] * 2, [1.9 / 3600]), "Fair line", 28, 10).too_short


def test_a_plan_for_an_absent_worker_is_judged_by_those_present():
    team = fl.Team([[1.0]] * 3, [1.2])
    plan, absent = fl.evaluate(team, [[1], [0], [0]]), fl.Schedule(present=[[0, 1, 1]])
    result = fl.simulate(team, plan, 1, 2, schedule=absent)
    assert result.stable and result.max_workload == pytest.approx(0.6, abs=0.01)
