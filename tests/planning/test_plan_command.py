import argparse
import re
import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import fairlib as fl
from fairlib import cli
from fairlib.files import packaged
from fairplan import command

MARKUP = "<img src=x onerror=document.title=1>"
TABLE = f"worker,<b>x</b> (s),@y (s)\n=1+1,60,90\n{MARKUP},,80\n</script>,70,\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("team.csv").write_text(TABLE)


def plan(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.run(parser.parse_args([str(word) for word in words]))


def test_a_log_becomes_a_summary_a_routing_a_report_and_a_plan(capsys):
    log = packaged("data") / "example_log.csv"
    assert (
        plan(log, "--hours", 9, 12, "--where", "Topic != 'repairs'", "--on-duty", "W1", "W2", "W3")
        == 0
    )
    assert len(capsys.readouterr().out.splitlines()) <= 18
    printed = Path("example_log-plan/report.html").read_text("utf-8")
    assert "09:00 to 12:00" in printed
    assert "excluded by where" in printed
    routing = pd.read_csv("example_log-plan/routing.csv", index_col="worker")
    assert (list(routing.index), list(routing)) == (["W1", "W2", "W3"], ["billing", "orders"])
    saved = fl.load("example_log-plan/plan.json")
    assert fl.evaluate(saved.team, routing).max_workload == pytest.approx(saved.max_workload)
    assert "Tested on later data" in Path("example_log-plan/report.html").read_text("utf-8")


def test_names_stay_text():
    plan("team.csv", "--tasks-per-day", 2_000)
    routing = pd.read_csv("team-plan/routing.csv", index_col=0)
    assert (routing.index[0], routing.columns[1]) == ("'=1+1", "'@y")
    page = Path("team-plan/report.html").read_text("utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x" not in page
    assert MARKUP not in page
    assert not re.search(r"<(script|link)[^>]* (src|href)=", page)


@pytest.mark.browser
def test_the_report_draws_offline_and_shows_names_as_written():
    playwright = pytest.importorskip("playwright.sync_api")
    plan("team.csv", "--tasks-per-day", 2_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.goto(Path("team-plan/report.html").resolve().as_uri())
        page.wait_for_selector(".barlayer .point")
        labels = page.locator(".xtick text, .ytick text").all_text_contents()
        assert {"<b>x</b>", "=1+1", "</script>"} <= set(labels)
        assert page.title() == "Routing and staffing advice"


def test_earlier_results_are_kept_unless_asked():
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    with pytest.raises(fl.InputError, match="--overwrite"):
        plan("team.csv", "--tasks-per-day", 2_000, "--out", "out")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]
    plan("team.csv", "--tasks-per-day", 2_000, "--out", "out", "--overwrite")
    assert "Routing and staffing" in Path("out/report.html").read_text("utf-8")
    with pytest.raises(fl.InputError, match="would replace"):
        plan("out/plan.json", "--out", "out", "--overwrite")


def test_a_saved_overloaded_team_and_then_its_plan(capsys):
    fl.save(fl.Team([[10.0], [10.0]], [0.3]), "busy.json")
    assert plan("busy.json") == 0
    assert "Fewest additions that meet it: 2 workers" in capsys.readouterr().out
    assert plan("busy-plan/plan.json", "--out", "again") == 0
    assert "stands for today" in Path("again/report.html").read_text("utf-8")


def test_a_tuned_dispatcher_is_compared_and_saved(monkeypatch):
    monkeypatch.setattr(fl, "tune", partial(fl.tune, effort=0.02))
    plan("team.csv", "--tasks-per-day", 2_000, "--tune")
    assert "The tuned dispatcher" in Path("team-plan/report.html").read_text("utf-8")
    assert list(fl.load("team-plan/policy.json").team.workers) == ["=1+1", MARKUP, "</script>"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.csv"], "Cannot read"),
        (["team.csv"], "--tasks-per-day"),
        (["team.csv", "--on-duty", "A"], "does not apply to a table"),
        (["team.csv", "--kind", "log"], "--task-type"),
        (["team.csv", "--out", "team.csv"], "is a file"),
    ],
)
def test_bad_commands_name_their_cause_and_write_nothing(words, cause):
    with pytest.raises(fl.InputError, match=cause):
        plan(*words)
    assert [path.name for path in Path().iterdir()] == ["team.csv"]


def test_one_row_per_pair_is_a_table_and_not_a_log(capsys):
    Path("long.csv").write_text("Agent,Skill,Minutes\nA,billing,4\nA,orders,6\nB,billing,5\n")
    assert plan("long.csv", "--tasks-per-day", 100, "--hours", "9:00", "17:00") == 0
    assert "Under 'fair wait'" in capsys.readouterr().out  # with no routing of today's beside it
    assert fl.load("long-plan/plan.json").team.mean_service["billing"].tolist() == [240, 300]


def test_fairplan_and_fairlib_plan_give_the_same_report(capsys):
    log, said = str(packaged("data") / "example_centre.csv"), []
    for main, words in ((command.main, [log]), (cli.main, ["plan", log])):
        assert main([*words, "--overwrite"]) == 0
        files = {path.name: path.read_bytes() for path in Path("example_centre-plan").iterdir()}
        said.append((capsys.readouterr().out, files))
    assert b"The verdict" in said[0][1]["report.html"]
    assert said[0] == said[1]
