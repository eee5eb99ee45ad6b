"""Small versions of benchmarks/advice.py, and the last check. All logs here are generated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from benchmarks.advice import CENTRES, claims, ranges
from fairplan import command, example_centre, example_log
from fairplan.advice.last_check import checked
from fairplan.estimation.unlisted_callers import shortest_patience, with_lost_callers
from fairplan.report.page import report_html


def dispatches(seconds, count=600):
    """Return jobs that come every half hour to four crews."""
    times = pd.date_range("2024-01-08", periods=count, freq="30min")
    crews = np.random.default_rng(0).choice(list("ABCD"), count, p=[0.4, 0.3, 0.2, 0.1])
    return pd.DataFrame({"Received": times, "Agent": crews, "Talk time (s)": seconds})


def test_no_gain_is_claimed_where_there_is_none():
    # In the first, head starts are fitted to an accident, and any rule seems to mend that.
    centres = claims([18, *CENTRES[:2]], alike=True)
    assert centres["trusted"].all()
    assert not centres["claimed"].any()


def test_the_ranges_for_answered_calls_hold_the_true_change():
    stated = ranges([0], true_days=30)
    assert len(stated) >= 10
    assert stated["covers"].mean() >= 0.9


def test_the_lost_callers_come_back_at_the_true_patience():
    calls = example_centre(days=10, patience=200)
    fuller = with_lost_callers(fl.read_log(calls.dropna(), quiet=True), patience=200, seed=0)
    lost = calls[calls["Agent"].isna()]
    assert len(fuller.gave_up) == pytest.approx(len(lost), rel=0.1)
    assert fuller.gave_up["wait"].mean() == pytest.approx(lost["Wait (s)"].mean(), rel=0.15)


def test_the_shortest_patience_loses_three_in_ten_and_is_a_minute_at_least():
    assert shortest_patience(pd.Series([100.0])) == pytest.approx(-100 / np.log(0.7))
    assert shortest_patience(pd.Series([1.0])) == 60


def test_an_absurd_workload_stops_the_advice_and_names_the_guess(tmp_path, capsys):
    dispatches(2).to_csv(path := tmp_path / "jobs.csv", index=False)
    assert command.main([str(path), "--out", str(tmp_path / "out")]) == 2
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["report.html"]
    for text in (capsys.readouterr().out, (tmp_path / "out/report.html").read_text("utf-8")):
        words = " ".join(text.split()).replace("&#39;", "'")
        assert "0% busy" in words
        assert "(guessed: 'Talk time (s)')" in words
        assert "can grow" not in words


def test_an_impossible_workload_stops_the_reading_and_if_insisted_on_the_advice():
    with pytest.raises(fl.InputError, match=r"'Talk time \(s\)', a worker has .* in hand at once"):
        fl.read_log(dispatches(4_000_000))
    log = fl.read_log(dispatches(4_000_000), duration="Talk time (s)", quiet=True)
    assert "% busy" in fl.advise(log).stopped


def test_a_demand_of_the_users_is_not_stopped():
    log = fl.read_log(dispatches(2), quiet=True)
    assert fl.advise(log, replay=False).gain_holds is not True
    assert fl.advise(log, replay=False, tasks_per_day=50_000).stopped is None


def test_a_gain_too_small_to_print_or_a_contradiction_stops_the_advice():
    log = fl.read_log(example_log(), quiet=True)
    advice = fl.advise(log)
    assert advice.stopped is None
    assert advice.gain_holds

    slight = replace(advice, comparison=advice.comparison / 1e6, chance_wait=None, recorded=None)
    assert "from 0.00 s to 0.00 s" in checked(slight, log).stopped
    roomy = checked(replace(advice, headroom=9.27), log)
    assert "yet demand can grow by 927%" in roomy.stopped
    assert not roomy.gain_holds
    assert "routing.csv" not in repr(roomy) + report_html(roomy)


def test_a_doubtful_guess_leads_a_summary_that_stays_short():
    log = fl.read_log(dispatches(900, count=20), quiet=True)
    doubts = [f"Doubt {n}." + " More words." * 20 for n in range(9)]
    lines = repr(fl.advise(fl.Log(log.tasks, {}, (), doubts))).splitlines()
    assert lines[0].startswith("Check    Doubt 0.")
    assert "has 8 more" in " ".join(" ".join(lines[:4]).split())
    assert len(lines) <= 14
