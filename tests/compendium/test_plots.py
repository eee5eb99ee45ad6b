from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairlib import experiments as ex
from fairlib import plots
from fairlib.plots.explorer import Explorer
from fairlib.plots.nonconvex import toy_objective
from fairlib.plots.widgets import PLOTLY, sliders


@pytest.fixture
def explorer():
    return Explorer()


def words(view):
    return " ".join(part["data"].get("text/html", "") for part in view.output.outputs)


def test_users_labels_stay_text():
    team = fl.Team(pd.DataFrame({"$x$ <b>": [1.0, 2.0]}, ["<a href=x>", "%{y}"]), [0.5])
    plan = fl.solve_workload(team)
    task = {"worker": "<a href=x>", "task_type": "$x$", "arrival": 0, "start": 1, "duration": 1}
    for figure in (
        plots.timeline({"<i>": pd.DataFrame(task, ["%{y}"])}),
        plots.graph(plan),
        plots.routings({"<i>": plan}),
        plots.columns(plan.routing, "", ""),
    ):
        drawn = str(figure.to_dict())
        assert "&lt;a href=x&gt;" in drawn
        assert not any(raw in drawn for raw in ("<a href", "$x$", "%{y}", "<i>"))
    for item in team, plan, fl.simulate(team, plan, 0.01, 2):
        assert "&lt;b&gt;" in item._repr_html_()
        assert "<a href" not in item._repr_html_()


def test_a_timeline_draws_each_service_and_only_the_waits_that_happen():
    tasks = pd.DataFrame({"arrival": [0, 1], "start": [0, 3], "duration": [3, 2]}, ["A", "B"])
    services, waits, arrivals = plots.timeline({"": tasks.assign(worker="w", task_type="t")}).data
    assert (services.base, services.x, services.text) == ((0, 3), (3, 2), ("A", "B"))
    assert (waits.x, arrivals.x, arrivals.text) == ((1, 3, 3, None), (1,), ("B",))


def test_a_widget_offers_its_picture_at_the_starting_values():
    live = sliders(lambda top: plots.lines(pd.Series([0, top]), "x", "y"), top=(3, 0, 9, 1))
    assert live._parts(is_stale=False)[1][PLOTLY]["data"][0]["y"] == [0, 3]


def test_each_frame_undoes_what_the_others_set():
    def draw(n, dash):
        figure = plots.lines(pd.DataFrame(np.eye(2)[:, :n]), "x", "y")
        return figure.update_traces(opacity=0.5) if dash else figure

    figure = plots.slides(draw, start={"dash": 1}, n=[1, 2], dash=[0, 1]).figure
    frames = {frame["name"]: frame for frame in figure["frames"]}
    assert figure["data"][0]["opacity"] == 0.5 and figure["data"][1] == {"visible": False}
    assert frames["0-0"]["data"][0] == {"opacity": None}
    assert frames["1-0"]["data"][1]["visible"] is None and frames["1-0"]["data"][1]["y"] == [0, 1]
    by_n, by_dash = frames["1-1"]["layout"]["sliders"]
    assert [step["args"][0] for step in by_n["steps"]] == [["0-1"], ["1-1"]]
    assert [step["args"][0] for step in by_dash["steps"]] == [["1-0"], ["1-1"]]


def test_each_frame_has_room_for_its_curve():
    shown = plots.slides(lambda top: plots.lines(pd.Series([0, top]), "x", "y"), top=[1, 20])
    ranges = [frame["layout"]["yaxis"]["range"] for frame in shown.figure["frames"]]
    assert ranges == [[-0.05, 1.05], [-1, 21]]


def test_a_slider_explains_a_position_that_cannot_be_served():
    shown = plots.slides(lambda n: plots.graph(fl.solve_workload(ex.example_1(n, 0.2))), n=[6])
    words = shown.figure["layout"]["annotations"][0]["text"].replace("<br>", " ")
    assert "must fall a little" in words
    with pytest.raises(fl.InputError, match="positions"):
        plots.slides(plots.graph, n=range(1000))


@pytest.mark.parametrize("p", [0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("q", [0.2, 0.45])
def test_the_toys_labels_and_contours_follow_its_speeds(p, q):
    figure = toy_objective(p, q, dict.fromkeys("ab", ((0, 0), (1, 1))))
    labels = {note.text: note for note in figure.layout.annotations if "Ω" in note.text}
    assert labels
    for name, note in labels.items():
        first, second = ex.toy_waits(note.x, note.y, p, q)
        assert note.y < note.x and (second > first) == ("₁" in name)
    (map_,) = figure.select_traces({"type": "contour"})
    levels = np.arange(map_.contours.start, map_.contours.end, map_.contours.size)
    assert ((np.min(map_.z) < levels) & (levels < np.max(map_.z))).sum() >= 4


def test_the_explorer_dims_its_old_answer_while_it_works_and_says_what_each_is_for(explorer):
    shown = []
    explorer._places = [SimpleNamespace(update=lambda part, raw: shown.append(part))] * 3
    explorer.load.value = 60_000
    working, _, old, heading, _, new = (part.get("text/html") for part in shown)
    assert "Working on 60,000" in working and "opacity" in old and "120,000 tasks a day" in old
    assert "60,000 tasks a day, with measured means" in heading and "opacity" not in new


def test_the_explorer_starts_from_the_papers_team_and_follows_its_controls(explorer):
    assert explorer.team() == fl.teleoperation(kappa=None)
    explorer.kappa.value = 1
    assert "worst workload 0.7772" in words(explorer)
    explorer.load.value = 60_000
    assert "worst workload 0.3886" in words(explorer)
    explorer.on_duty["os5"].value = False
    explorer.qualified["cn01", "slow_vehicle"].value = True
    assert "os5" not in explorer.team().workers
    assert explorer.team().mean_service.loc["cn01"].count() == 2
    explorer.methods["SIM-F(PT)"].value = True
    assert "SIM-F(PT)" in words(explorer)


def test_the_explorer_offers_every_method_and_starts_with_the_fair_line(explorer):
    assert tuple(explorer.methods) == fl.METHODS + fl.RIVALS + fl.LINES
    assert "Fair line" in words(explorer)


def test_the_explorer_explains_what_cannot_be_served(explorer):
    explorer.load.value = 250_000
    assert "No routing can serve this demand" in words(explorer)
    for worker in explorer.on_duty:
        explorer.qualified[worker, "turn_left"].value = False
    assert "No worker is qualified for type &#x27;turn_left" in words(explorer)
    for box in explorer.on_duty.values():
        box.value = False
    assert "Put a qualified worker on duty" in words(explorer)


def test_the_plot_by_interval_draws_each_interval_and_keeps_labels_text():
    team = fl.Team([[1.0]], [0])
    day = fl.Schedule(pd.DataFrame([0.5, 0.2], ["<b>", "lull"]), interval=43_200)
    result = fl.simulate(team, "GTW", 60, 1, schedule=day)
    wait, workload = plots.by_interval({"<i>": result}, ["wait", "workload"]).data
    assert (wait.name, wait.x) == ("&lt;i&gt;", ("&lt;b&gt;", "lull"))
    assert wait.y == pytest.approx([1, 0.25], rel=0.03)  # M/M/1
    assert workload.y == pytest.approx([0.5, 0.2], rel=0.02)
    with pytest.raises(fl.InputError, match="Did you mean 'wait'"):
        plots.by_interval(result, "waits")
    with pytest.raises(fl.InputError, match="draws a Result"):
        plots.by_interval(result.by_interval)


def test_the_explorer_bounds_every_policy_on_request(monkeypatch, short_tuning):
    monkeypatch.setattr("fairlib.plots.explorer.BOUND_SECONDS", 2)
    explorer = Explorer()
    explorer.kappa.value = 1
    explorer.bound.value = True
    assert "No policy on arrival is below" in explorer.output.outputs[-1]["data"]["text/html"]
