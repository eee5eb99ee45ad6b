"""A reading must describe a possible team, and is shown. All files here are generated."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairplan import command

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; return its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def said(*words):
        status = command.main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    return said


def offered(text):
    return [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  fairplan ")]


def calls(count=60, **columns):
    """Three workers take a call of 300 s in turn, every 200 s."""
    start = pd.date_range("2025-03-17 09:00", periods=count, freq="200s")
    plain = {"Agent": np.resize(["A", "B", "C"], count), "Start": start, "Talk (s)": 300}
    return pd.DataFrame(plain | columns)


@pytest.mark.parametrize(
    ("name", "options", "tasks", "seconds", "workers", "lost", "wait"),
    [
        ("call_legs.csv", {}, 5, 240, 2, 1, 30),
        ("call_legs.csv", {"worker": "Destination"}, 5, 240, 2, 1, 30),
        ("bot_chats.csv", {}, 6, 300, 3, 0, 30),
        ("voicemail.csv", {}, 6, 300, 3, 0, 10),
        ("voicemail.csv", {"worker": "dst"}, 6, 300, 3, 0, 10),
        ("lost_with_duration.csv", {}, 9, 300, 3, 3, 22.5),
        ("customer_as_worker.csv", {}, 24, 300, 3, 0, None),
        ("milliseconds.csv", {}, 12, 300, 3, 1, 220 / 13),
        ("total_handle_as_count.csv", {}, 12, 300, 3, 0, 15),
        ("total_handle_as_count.csv", {"unit": "ms"}, 12, 300, 3, 0, 15),
        ("starts_then_ends.csv", {"task_type": "step"}, 300, 300, 3, 0, None),
        ("side_total.csv", {}, 12, 120, 3, 0, None),
    ],
)
def test_misread_layouts(name, options, tasks, seconds, workers, lost, wait, run):
    log = fl.read_log(CASES / name, quiet=True, **options)
    assert (len(log.tasks), log.tasks["worker"].nunique()) == (tasks, workers)
    assert (log.tasks["duration"].mean(), len(log.gave_up)) == (pytest.approx(seconds), lost)
    if wait:
        assert pd.concat([log.tasks, log.gave_up])["wait"].mean() == pytest.approx(wait)
    assert tasks + log.dropped.sum() == len((CASES / name).read_bytes().splitlines()) - 1
    flags = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
    assert run(CASES / name, "--check", *flags) == (0, log.check() + "\n")


def test_dates_that_a_spreadsheet_half_swapped():
    days = fl.read_log(CASES / "half_swapped_dates.xlsx").tasks["arrival"].dt.strftime("%m-%d")
    assert [*days.unique()] == ["03-10", "03-11", "03-12", "03-13", "03-14", "03-17"]


@pytest.mark.parametrize(
    "options", [{}, {"arrival": ("Date", "Hour")}, {"arrival": ("Date", "Hour"), "unit": "h"}]
)
def test_a_date_and_an_hour(options):
    arrivals = fl.read_log(CASES / "date_and_hour.csv", **options).tasks["arrival"]
    expected = [f"2025-03-{day} {hour}:00" for day in (17, 18, 19) for hour in (9, 11, 13, 15)]
    assert arrivals.tolist() == pd.to_datetime(expected).tolist()


def test_an_hour_completes_a_spreadsheets_day_number():
    rows = pd.read_csv(CASES / "date_and_hour.csv").head(4).assign(Date=45_733)
    assert str(fl.read_log(rows).tasks["arrival"].max()) == "2025-03-17 15:00:00"


def test_two_columns_of_times_with_unknown_names_are_offered_in_their_order(run):
    rows = calls().drop(columns="Talk (s)").rename(columns={"Start": "Alku"})
    rows.assign(Loppu=rows["Alku"] + pd.Timedelta("300s")).to_csv("calls.csv", index=False)
    (words,) = offered(run("calls.csv", "--check")[1])
    assert words[-4:] == ["--start", "Alku", "--end", "Loppu"]
    assert "60 tasks of 1 type by 3 workers, 300.0 s" in run(*words)[1]


def test_seconds_beside_a_date_count_from_its_midnight():
    text = "Agent,Date,Start,Talk (s)\nA,2025-03-17,3600,5\nA,2025-03-18,7200,5\n"
    arrivals = fl.read_log(io.StringIO(text)).tasks["arrival"]
    assert arrivals.astype(str).tolist() == ["2025-03-17 01:00:00", "2025-03-18 02:00:00"]


@pytest.mark.parametrize(
    ("heading", "dates", "clock"),
    [
        ("Date", "%Y%m%d", "%H%M%S"),
        ("Date", "%Y-%m-%d", "%H%M"),
        ("Päivä", "%Y-%m-%d", "%H"),
        ("Päivä", "%d.%m.%Y", "%H:%M:%S"),
        ("Aika", "%Y-%m-%d %H:%M:%S", "%d"),
    ],
)
def test_days_are_not_folded_into_one(heading, dates, clock):
    step = "7h" if clock == "%H" else "427min"
    times = pd.date_range("2025-03-17 09:00", periods=30, freq=step)
    rows = calls(30, Time=times.strftime(clock), **{heading: times.strftime(dates)})
    log = fl.read_log(io.StringIO(rows.drop(columns="Start").to_csv(index=False)))
    assert log.tasks["arrival"].tolist() == times.tolist()
    assert "'Time'" in log.warnings[0]


def test_a_column_of_times_that_no_word_names_is_offered():
    log = fl.read_log(calls().rename(columns={"Start": "Aika"}))
    assert log.warnings[0].startswith("Found no column of times; if it is one of 'Aika'")


def test_a_date_alone_lacks_the_time_of_day(run):
    status, said = run(CASES / "date_and_hour.csv", "--arrival", "Date")
    assert status == 2
    assert "time of day is missing" in said
    assert "--arrival Date Hour" in said


def test_times_that_grow_with_their_counts_are_sums():
    team = fl.read_table(CASES / "sums_with_count.csv", count="calls_count")
    assert team.mean_service["all"].tolist() == [90, 90]
    means = pd.read_csv(CASES / "sums_with_count.csv").assign(call_duration=[80, 100] * 6)
    assert fl.read_table(means, count="calls_count").mean_service["all"].tolist() == [80, 100]


@pytest.mark.parametrize("flags", [[], ["--duration", "On Call / AGENT STATE TIME"]])
def test_a_workers_daily_totals_are_refused(flags, run):
    status, said = run(CASES / "agent_day_totals.csv", *flags)
    assert status == 2
    assert "holds no tasks" in said


def test_a_file_with_no_header_is_read_after_a_question(run):
    status, said = run(CASES / "headerless_cdr.csv", "--check")
    assert status == 2
    assert "no header" in said
    answers = [run(*words)[1] for words in offered(said)]
    assert len(answers) == 2
    assert "Read 10 tasks of 1 type by 3 workers, 124.5 s long" in answers[1]
    assert "In row 1, '201' took 'all' at 2025-03-17 09:00:00 for 120 s." in answers[1]


def test_one_task_a_day_is_too_short_for_advice(run):
    status, said = run(CASES / "one_task_a_day.csv")
    assert status == 0
    assert "bring a longer log" in said
    assert "too short for advice" in Path("one_task_a_day-plan/report.html").read_text("utf-8")


def test_windows_quotes_are_no_accents():
    types = fl.read_log(CASES / "windows_quotes.csv").tasks["task_type"]
    assert types[:2].tolist() == ["printer doesn’t print", "the ‘save’ button"]


def test_the_only_possible_unit_is_taken_and_said_first():
    log = fl.read_log(calls().drop(columns="Talk (s)").assign(Duration=300_000, Rating=[1, 5] * 30))
    assert set(log.tasks["duration"]) == {300}
    assert log.warnings[0].startswith("Read with --unit ms")


def test_an_open_question_that_one_answer_passes_is_settled():
    days = [f"0{day}/03/2025 9:00" for day in range(3, 8)]
    arrivals = fl.read_log(calls(5, Start=days)).tasks["arrival"]
    assert arrivals.dt.strftime("%m-%d").tolist() == [f"03-0{day}" for day in range(3, 8)]
    clocks = calls().drop(columns="Talk (s)").assign(Duration="05:00", Agent="A")
    assert set(fl.read_log(clocks).tasks["duration"]) == {300}


def test_several_possible_readings_stop_with_whole_commands(run):
    chats = pd.read_csv(CASES / "customer_as_worker.csv").assign(Country=["NL", "DE"] * 12)
    chats.to_csv("my chats.csv", index=False)
    status, said = run("my chats.csv", "--check", "--level", "0.9", "--weight", "all=2")
    assert status == 2
    assert "'UserId' gives 24 workers for 24 tasks" in said
    commands = offered(said)
    assert all({"--weight=all=2", "0.9"} <= set(words) for words in commands)
    answers = [run(*words) for words in commands]
    for (status, text), workers in zip(answers, (3, 2, 24), strict=True):
        assert status == 0
        assert f"by {workers} workers" in text
    assert answers[2][1].startswith("Warning: This is hardly a possible team.")
    assert [path.name for path in Path().iterdir()] == ["my chats.csv"]


def test_a_plain_heading_of_workers_is_not_overruled_unasked():
    def log(count):
        return fl.read_log(calls(count, Agent=np.arange(count), Desk=["x", "y"] * (count // 2)))

    assert log(20).tasks["worker"].nunique() == 20
    with pytest.raises(fl.InputError, match=r"(?s)200 workers for 200 tasks.*worker='Desk'"):
        log(200)


def test_customers_who_come_back_a_few_times_are_doubted_as_workers():
    log = fl.read_log(calls(400, Agent=np.arange(400) % 80))
    assert log.warnings[0].endswith("'Agent' gives 80 workers for 400 tasks.")


def test_a_type_for_each_task_is_no_type():
    log = fl.read_log(calls(Topic=[f"printer {n}" for n in range(60)]))
    assert set(log.tasks["task_type"]) == {"all"}
    assert "60 types for 60 tasks" in log.warnings[0]


def test_scattered_dates_and_mostly_unreadable_rows_stop():
    with pytest.raises(fl.InputError, match="leap a month or more 5 times"):
        fl.read_log(calls(6, Start=pd.date_range("2025-01-03 09:00", periods=6, freq="31D")))
    with pytest.raises(fl.InputError, match=r"unreadable duration: 40.*'soon'"):
        fl.read_log(calls(**{"Talk (s)": ["300", "soon", "soon"] * 20}))


def test_a_name_in_many_calls_at_once_is_no_person():
    with_bot = pd.concat([calls(), calls(Agent="Robin", **{"Talk (s)": 900})])
    log = fl.read_log(with_bot)
    assert set(log.tasks["worker"]) == {"A", "B", "C"}
    assert log.dropped.to_dict() == {"taken by no person": 60}
    assert len(fl.read_log(with_bot, not_workers="").tasks) == 120
    one_at_a_time = pd.concat([calls(), calls(Agent="Robin", **{"Talk (s)": 100})])
    assert len(fl.read_log(one_at_a_time).tasks) == 120


def test_a_column_is_judged_by_more_than_its_first_rows(monkeypatch):
    monkeypatch.setattr("fairplan.tables.sheets.MOST_JUDGED", 4_000)
    late = calls(2_000, Queue=[""] * 300 + ["sales"] * 1_700, Type="call")
    for source in (late, io.StringIO(late.to_csv(index=False))):
        assert fl.read_log(source).guesses["task_type"] == ("Queue",)


def test_statuses_and_names_in_any_language(run):
    rows = calls(6, Tila=["ok", "Luopui", "testi"] * 2, Agent=[*"ABCAB", "Robotti"])
    rows.loc[5, "Tila"] = "ok"
    rows.to_csv("calls.csv", index=False)
    names = ["--lost", "luopui", "--no-work", "testi", "--not-workers", "Robotti"]
    assert run("calls.csv", "--check", *names)[1].splitlines()[-4:] == [
        "Statuses in 'Tila':",
        "  'ok': task 2, taken by no person 1",
        "  'Luopui': gave up 2",
        "  'testi': no work by its status 1",
    ]
    for option in ("lost", "no_work", "not_workers"):
        with pytest.raises(fl.InputError, match="'x', which no row holds"):
            fl.read_log(rows, **{option: "x"})


def test_a_type_can_be_named_as_no_work():
    log = fl.read_log(calls(Activity=["sales", "help", "Break"] * 20), no_work="break")
    assert log.tasks["task_type"].value_counts().to_dict() == {"sales": 20, "help": 20}
    assert "Workers, the commonest first: 'A', 'B'." in log.check()


def test_the_check_shows_three_of_the_files_own_rows(run):
    lines = run(CASES / "lost_with_duration.csv", "--check")[1].splitlines()
    assert lines[0].endswith("300.0 s long on average, 2025-03-17.")
    file = pd.read_csv(CASES / "lost_with_duration.csv", parse_dates=["Created"])
    for line, number in zip(lines[1:4], (3, 8, 13), strict=True):
        row = file.iloc[number - 2]
        assert line == (
            f"In row {number}, '{row.Agent}' took 'all' at {row.Created + pd.Timedelta('10s')}, "
            "after a wait of 10 s, for 300 s."
        )
