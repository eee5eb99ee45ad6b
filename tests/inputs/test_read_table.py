import io

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

MEANS = pd.DataFrame({"billing": [60, 90, np.nan], "orders": [np.nan, 150, 120]}, ["A", "B", "C"])


def read(text, **options):
    return fl.read_table(io.StringIO(text), **{"tasks_per_day": 864} | options)


@pytest.mark.parametrize(
    "text",
    [
        "worker,billing,orders\nA,60,\nB,90,150\nC,,120\n",
        "worker,billing,orders\nA,60,Not trained\nB,90,150\nC,can’t,120\n",
        ",billing,orders\nA,60,-\nB,90,150\nC,Inf,120\n",
        "Agent;billing (min);orders (s)\nA;1;–\nB;1,5;150\nC;n/a;120\n",
        "Minutes per task\n\nAgent,billing,orders\nA,1,\nB,1.5,2.5\nC,,2\nAverage,1.25,2.25\n",
        "Task type,A,B,C\nbilling,0:01:00,0:01:30,\norders,,2m 30s,2 min\n",
        "orders,billing,worker,Remarks\n,60,A,new\n150,90,B,new\n120,,C,\n",
        "Exported,2024-01-31\nbilling,orders\nA,60,\nB,90,150\nC,,120\n",
        "Agent,Skill,Minutes\nA,billing,1\nB,Billing,1.5\nB,orders,2.5\nC,orders,2\n",
        "worker,Hours per week,billing,orders\nA,40,60,\nB,20,90,150\nC,40,,120\nPer hour,,9,9\n",
        "Agent,Finance,Sales\nName,billing,orders\nA,60,\nB,90,150\nC,,120\n",
        "worker billing orders\nA  60 -\nB  90 150 \nC  -  120\n",
    ],
)
def test_every_layout_gives_the_same_team(text):
    team = read(text)
    table = team.mean_service[["billing", "orders"]]
    pd.testing.assert_frame_equal(table, MEANS, check_names=False)
    assert team.rates.tolist() == pytest.approx([0.005, 0.005])


def test_dataframes_and_workbooks(tmp_path):
    pytest.importorskip("openpyxl")
    MEANS.T.to_excel(tmp_path / "team.xlsx", startrow=2, startcol=1)
    expected = fl.Team(MEANS, [0.005, 0.005])
    assert fl.read_table(MEANS, tasks_per_day=864) == expected
    assert fl.read_table(MEANS.reset_index(names="worker"), tasks_per_day=864) == expected
    assert fl.read_table(tmp_path / "team.xlsx", tasks_per_day=864, workers="columns") == expected


def test_ids_as_labels():
    team = read("Minutes\nworker,1,2\n10982.0,3,4\n7,5,\n")
    assert team.mean_service.stack().dropna().to_dict() == {
        ("10982", "1"): 180,
        ("10982", "2"): 240,
        ("7", "1"): 300,
    }


def test_a_guessed_side_and_unit_are_announced(capsys):
    read(",x,y\nA,1,2\nB,3,4\n")
    printed = capsys.readouterr().out
    assert "workers= (--workers)" in printed
    assert "unit= (--unit)" in printed


def test_demand_comes_from_the_table_or_by_type_and_falls_within_the_hours():
    text = "worker,x (min),y (min)\nA,1,2\nTasks per day,288,576\n"
    assert read(text, tasks_per_day=None, hours=(9, 17)).rates.tolist() == [0.01, 0.02]
    assert read(text, tasks_per_day={"y": 0, "x": 864}).rates.tolist() == [0.01, 0]


@pytest.mark.parametrize(
    ("label", "seconds"),
    [
        ("calls per hour", 3_600),
        ("studies per hour", 3_600),
        ("Pizzas each day", 86_400),
        ("Demand (jobs/h)", 3_600),
        ("arrivals_per_minute", 60),
        ("Arrival rate [1/s]", 1),
        ("Hourly volume", 3_600),
        ("requests a day", 86_400),
        ("Tickets per week", 7 * 86_400),
    ],
)
def test_demand_may_be_stated_by_any_period_on_either_side(label, seconds):
    for text in (f",x,y\nA,1,2\n{label},3,6\n", f",A,{label}\nx,1,3\ny,2,6\n"):
        team = read(text, tasks_per_day=None)
        assert list(team.workers) == ["A"]
        assert team.rates == pytest.approx([3 / seconds, 6 / seconds])
    assert read(f",x,y\nA,1,2\n{label},3,6\n").rates.tolist() == [0.005, 0.005]


def test_an_hourly_demand_holds_within_the_hours_and_a_workers_pace_is_no_demand():
    hourly = read("worker,x\nA,1\ncalls per hour,36\n", tasks_per_day=None, hours=(9, 17))
    assert hourly.rates == pytest.approx([0.01])
    paced = read(",x,Calls per hour\nA,60,50\ntasks per day,864,\n", tasks_per_day=None)
    costed = "who,Daily report,A/S,Cost per hour\nA,60,60,20\nscans per day,864,864,\n"
    assert read(costed, tasks_per_day=None).arrival_rate.to_dict() == {
        "Daily report": 0.01,
        "A/S": 0.01,
    }
    with pytest.raises(fl.InputError, match="No line of the table is labelled as its demand"):
        read(",x,Cost per hour\nA,60,20\n", tasks_per_day=None)
    with pytest.raises(fl.InputError, match="each give a demand"):
        read(",x\nA,60\nscans per hour,1\nscans per week,168\n", tasks_per_day=None)
    assert paced == fl.Team(pd.DataFrame({"x": [60]}, ["A"]), [0.01])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("worker,x,y\nA,1,fast\nB,1,2\n", {}, "worker 'A' for type 'y' is 'fast'"),
        ("worker (s),x,y\nA,#DIV/0!,\nB,1,2\n", {}, "worker 'A' for type 'x' is '#DIV/0!'"),
        ("worker,x,y\nA,1,0\n", {}, "above 0"),
        ("worker,x,y\nA,1,-\n", {}, "No worker is qualified for type 'y'"),
        ("worker,x\nA,1\na,2\n", {}, "More than one row"),
        ("worker,x\nA,2:30\n", {}, "unit="),
        ("worker,x\nA,1\n", {"tasks_per_day": None}, "tasks_per_day="),
        ("worker,x\nA,1\n", {"workers": "row"}, "Did you mean 'rows'"),
        ("worker,x,y\nA,x,\nB,,x\n", {}, "only blanks and marks"),
        ("worker,x,y\n", {}, "no durations"),
        ("worker,x\n" + "A,1\n" * 10_001, {}, "limit"),
    ],
    ids=range(11),
)
def test_bad_tables_name_their_cause(text, options, cause):
    with pytest.raises(fl.InputError, match=cause):
        read(text, **options)


def test_a_first_worker_with_only_words_is_not_taken_for_the_heading(capsys):
    assert list(read("worker,x,y\nA,on leave,on leave\nB,1,2\n").types) == ["x", "y"]
    assert "Left out the row 'A'" in capsys.readouterr().out


def test_a_length_of_time_is_no_demand():
    with pytest.raises(fl.InputError, match="120 min"):
        fl.read_table(io.StringIO("worker,a (min),b (min)\nW1,4,6\ntasks per day,120 min,60\n"))
