import base64
import html
import io
import re
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fairlib as fl
from benchmarks.advice import reviewed, true_figures
from fairlib.cli import main
from fairlib.plots.widgets import Live
from fairplan.advice.erlang import least_staff
from fairplan.advice.review import changes
from fairplan.advice.review.effects import Effect, effect_of, jackknife_margin, ranked
from fairplan.advice.review.router_settings import best_settings
from fairplan.advice.staff_needed import hours_of
from fairplan.examples.centre import EARLY, LATE, TALK, Agent, Centre, centre_log
from fairplan.replays.fitted_log import fit_log
from fairplan.replays.tally import Figures
from fairplan.report.page import report_html
from fairplan.report.review_tables import effects_table
from fairplan.report.upload import Upload
from fairplan.report.verdict import first_step, verdict

MARKUP = "<img src=x onerror=document.title=1>"
SECTIONS = [
    "The verdict",
    "What to set",
    "What happened",
    "Whether the model can be trusted",
    "What would help",
    "Staff needed by half hour",
    "Steady routings",
    "Read and assumed",
]


@pytest.fixture(scope="module")
def marked_up(calls):
    return calls.replace({"Queue": {"repairs": MARKUP}, "Agent": {"A8": "</script>"}})


@pytest.fixture(scope="module")
def advice(marked_up):
    return fl.advise(fl.read_log(marked_up, quiet=True), shrinkage=0.3, growth=0.25)


@pytest.fixture(scope="module")
def fitted(centre):
    return fit_log(centre, None, within=20, seed=0, progress=False)


def effect(kind, after, margin=1):
    before = Figures(60, 30, 0.1, 0.5, 0.1)
    margins = Figures(margin, margin, 0.01, 0.01, 0.01)
    return Effect(kind, kind, kind, "", before, before._replace(**after), margins)


def test_what_happened_is_the_log_by_plain_pandas(advice, marked_up):
    happened, wait = advice.review.happened, marked_up["Wait (s)"]
    in_time = marked_up["Agent"].notna() & (wait <= 20)
    half_hour = marked_up["Arrived"].dt.floor("30min").dt.strftime("%H:%M")
    for table, key in ((happened.by_type, marked_up["Queue"]), (happened.by_half_hour, half_hour)):
        expected = {"wait": wait, "gave_up": marked_up["Agent"].isna(), "service_level": in_time}
        for column, values in expected.items():
            assert table[column].to_dict() == pytest.approx(values.groupby(key).mean().to_dict())
    work = happened.by_worker["workload"] * happened.by_worker["present"]
    talk = marked_up.groupby("Agent")["Talk time (s)"].sum()
    assert work.to_dict() == pytest.approx(talk.to_dict())


def test_the_staff_for_a_half_hour_is_erlangs_for_its_calls(advice, marked_up):
    came = marked_up["Arrived"]
    own = marked_up[
        (came.dt.day_name() == "Tuesday") & (came.dt.hour == 10) & (came.dt.minute < 30)
    ]
    row = advice.review.staff.loc["Tuesday", "10:00"]
    assert row["calls"] == pytest.approx(len(own) / 3)
    talk = own["Talk time (s)"].mean()
    assert row["handling"] == pytest.approx(talk + advice.review.wrap_up, rel=0.03)
    assert row["needed"] == least_staff(row["calls"] / 1_800, row["handling"])
    assert row["to_schedule"] == np.ceil(row["needed"] / 0.7)
    assert row["present"] == pytest.approx(8, abs=0.7)
    assert row["recorded_level"] == pytest.approx(
        (own["Agent"].notna() & (own["Wait (s)"] <= 20)).mean()
    )


def test_the_verdict_says_when_the_goal_is_missed(advice, calls):
    in_time = (calls["Agent"].notna() & (calls["Wait (s)"] <= 20)).mean()
    assert f"{in_time:.0%} are taken within 20 s (goal: 80%)" in verdict(advice, advice.review)[0]


def test_the_summary_fits_a_screen_and_leads_with_the_verdict(advice):
    lines = repr(advice).splitlines()
    assert lines[0].startswith("Today")
    assert len(lines) <= 17
    assert max(map(len, lines)) <= 100
    how, first, brings = verdict(advice, advice.review)
    assert "11.9% give up" in how  # 1,357 of 11,435
    assert first.startswith("First, set the router")
    assert "recorded" in brings


def test_the_summary_shows_the_reading_and_promises_no_even_workloads(advice):
    said = repr(advice)
    assert "2024-01-08 to 2024-01-26" in said
    assert "\nExample  In row 1, 'A1' took 'billing' at 2024-01-08 08:00:09" in said
    assert "least busy" not in said
    assert "spread" not in said


def test_the_staff_file_sums_to_the_hours_in_the_report(advice, tmp_path):
    table = pd.read_csv(advice.write(tmp_path)[-1])
    planned, worked, erlang = (
        round((table[column] * table["days"]).sum() / 2)
        for column in ("planned", "present", "needed")
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"plan {planned} hours ({worked} worked; Erlang C: {erlang})" in page
    assert "covers the later days: from 2024-01-15" in page
    worst, best = advice.review.plan.daily_range
    assert worst < advice.review.plan.level < best


def test_the_report_reads_in_order_and_names_stay_text(advice, tmp_path):
    paths = advice.write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == SECTIONS
    assert MARKUP not in page
    assert len(pd.read_csv(paths[-1])) == len(advice.review.staff)

    replace(advice, review=None).write(tmp_path, overwrite=True)
    assert not paths[-1].exists()
    assert (tmp_path / "earlier-staff-by-half-hour-1.csv").exists()
    assert (tmp_path / "earlier-router-settings-1.csv").exists()


@pytest.mark.browser
def test_the_report_draws_every_figure_offline(advice, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    advice.write(tmp_path)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        for number in range(4):
            page.wait_for_selector(f"#figure-{number} .point")
        assert "</script>" in page.locator("#figure-1 .xtick text").all_text_contents()
        assert page.title() == "Routing and staffing advice"


def test_each_kind_of_change_is_tried_and_goes_the_way_it_must(advice):
    effects = {e.name.split(",")[0].split(" '")[0]: e for e in advice.review.effects}
    assert set(effects) == {
        "Router settings",
        "Fair line",
        "Least busy worker first",
        "One more worker",
        "Train",
        "Demand up 25%",
    }
    assert effects["One more worker"].beyond_chance("mean_wait") < 0
    assert effects["Demand up 25%"].beyond_chance("mean_wait") > 0
    assert effects["Least busy worker first"].beyond_chance("spread") < 0
    assert effects["Train"].name.endswith(f"in '{MARKUP}'")  # fewest can do it
    assert advice.review.effects[-1].name == "Demand up 25%"


def test_the_jackknife_of_a_mean_is_students_interval():
    days = np.random.default_rng(0).normal(size=9)
    without_each = (days.sum() - days) / 8
    low, high = stats.ttest_1samp(days, 0).confidence_interval()
    assert jackknife_margin(without_each[:, None])[0] == pytest.approx((high - low) / 2)


def test_a_gain_inside_its_interval_is_no_gain(advice):
    large_but_unsure = effect("rule", {"worst_wait": 30}, margin=31)
    small_but_sure = effect("staff", {"worst_wait": 55})
    effects = ranked([large_but_unsure, small_but_sure])
    assert effects == (small_but_sure, large_but_unsure)
    review = replace(advice.review, effects=effects)
    assert effects_table(review, False)["worst type's wait"].tolist()[2:] == ["-8% ± 2%", "no gain"]
    assert first_step(replace(review, effects=effects[1:])) is None


def test_staff_is_not_proposed_where_the_goal_is_met_nor_a_rule_that_lengthens_waits(advice):
    costly = effect("rule", {"worst_wait": 70, "spread": 0.01})
    review = replace(advice.review, effects=(effect("staff", {"worst_wait": 30}), costly))
    assert first_step(review).kind == "staff"
    assert first_step(replace(review, goals=replace(review.goals, level=0.3))) is None


@pytest.mark.parametrize(
    "after", [{"worst_wait": 30, "gave_up": 0.12}, {"spread": 0.085}], ids=["loses more", "tiny"]
)
def test_a_change_that_loses_callers_or_gains_too_little_is_not_proposed(advice, after):
    assert first_step(replace(advice.review, effects=(effect("rule", after),))) is None


def test_the_verdict_says_who_pays_for_the_settings(advice):
    waits = advice.review.by_type["wait"]
    settings = replace(advice.review.effects[0], waits=waits + 60 * (waits.index == "sales"))
    review = replace(advice.review, effects=(settings,))
    assert "'sales' pays" in verdict(advice, review)[2]


def test_the_settings_written_bring_the_gain_in_the_centre_itself(advice, tmp_path):
    advice.write(tmp_path)
    rows = pd.read_csv(tmp_path / "router-settings.csv").replace({MARKUP: "repairs"})
    seconds = rows.query("setting == 'head start (s)'").set_index("for")["value"].astype(int)
    before, after = (
        true_figures(Centre(300, 20, head_start), days=30)["worst_wait"]
        for head_start in ({"sales": 90}, seconds.to_dict())
    )
    change, margin = advice.review.effect("Router settings").relative("worst_wait")
    assert after / before - 1 == pytest.approx(change, abs=margin)
    assert change < 2 / 3 * advice.review.effect("Fair line").relative("worst_wait")[0] < 0


def test_a_weight_keeps_a_priority_in_the_settings(fitted):
    plain, weighed = (best_settings(fitted, weights).head_start for weights in ({}, {"sales": 2}))
    assert plain.idxmax() == "repairs"
    assert weighed.idxmax() == "sales"


def test_the_settings_are_chosen_without_the_later_waits(calls, fitted):
    longer = calls["Wait (s)"].mask(
        (calls["Arrived"] >= "2024-01-15") & calls["Agent"].isna(), 9 * calls["Wait (s)"]
    )
    log = fl.read_log(calls.assign(**{"Wait (s)": longer}), quiet=True)
    ours, theirs = (best_settings(f, {}) for f in (fitted, fit_log(log, None, 20, 0, False)))
    assert ours.head_start.equals(theirs.head_start)


def test_nothing_is_claimed_of_a_wait_that_the_replay_misses(calls):
    # Later, the lost callers of one type hold on far longer than the earlier days showed.
    is_late = (calls["Arrived"] >= "2024-01-15") & calls["Agent"].isna()
    wait = calls["Wait (s)"].mask(
        is_late & (calls["Queue"] == "repairs"), 1.0 * calls["Wait (s)"] + 75
    )
    wait = wait.mask(is_late & (calls["Queue"] != "repairs"), wait / 2)
    advice = fl.advise(fl.read_log(calls.assign(**{"Wait (s)": wait}), quiet=True))
    assert advice.review.trust.trusted
    assert "'repairs' waits" in advice.review.trust.unsure["worst_wait"]
    assert not any("worst_wait" in effect.gains for effect in advice.review.effects)
    assert "worst type" not in verdict(advice, advice.review)[2]
    assert "misses the worst type's wait" in repr(advice)


def test_the_staff_plan_meets_the_goal_on_the_later_days_with_fewer_hours_than_erlang_c(advice):
    plan = advice.review.plan
    assert plan.level == pytest.approx(0.8, abs=0.03)
    worked, planned, erlang = (hours_of(plan.table, c) for c in ("present", "planned", "needed"))
    assert worked < planned < erlang
    assert worked == pytest.approx(10 * 8 * 7.5, rel=0.05)


def test_the_staff_plan_holds_in_a_centre_that_works_to_it():
    alike = {f"A{n}": Agent(tuple(TALK), (EARLY, LATE)[n % 2], 1.0) for n in range(8)}
    centre = Centre(300, 20, {}, alike)
    table = reviewed(centre_log(centre, days=15, seed=1)).plan.table
    staff = table["planned"].groupby("time").mean()
    begins = pd.to_timedelta(staff.index + ":00") / pd.Timedelta(hours=1)
    seats = {
        f"S{n}": Agent(tuple(TALK), tuple((b, b + 0.5) for b in begins[staff.round() > n]), 1.0)
        for n in range(round(staff.max()))
    }
    worked = centre_log(centre._replace(agents=seats), days=30, seed=2)
    in_time = worked["Agent"].notna() & (worked["Wait (s)"] <= 20)
    assert in_time.mean() == pytest.approx(0.8, abs=0.03)


def test_a_desk_with_a_backlog_gets_a_worker_while_it_is_open():
    random, rows, free_at = np.random.default_rng(0), [], np.zeros(2)
    for came in np.sort(random.uniform(0, 12 * 86_400, 900)):
        worker = free_at.argmin()
        day, second = divmod(max(came, free_at[worker]), 86_400)
        start = 86_400 * (day + (second >= 61_200)) + (
            second if 32_400 <= second < 61_200 else 32_400
        )
        free_at[worker] = start + 600
        when = pd.Timestamp("2024-01-08") + pd.Timedelta(seconds=round(came))
        rows.append((when, f"W{worker}", round(start - came), 600))
    tickets = pd.DataFrame(rows, columns=["Created", "Agent", "Wait (s)", "Duration (s)"])
    advice = fl.advise(fl.read_log(tickets, quiet=True))
    best = advice.review.effects[0]
    assert best.name == "One more worker, 09:00 to 13:00"
    assert "mean_wait" in best.gains
    assert "no guide to this team" in report_html(advice)
    assert "lists no lost callers" in " ".join(repr(advice).split())


def test_a_change_of_nothing_has_no_effect(fitted):
    same = effect_of(changes.Change("rule", "", "", ""), fitted)
    assert same.after == same.before
    assert not any(same.margin)


def test_an_added_worker_keeps_to_their_hours(fitted):
    scenario = changes.with_worker(fitted.whole, like=0, hours=(9, 13))
    theirs = scenario.run(fitted.habits).query("worker == @scenario.team.workers[-1]")
    hours = theirs["start"] % 86_400 / 3_600
    assert (hours.min(), hours.max()) == pytest.approx((9, 13), abs=0.05)
    assert theirs["arrival"].dt.date.nunique() == 15


def test_more_demand_keeps_the_shape_of_the_day(fitted):
    before, after = fitted.whole.arrivals, changes.with_demand(fitted.whole, 0.5, seed=0).arrivals
    by_hour = [(rows["time"] // 3_600 % 24).value_counts() for rows in (before, after)]
    assert (by_hour[1] / by_hour[0]).tolist() == pytest.approx([1.5] * 10, rel=0.05)


def test_advice_is_withheld_when_the_replay_misses(calls):
    week = calls[calls["Arrived"] < "2024-01-13"]
    longer = week["Wait (s)"].mask(week["Arrived"] >= "2024-01-10", 3 * week["Wait (s)"])
    advice = fl.advise(fl.read_log(week.assign(**{"Wait (s)": longer}), quiet=True))
    assert advice.review.effects == ()
    assert "No gain can be promised" in verdict(advice, advice.review)[2]
    assert "Withheld" in report_html(advice)


def test_the_command_takes_goals_and_marks_a_log_without_waits(calls, tmp_path, capsys):
    path, out = tmp_path / "calls.csv", tmp_path / "out"
    calls.dropna().drop(columns=["Wait (s)", "Outcome"]).to_csv(path, index=False)
    goals = ["--level", "0.9", "--within", "30", "--growth", "0.25", "--weight", "sales=2"]
    days = ["--dates", "2024-01-08", "2024-01-12"]
    assert main(["plan", str(path), "--out", str(out), *goals, *days]) == 0
    assert len(capsys.readouterr().out.splitlines()) <= 18
    printed = (out / "report.html").read_text("utf-8")
    for words in ("Unchecked, so a hint", "90% within 30 s", "on 5 days"):
        assert words in printed
    assert "Demand up" not in printed  # starts stand in for arrivals, so no line forms
    assert "with your weights" in printed


def test_twenty_rows_get_a_description_and_no_promise(calls, tmp_path):
    advice = fl.advise(fl.read_log(calls.head(20), quiet=True))
    assert "bring a longer log" in verdict(advice, advice.review)[1]
    assert len(advice.write(tmp_path)) == 4
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "cannot tell" in page
    assert "billing" in page
    assert "figure-0" not in page
    assert len(page) < 6_000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": 80}, "share"),
        ({"shrinkage": 30}, "share"),
        ({"growth": 10}, "share"),
        ({"weights": {"sale": 2}}, "'sales'"),
    ],
)
def test_bad_goals_name_their_cause(centre, options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.advise(centre, **options)


def test_an_upload_replaces_the_example_and_a_bad_one_is_explained(advice, calls):
    def shown(content, size=0):
        file = {"name": "my log.csv", "size": size, "content": memoryview(content.encode())}
        upload.button.value = (file,)
        return "".join(part["data"].get("text/html", "") for part in live.output.outputs)

    upload = Upload(advice)
    live = Live(upload.button, [upload.button], upload.view)
    assert "10,078 tasks" in live.output.outputs[-1]["data"]["text/html"]
    too_large = html.unescape(shown("", size=11_800_000))
    assert "11.8 MB" in too_large
    assert "fairplan 'my log.csv'" in too_large
    assert "Today" not in too_large
    mine = html.unescape(shown(calls.dropna().head(30).to_csv(index=False)))
    assert "Advice for 'my log.csv'" in mine
    assert "30 tasks" in mine
    saved = zipfile.ZipFile(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', mine)[1])))
    assert {"report.html", "routing.csv", "staff-by-half-hour.csv"} <= set(saved.namelist())
    assert "Today" not in shown("no,log\n1,2\n")
    assert upload.button.description == "Upload a log"
