import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairlib.files import packaged
from fairplan import example_log, example_team
from fairplan.estimation.service_times import service_times

MONDAY = pd.Timestamp("2024-01-08")


def shift(worker, task_type, first_hour, last_hour, every, seconds, days=range(5)):
    """One task every `every` seconds."""
    offsets = [
        day * 86_400 + t for day in days for t in range(first_hour * 3600, last_hour * 3600, every)
    ]
    start = MONDAY + pd.to_timedelta(offsets, unit="s")
    return pd.DataFrame({"worker": worker, "type": task_type, "start": start, "seconds": seconds})


def log_of(*shifts):
    return fl.read_log(pd.concat(shifts), quiet=True)


@pytest.fixture(scope="module")
def two_shifts():
    """A and B share the day, turn by turn with C; N keeps a quiet night."""
    return log_of(
        shift("A", "x", 8, 16, 300, 180),
        shift("B", "x", 8, 16, 600, 180, days=[0, 1, 2]),
        shift("C", "x", 8, 16, 600, 180, days=[3, 4]),
        shift("N", "x", 0, 6, 1800, 180),
    )


def test_the_default_is_the_busy_period_and_those_present_in_it(two_shifts, capsys):
    team = two_shifts.team()
    assert list(team.workers) == ["A", "B"]
    assert team.rates[0] * 3600 == pytest.approx(18, rel=0.01)
    assert "08:00 to 16:00 on 5 days" in capsys.readouterr().out


def test_todays_workloads_are_those_of_the_hours_present(two_shifts):
    assert two_shifts.estimate().today.workload.tolist() == pytest.approx([0.6, 0.3], rel=0.02)


def test_the_user_chooses_hours_days_and_who_is_on_duty(two_shifts):
    night = two_shifts.team(hours=(22, 6))
    assert list(night.workers) == ["N"]
    assert night.rates[0] * 3600 == pytest.approx(2, rel=0.05)
    assert list(two_shifts.team(dates=("2024-01-11", "2024-01-12")).workers) == ["A", "C"]
    alone = two_shifts.estimate(on_duty=["c"]).today
    assert alone.workload.to_dict() == pytest.approx({"C": 0.9}, rel=0.01)
    assert "seldom all there" in two_shifts.estimate(on_duty="all").warnings[0]
    assert two_shifts.team(tasks_per_day=288).rates.tolist() == [0.01]


def test_closed_hours_do_not_dilute_the_rate():
    late = shift("A", "x", 8, 16, 60, 30).assign(start=lambda t: t["start"] + pd.Timedelta("30min"))
    assert log_of(late).team(hours=(0, 24)).rates[0] * 3600 == pytest.approx(60, rel=0.01)


def test_a_quiet_day_is_not_a_busy_day():
    log = log_of(shift("A", "x", 8, 16, 300, 60), shift("A", "x", 8, 16, 3000, 60, days=[5]))
    assert log.team().rates[0] * 3600 == pytest.approx(12, rel=0.01)


@pytest.mark.parametrize(
    ("period", "cause"),
    [
        ({"on_duty": ["Z"]}, "names 'Z'"),
        ({"hours": (18, 20)}, "No task arrived"),
        ({"hours": "9-17"}, "two hours of the day"),
        ({"dates": ("2023-01-01", "2023-01-02")}, "from 2024-01-08 to 2024-01-12"),
        ({"dates": "2024-01-08"}, "first, last"),
    ],
)
def test_a_bad_period_names_its_cause(two_shifts, period, cause):
    with pytest.raises(fl.InputError, match=cause):
        two_shifts.team(**period)


def test_a_log_without_times_needs_its_demand_stated():
    tasks = pd.concat([shift("A", "x", 8, 9, 60, 30), shift("B", "y", 8, 9, 180, 30)])
    log = fl.read_log(tasks.drop(columns="start"))
    with pytest.raises(fl.InputError, match="tasks_per_day="):
        log.team()
    assert log.team(tasks_per_day=1152, hours=(9, 17)).rates.tolist() == pytest.approx([0.03, 0.01])


def test_credibility_worked_by_hand():
    # Within workers the variance is 200. Between them it is (2×20² + 2×20² − 200) / 2 = 700,
    # so k = 2/7, which is raised to its floor of 2: each mean moves halfway to 40.
    tasks = pd.DataFrame({"worker": list("AABB"), "task_type": "x", "duration": [10, 30, 50, 70]})
    assert service_times(tasks)[1]["x"].tolist() == pytest.approx([30, 50])
    # With variance 1,800 within and (4×25² − 1,800) / 2 = 350 between, k = 36/7.
    tasks["duration"] = [10, 70, 60, 120]
    assert service_times(tasks)[1]["x"].tolist() == pytest.approx([65 - 7, 65 + 7])


def test_one_lucky_call_makes_no_specialist():
    random = np.random.default_rng(0)
    usual = [shift(w, t, 8, 16, 600, random.exponential(300, 240)) for w, t in ("Ax", "Bx", "Cy")]
    log = log_of(*usual, shift("C", "x", 9, 10, 3600, 2, days=[0]))
    assert np.isnan(log.team().mean_service.loc["C", "x"])
    assert log.team(min_tasks=1).mean_service.loc["C", "x"] > 250


def test_the_later_part_does_not_leak_into_the_earlier():
    log = log_of(shift("A", "x", 8, 16, 300, 60, range(4)), shift("A", "x", 8, 16, 300, 90, [4, 5]))
    split = log.estimate().split
    assert split.moment == MONDAY + pd.Timedelta(days=4, hours=8)
    assert (split.earlier.team.means.item(), split.later.means.item()) == (60, 90)


def test_warnings_appear_only_where_the_model_fits_badly():
    assert not fl.read_log(example_log()).estimate().warnings
    calm = shift("A", "x", 8, 16, 300, 60)
    misfits = {
        "bursts": [calm, shift("B", "x", 9, 10, 30, 1, days=[2])],
        "Heavy tails": [calm, shift("B", "x", 9, 10, 3600, 9000, days=[2])],
        "Thin data": [calm, shift("A", "y", 9, 10, 3600, 60)],
        "several at once": [shift("A", "x", 8, 16, 300, 900)],
    }
    for words, shifts in misfits.items():
        assert words in " ".join(log_of(*shifts).estimate(hours=(8, 16)).warnings)
    assert "60 unusable rows" in log_of(calm, shift(None, "x", 8, 9, 300, 60)).warnings[0]


def test_the_example_file_is_what_the_generator_makes():
    generated = example_log().to_csv(index=False, lineterminator="\n")
    assert (packaged("data") / "example_log.csv").read_text() == generated


def test_the_example_log_gives_back_its_team():
    known, found = example_team(), fl.read_log(packaged("data") / "example_log.csv").team()
    np.testing.assert_allclose(found.means, known.means, rtol=0.15)
    np.testing.assert_allclose(found.rates, known.rates, rtol=0.12)


def test_round_trip_through_the_simulator(tmp_path):
    means = pd.DataFrame({"x": [40, 60, np.nan], "y": [np.nan, 90, 70]}, ["A", "B", "C"])
    known = fl.Team(
        means, {"x": 0.02, "y": 0.01}, scv=pd.DataFrame({"x": 0.5, "y": 2}, means.index)
    )
    plan = fl.evaluate(known, [[0.75, 0], [0.25, 0.3], [0, 0.7]])
    records = fl.simulate(known, plan, days=20, runs=1, seed=0, records=True).records
    for column in ("arrival", "start"):
        records[column] = MONDAY + pd.to_timedelta(records[column], unit="s")
    records.to_csv(tmp_path / "log.csv", index=False)
    found = fl.read_log(tmp_path / "log.csv", unit="s").estimate().today
    np.testing.assert_allclose(found.team.means, known.means, rtol=0.05)
    np.testing.assert_allclose(found.team.rates, known.rates, rtol=0.03)
    np.testing.assert_allclose(found.team.scvs, known.scvs, rtol=0.12)
    np.testing.assert_allclose(found.shares, plan.shares, atol=0.015)


def tickets_round_the_clock(seed, days=20):
    """Four workers do, from 9 to 17, tickets of 10 minutes that fill 91% of those hours."""
    random = np.random.default_rng(seed)
    count = round(0.91 * 4 * 8 * 6 * days)
    free_at, rows = np.zeros(4), []
    for arrival in np.sort(random.uniform(-7, 24 * days - 7, count)):
        worker = free_at.argmin()
        day, hour = divmod(max(arrival, free_at[worker]), 24)
        start = 24 * day + (max(hour, 9) if hour < 17 else 24 + 9)
        free_at[worker] = start + 1 / 6
        rows.append((worker, *(MONDAY + pd.Timedelta(hours=t) for t in (arrival, start))))
    return pd.DataFrame(rows, columns=["worker", "arrival", "start"]).assign(type="x", seconds=600)


@pytest.mark.parametrize(
    "period", [{}, {"hours": (9, 17)}, {"dates": ("2024-01-08", "2024-01-27")}]
)
def test_work_that_waited_overnight_is_demand(period):
    found = log_of(tickets_round_the_clock(seed=0)).estimate(**period)
    assert found.today.workload.tolist() == pytest.approx([0.91] * 4, abs=0.025)


def test_a_threshold_that_would_drop_much_of_a_type_is_lowered_unless_the_user_raised_it():
    usual = [shift(worker, "x", 8, 16, 600, 60) for worker in "ABC"]
    log = log_of(
        *usual,
        shift("A", "y", 9, 11, 3600, 60),
        *(shift(worker, "y", 9, 10, 3600, 60, days=range(4)) for worker in "BC"),
    )
    assert log.team().mean_service["y"].notna().tolist() == [True, True, True]
    assert log.team(min_tasks=8).mean_service["y"].notna().tolist() == [True, False, False]


def test_hours_are_the_wall_clocks_across_summer_time():
    days = [shift("A", "x", 9, 10, 60, 30, days=range(81, 86))]  # 29 March to 2 April
    tasks = pd.concat(days).assign(start=lambda t: t["start"].dt.tz_localize("Europe/Berlin"))
    found = log_of(tasks).estimate(hours=(9, 10))
    assert found.team.rates[0] * 3600 == pytest.approx(60, rel=0.01)
    assert not found.warnings
