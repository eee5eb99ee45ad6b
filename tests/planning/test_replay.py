from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairplan import example_centre, example_log
from fairplan.replays.fitted_log import fit_log

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"
LATER = pd.Timestamp("2024-01-15")


def read(table):
    return fl.read_log(table, quiet=True)


def one_worker(arrivals, waits, duration=100):
    when = pd.Timestamp("2024-01-08 09:00") + pd.to_timedelta(arrivals, unit="s")
    columns = {"Arrived": when, "Agent": "A", "Wait (s)": waits, "Talk time (s)": duration}
    return read(pd.DataFrame(columns))


def test_the_shipped_log_is_the_generated_one(calls):
    first_days = example_centre(days=2)
    assert calls["Wait (s)"][: len(first_days)].tolist() == first_days["Wait (s)"].tolist()


@pytest.mark.parametrize("ring", [0, 6])
def test_one_worker_waits_as_lindleys_recursion_says(ring):
    arrivals = np.cumsum(np.random.default_rng(0).integers(1, 300, 900))
    in_line = [0]
    for gap in np.diff(arrivals):
        in_line.append(max(in_line[-1] + ring + 100 - gap, 0))
    waits = np.array(in_line) + ring
    replayed = fl.replay(one_worker(arrivals, waits))
    assert (replayed.ring, replayed.wrap_up) == pytest.approx((ring, ring), abs=0.1)
    assert replayed.tasks["wait"].tolist() == pytest.approx(waits, abs=ring / 6 + 1e-6)
    assert replayed.trusted is True


def test_a_quiet_worker_is_present_between_tasks():
    gaps = np.random.default_rng(0).integers(200, 1_800, 300)
    replayed = fl.replay(one_worker(np.cumsum(gaps), waits=1))
    assert replayed.by_worker["workload"].item() == pytest.approx(100 / 1_000, rel=0.1)


def test_a_lost_caller_without_a_wait_still_counts_against_the_service_level(calls, today):
    untimed = calls.assign(**{"Wait (s)": calls["Wait (s)"].where(calls["Agent"].notna())})
    replayed = fl.replay(read(untimed))
    assert replayed.trust.recorded.service_level == today.trust.recorded.service_level


def test_a_mistyped_year_is_left_out_with_a_note(calls):
    days = calls.head(1_500).copy()
    days.loc[0, "Arrived"] = pd.Timestamp("2042-01-08 09:00")
    replayed = fl.replay(read(days))
    assert len(replayed.tasks) == 1_499
    assert "1 arrival dated months away" in replayed.notes[0]


def test_parallel_chats_are_named_as_the_cause():
    chats = one_worker(np.arange(900) * 40, waits=np.arange(900) % 7)
    assert "several tasks at once" in fl.replay(chats).trust.misses[0]


def test_times_rounded_to_minutes_are_not_taken_for_parallel_work():
    back_to_back = one_worker(np.arange(900) * 100 // 60 * 60, waits=60)
    assert "several tasks at once" not in str(fl.replay(back_to_back).trust)
    assert "several at once" not in repr(back_to_back.estimate())


def test_nobody_is_left_in_the_line_at_closing_time():
    day = np.arange(5) * 100
    arrivals = np.concatenate([day, day + 86_400, day + 2 * 86_400])
    waits = np.concatenate([np.arange(5) * 50, np.zeros(10)])  # only the first day shows a wrap-up
    replayed = fl.replay(one_worker(arrivals, waits), fit_until="2024-01-09")
    assert replayed.wrap_up == pytest.approx(50, abs=0.5)
    assert replayed.tasks["wait"].tolist() == pytest.approx([0, 50, 100, 150, 200] * 3, abs=2)


def test_the_fit_recovers_patience_wrap_up_and_priority():
    log = read(example_centre(days=20, seed=1, patience=150, wrap_up=40, head_start=60))
    fitted = fit_log(log, "2024-01-31", within=20, seed=0, progress=False)
    habits, earlier = fitted.habits, fitted.earlier
    assert habits.wrap_up == pytest.approx(40, rel=0.15)
    for curve in habits.patience.values():
        assert curve.mean == pytest.approx(150, rel=0.15)
    # Waits respond little to a head start, so it is known by its rank and effect, not its size.
    assert habits.head_start.idxmax() == "sales"
    runs = pd.concat([earlier.run(habits, seed=1, run=run) for run in range(8)])
    ours, theirs = (rows.groupby("task_type")["wait"].mean() for rows in (runs, earlier.arrivals))
    assert ours.tolist() == pytest.approx(theirs.tolist(), rel=0.05)


def test_every_arrival_has_a_row_and_nobody_serves_two_at_once(today, calls):
    tasks = today.tasks
    assert tasks["arrival"].tolist() == calls["Arrived"].tolist()
    assert tasks["held_out"].tolist() == (calls["Arrived"] >= LATER).tolist()
    assert tasks["recorded_wait"].sum() == calls["Wait (s)"].sum()
    assert (tasks["worker"].isna() == tasks["gave_up"]).all()
    served = tasks.dropna(subset="worker")
    start = (served["arrival"] - LATER).dt.total_seconds() + served["wait"]
    spans = served.assign(start=start, end=start + served["duration"]).sort_values("start")
    pause = spans["start"] - spans.groupby("worker")["end"].shift()
    assert pause.min() == pytest.approx(today.wrap_up)


def test_the_tables_are_of_the_later_days(today):
    later = today.tasks.query("held_out")
    assert today.mean_wait == pytest.approx(later["wait"].mean())
    assert today.gave_up == pytest.approx(later["worker"].isna().mean())
    by_day = later.groupby(later["arrival"].dt.normalize())["recorded_wait"].mean()
    assert today.by_day["recorded_wait"].tolist() == pytest.approx(by_day.tolist())
    work = today.by_worker["workload"] * today.by_worker["present"]
    assert work.tolist() == pytest.approx(later.groupby("worker")["duration"].sum().tolist())
    # Ten shifts of 7.5 hours, less the longer idle spells.
    assert today.by_worker["present"].between(0.75 * 270_000, 1.05 * 270_000).all()


def test_nothing_is_fitted_on_the_later_waits_and_a_miss_is_not_trusted(calls, today):
    is_later = calls["Arrived"] >= LATER
    longer = calls.assign(**{"Wait (s)": calls["Wait (s)"].mask(is_later, 3 * calls["Wait (s)"])})
    replayed = fl.replay(read(longer))
    assert replayed.wrap_up == today.wrap_up
    assert replayed.head_start.equals(today.head_start)
    assert [p.mean for p in replayed.patience.values()] == [p.mean for p in today.patience.values()]
    assert replayed.tasks.query("not held_out").equals(today.tasks.query("not held_out"))
    assert (today.trusted, replayed.trusted) == (True, False)
    assert "Not trusted: the mean wait" in repr(replayed)


def test_the_later_replay_does_not_read_how_long_the_lost_callers_waited(calls, today):
    is_changed = (calls["Arrived"] >= LATER) & calls["Agent"].isna()
    replayed = fl.replay(read(calls.assign(**{"Wait (s)": calls["Wait (s)"].mask(is_changed, 7)})))
    assert replayed.tasks["wait"].equals(today.tasks["wait"])


def test_a_log_without_waits_is_unchecked(calls):
    replayed = fl.replay(read(calls.dropna().drop(columns=["Wait (s)", "Outcome"])))
    assert (replayed.trusted, replayed.wrap_up) == (None, 0)
    assert replayed.tasks["recorded_wait"].isna().all()
    assert "Unchecked" in repr(replayed)


def test_queues_at_each_worker_are_not_taken_for_a_shared_line():
    assert "no one shared line" in str(fl.replay(read(example_log(days=3))).trust)


def test_a_match_that_presence_gives_away_is_not_trusted():
    replayed = fl.replay(one_worker(np.arange(400) * 20_000, waits=300))
    assert replayed.mean_wait == pytest.approx(300)
    assert replayed.trust.misses == ("tasks are too far apart to show who was free",)


def test_the_fair_line_evens_out_waits_and_weights_keep_a_priority(centre, today):
    fair = fl.replay(centre, "Fair line")
    assert fair.figures.worst_wait < 0.85 * today.figures.worst_wait
    assert fair.figures.spread < 0.6 * today.figures.spread
    assert fair.trusted is True
    waits = fl.replay(centre, fl.FairLine("seconds", {"sales": 2})).by_type["wait"]
    assert waits["sales"] < today.by_type["wait"]["sales"] < fair.by_type["wait"]["sales"]


def test_a_seed_gives_the_same_replay_and_any_method_can_be_the_rule():
    log = read(example_centre(days=2))
    first, again, other = (fl.replay(log, "GTW", seed=seed).tasks for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first["wait"].equals(other["wait"])
    by_name, by_object = (fl.replay(log, rule).tasks for rule in ("MinDrift", fl.Rival("MinDrift")))
    assert by_name.equals(by_object)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fit_until": "2030-01-01"}, "runs from 2024-01-08"),
        ({"fit_until": "soon"}, "date or time"),
        ({"rule": "fair"}, "Fair line"),
        ({"within": -1}, "within"),
    ],
)
def test_bad_options_name_their_cause(centre, options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.replay(centre, **options)


def test_a_log_without_times_is_refused(calls):
    with pytest.raises(fl.InputError, match="times of day"):
        fl.replay(read(calls.dropna()[["Agent", "Queue", "Talk time (s)"]]))
    with pytest.raises(fl.InputError, match="read_log"):
        fl.replay(calls)


@pytest.mark.skipif(not LOGS.is_dir(), reason="the public logs are not here")
@pytest.mark.parametrize(
    ("name", "fit_until", "wait", "gave_up"),
    [
        ("anonymous_bank_1999-02.tsv", "1999-02-10", 49.9, 0.141),
        ("vanad_2014-01", "2014-01-14", 31.6, 0.038),
    ],
)
def test_public_logs_are_reproduced_on_their_later_days(name, fit_until, wait, gave_up):
    replayed = fl.replay(read(LOGS / name), fit_until=fit_until)
    later = replayed.tasks.query("held_out")
    assert later["recorded_wait"].mean() == pytest.approx(wait, abs=0.05)
    assert later["wait"].mean() == pytest.approx(wait, rel=0.1)
    assert later["worker"].isna().mean() == pytest.approx(gave_up, abs=0.015)
    assert replayed.by_day["wait"].corr(replayed.by_day["recorded_wait"]) >= 0.9
    assert replayed.trusted is True
