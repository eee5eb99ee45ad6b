"""What becomes of each task under schedules, patience and traces; and bad options."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairlib as fl
from fairlib.policies.parts.compiling import entry
from fairlib.simulation.events import bookkeeping, job, setup

PAIR = fl.Team(pd.DataFrame({"x": [10.0, 10.0], "y": [None, 10.0]}, ["A", "B"]), [0.05, 0.02])
EVERY_METHOD = fl.METHODS + fl.BASELINES + fl.LINES


def presence(*rows):
    return pd.DataFrame(rows, columns=["A", "B"])


def trace(*rows):
    return pd.DataFrame(rows, columns=["arrival", "task_type", "size"])


@given(st.integers(0, 10**6), st.sampled_from(EVERY_METHOD[1::2] + fl.LINES + ("GTW",)))
def test_tasks_are_conserved_and_workers_do_one_at_a_time_while_present(seed, method):
    random = np.random.default_rng(seed)
    team = fl.random_team(*random.integers(1, 6, 2), kappa=1, seed=seed)
    rows, interval, wrap_up = random.integers(1, 6), random.uniform(3, 300), random.choice([0, 2.0])
    there = random.random((rows, len(team.workers))) < 0.6
    there[0, 0] = True
    demand = team.rates * random.choice([0, 0.5, 1], (rows, len(team.types)))
    demand[0] = team.rates
    day = fl.Schedule(
        pd.DataFrame(demand, columns=team.types),
        pd.DataFrame(there, columns=team.workers),
        interval,
    )
    patience = {name: random.choice([None, 0, 20]) for name in team.types}
    options = {"schedule": day, "patience": patience, "wrap_up": wrap_up, "warmup": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.UnstableWarning)
        warnings.simplefilter("ignore", fl.ScheduleWarning)
        result, other = (
            fl.simulate(team, name, 0.05, 1, seed, records=True, **options)
            for name in (method, "Least busy")
        )
    tasks = result.records
    same = ["arrival", "task_type", "patience"]
    pd.testing.assert_frame_equal(tasks[same], other.records[same])
    assert tasks.arrival.is_monotonic_increasing and tasks.arrival.is_unique
    assert len(tasks) == result.by_run.tasks.item() == result.by_interval.tasks.sum()
    assert (
        demand[
            (tasks.arrival // interval % rows).astype(int), team.types.get_indexer(tasks.task_type)
        ]
        > 0
    ).all()

    served, lost, left = (
        tasks[tasks.outcome == fate] for fate in ("served", "gave up", "unserved")
    )
    assert [len(lost), len(left)] == pytest.approx(
        len(tasks) * np.array([result.gave_up, result.unserved])
    )
    assert (served.wait <= served.patience + 1e-9).all()
    np.testing.assert_allclose(lost.wait, lost.patience)
    assert not team.mean_service.loc[there.any(axis=0), left.task_type.unique()].any(axis=None)

    workers, types = (
        team.workers.get_indexer(served.worker),
        team.types.get_indexer(served.task_type),
    )
    assert team.qualified[workers, types].all()
    assert there[((served.start + 1e-6) // interval % rows).astype(int), workers].all()
    for _, own in served.sort_values("start").groupby("worker"):
        assert (own.start.diff() >= own.duration.shift() + wrap_up - 1e-6)[1:].all()
    assert not (result.by_worker.workload > 1 + 1e-9).any()


def test_the_earliest_timer_rings_and_of_equal_ones_the_first():
    random, set_timer = np.random.default_rng(0), entry(bookkeeping.set_timer)
    choices = [0, 1, 2, 3, np.inf]
    times = random.choice(choices, 11)
    timers = setup._timers(len(times), times)
    for which in random.integers(len(times), size=500):
        assert timers[1].item() == (times.min(), times.argmin())
        times[which] = random.choice(choices)
        set_timer(timers, which, times[which])


def test_a_worker_who_leaves_finishes_the_running_task_and_their_queue_moves():
    all_to_a = fl.evaluate(PAIR, [[1, 0], [0, 1]])
    shifts = fl.Schedule(present=presence((1, 0), (0, 0), (0, 1), (0, 1)), interval=15)
    tasks = trace((0, "x", 2), (1, "x", 1), (2, "y", 1), (3, "x", 1), (60, "x", 1))
    result = fl.simulate(PAIR, all_to_a, runs=1, schedule=shifts, trace=tasks, records=True)
    assert result.records.worker.tolist() == ["A", "B", "B", "B", "A"]
    assert result.records.start.tolist() == [0, 30, 40, 50, 60]
    assert result.by_worker.present.tolist() == pytest.approx([30, 30])
    assert result.by_worker.workload.tolist() == pytest.approx([1, 1])
    assert result.by_interval.present.tolist() == pytest.approx([1, 1 / 3, 1, 1])


@pytest.mark.parametrize("method", ["GTW", "Fair line"])
def test_a_type_that_nobody_present_can_do_is_reported(method):
    only_a = fl.Schedule(present=presence((True, False)))
    with pytest.warns(fl.UnstableWarning, match="nobody who can do 'y' is ever present"):
        result = fl.simulate(PAIR, method, 20, 2, schedule=only_a)
    assert result.by_type.unserved.tolist() == [0, 1]
    assert result.unserved == pytest.approx(2 / 7, abs=0.01)
    assert result.mean_wait == pytest.approx(10, rel=0.05)  # M/M/1 at 0.5
    assert "unserved" in repr(result)


@pytest.mark.parametrize("method", ["SIM-F(PS)", "Fair line"])
def test_too_few_hours_are_unstable_but_a_nightly_backlog_is_not(method):
    def days(*rows):
        schedule = fl.Schedule(present=presence(*rows), interval=3600)
        return fl.simulate(PAIR, method, 5, 2, schedule=schedule)

    assert days((1, 1), (0, 0)).stable
    with pytest.warns(fl.UnstableWarning, match="come faster than they are served"):
        assert not days((1, 1), (0, 0), (0, 0), (0, 0)).stable


def test_patience_lets_a_routing_meet_more_demand_than_it_can_serve():
    result = fl.simulate(PAIR.scaled(10), "SIM-F(PS)", 1, 2, patience=60)
    assert result.stable and not result.too_short
    assert result.gave_up == pytest.approx(1 - 0.2 / 0.7, abs=0.01)


def test_a_swamped_run_stops_and_counts_those_left(monkeypatch):
    monkeypatch.setattr(job, "MOST_WAITING", 1024)
    with pytest.warns(fl.UnstableWarning, match="was stopped"):
        result = fl.simulate(PAIR.scaled(10), "Fair line", 1, 1, warmup=0, records=True)
    assert (result.records.outcome == "cut off").sum() == 1020


def test_intervals_keep_their_labels_and_their_demand():
    demand = pd.DataFrame({"y": [0, 0.01], "x": [0.1, 0.02]}, ["peak", "lull"])
    table = fl.simulate(
        PAIR, "Fair line", 20, 2, schedule=fl.Schedule(demand, interval=43_200)
    ).by_interval
    assert table.index.tolist() == ["peak", "lull"]
    assert (table.tasks / (10 * 86_400)).tolist() == pytest.approx([0.1, 0.03], rel=0.02)
    assert table.workload.tolist() == pytest.approx([0.5, 0.15], rel=0.02)


def test_sweeps_save_and_resume_and_do_not_depend_on_threads(tmp_path):
    day = fl.Schedule(present=presence((1, 1), (0, 1)))
    options = {"days": 1, "runs": 2, "schedule": day, "patience": 60, "cache": tmp_path}
    first = fl.sweep(PAIR, ["Fair line", "GTW"], jobs=1, **options)
    pd.testing.assert_frame_equal(fl.sweep(PAIR, ["Fair line", "GTW"], **options), first)
    pd.testing.assert_frame_equal(
        fl.sweep(PAIR, ["Fair line", "GTW"], fresh=True, **options), first
    )
    assert len(list(tmp_path.iterdir())) == 4
    changes = {"patience": 61}, {"wrap_up": 1}, {"schedule": None}, {"within": 5}
    for change in changes:
        fl.sweep(PAIR, "GTW", **options | change)
    assert len(list(tmp_path.iterdir())) == 4 + 2 * len(changes)
    assert {"gave_up", "gave_up_ci", "service_level"} <= set(fl.summarise(first))


@pytest.mark.parametrize(
    "rows",
    [
        None,
        ["am", "pm"],
        pd.date_range("2024-03-31", periods=2, freq="3h", tz="Europe/Berlin"),
        pd.to_timedelta([0, 30], "min"),
    ],
)
@pytest.mark.parametrize("parts", [("demand",), ("present",), ("demand", "present")])
def test_a_schedule_is_saved_and_loaded(tmp_path, rows, parts):
    tables = {
        "demand": pd.DataFrame({"x": [0.1, 1 / 3], 7: 0.0}, rows),
        "present": pd.DataFrame({"Łukasz": [True, False]}, rows),
    }
    schedule = fl.Schedule(**{part: tables[part] for part in parts}, interval=900)
    fl.save(schedule, tmp_path / "week.json")
    assert fl.load(tmp_path / "week.json") == schedule != fl.Schedule(interval=900)


def test_a_curve_of_patience_by_hand():
    curve = fl.Patience([10, 30], [0.8, 0.4], tail=100)
    assert curve.mean == pytest.approx(9 + 12 + 40)
    shares = np.array([1, 0.9, 0.5, 0.4 / np.e])
    assert curve.outlasted_by(shares).tolist() == pytest.approx([0, 5, 25, 130])


def run(**options):
    return fl.simulate(PAIR, "GTW", 0.01, 1, **options)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fl.Schedule({"x": [0.1, -1]}), "demand of 'x' in interval 1 is -1"),
        (lambda: fl.Schedule({"x": ["many"]}), "is many"),
        (lambda: fl.Schedule({"x": [0]}), "0 in every interval"),
        (lambda: fl.Schedule(present=presence((0, 0))), "Nobody is ever present"),
        (lambda: fl.Schedule(present=presence((1, "no"))), "True or False"),
        (lambda: fl.Schedule(present=presence((1, None))), "True or False"),
        (lambda: fl.Schedule({"x": [1, 2]}, presence((1, 1))), "same rows"),
        (lambda: fl.Schedule(interval=0), "interval must be"),
        (lambda: fl.Schedule(3), "a row per interval"),
        (
            lambda: run(schedule=fl.Schedule({"x": [1], "z": [1]})),
            "missing: 'y'; not in the team: 'z'",
        ),
        (lambda: run(schedule=fl.Schedule(present={"A": [1]})), "missing: 'B'"),
        (lambda: run(schedule=presence((1, 1))), "must be a Schedule"),
        (lambda: run(patience=-1), "patience must be"),
        (lambda: run(patience={"x": 5}), "missing: 'y'"),
        (lambda: run(wrap_up="long"), "wrap_up must be"),
        (lambda: run(trace=trace((0, "z", 1))), "has the type 'z'"),
        (lambda: run(trace=trace((np.nan, "x", 1))), "arrival in row 0 is nan"),
        (lambda: fl.Patience([1, 2], [0.5, 0.6], 1), "shares that fall"),
    ],
)
def test_bad_options_name_their_cause(attempt, cause):
    with pytest.raises(fl.InputError, match=cause):
        attempt()
