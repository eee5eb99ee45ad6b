"""The steps of chapter 24, and the figure and table of any summary."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
import fairplan
from fairlib import experiments as ex
from fairlib import plots
from fairlib.batch import experiment

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/compendium/experiment.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", MANUAL)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the manual's two files."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("my_team.csv").write_text(blocks("text")[0], "utf-8")
    Path("my_policy.py").write_text(blocks("py")[0], "utf-8")


@pytest.fixture
def summary():
    rows = [
        (0.5, "50% & <b>_x_", 0.12341, 0.0021, True, False),
        (0.8, "50% & <b>_x_", 900.0, 80.0, False, True),
        (0.5, "=rival", 1.5, 0.25, True, False),
        (0.8, "=rival", 12.34, 1.0, True, True),
        (0.5, "Lower bound", 0.1009, np.nan, np.nan, np.nan),
    ]
    names = ["load", "method", "max_relative_wait", "max_relative_wait_ci", "stable", "too_short"]
    return pd.DataFrame(rows, columns=names).assign(gap=[np.nan] * 4 + [0.062])


def test_the_table_has_each_mean_and_interval_and_keeps_names_text(summary):
    lines = ex.latex_table(summary).splitlines()
    assert lines[2:4] == [
        r" & \multicolumn{2}{c}{Worst relative wait, by load} \\",
        r"Method & 0.5 & 0.8 \\",
    ]
    assert lines[5:10] == [
        r"50\% \& \textless{}b\textgreater{}\_x\_ & $0.123 \pm 0.002$ & unstable \\",
        r"=rival & $1.500 \pm 0.250$ & $12.3 \pm 1.0$\rlap{$^\dagger$} \\",
        r"\hline",
        r"Lower bound & $0.100 \phantom{{} \pm 0.000}$ & -- \\",  # rounded down
        r"\quad gap & 6.2\% & -- \\",
    ]
    assert "too short" in lines[-2]
    workloads = summary.assign(max_workload=[0.5] * 4 + [np.nan], max_workload_ci=0.1)
    assert "bound" not in ex.latex_table(workloads, "max_workload")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_table_compiles_without_a_package(summary, tmp_path):
    awkward = summary.replace({"=rival": r"[a] \b ~^{c}# $d$ | * κ"})
    body = rf"\documentclass{{article}}\begin{{document}}{ex.latex_table(awkward)}\end{{document}}"
    (tmp_path / "paper.tex").write_text(body, "utf-8")
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, check=True)
    assert (tmp_path / "paper.pdf").exists()


def test_the_figure_names_every_method_and_leaves_unstable_points_out(summary):
    own, rival, bound = plots.comparison(summary, "max_relative_wait").data
    assert own.name == "50% &amp; &lt;b&gt;_x_ (unstable where missing)"
    assert (own.x, own.y) == ((0.5, 0.8), (0.1234, None))
    assert (rival.y, rival.error_y.array) == ((1.5, 12.34), (0.25, 1))
    assert (rival.name, rival.marker.symbol) == (
        "=rival (hollow: runs too short)",
        ("square", "square-open"),
    )
    assert bound.name == "Lower bound (gap up to 6.2%)"
    assert (bound.line.dash, bound.error_y.visible) == ("dash", False)


@pytest.mark.parametrize("labels", [["one"], ["a", "b"], [3, 1], [("a", 1), ("b", 2)]])
def test_any_summary_is_drawn_and_tabulated(labels):
    teams = dict.fromkeys(labels, ex.classic_team("N", 0.5))
    table = fl.summarise(fl.sweep(teams, {"GTW": "GTW", 7: "GWU"}, 0.02, 2))
    for given in (table, table.set_index("method")):
        first = plots.comparison(given, "mean_wait").data[0]
        assert first.y == pytest.approx(table.mean_wait[table.method == "GTW"].tolist(), rel=1e-3)
        assert ex.latex_table(given).count(r" \pm ") == len(table)
    drawn = [name for trace in plots.league_plane(table).data for name in trace.text or ()]
    assert set(drawn) == {"GTW", "7"}


def test_a_table_that_cannot_be_laid_out_is_explained(summary):
    with pytest.raises(fl.InputError, match="Did you mean 'max_relative_wait'"):
        ex.latex_table(summary, "relative_wait")
    with pytest.raises(fl.InputError, match="several rows for one load"):
        ex.latex_table(pd.concat([summary, summary]))
    with pytest.raises(fl.InputError, match=r"Give summarise\(runs\)"):
        plots.comparison(summary.drop(columns="max_relative_wait_ci"))


@pytest.mark.parametrize("loads", ["0.8,0.5", "[0.5, 0.8]", [0.5, 0.8]])
def test_demand_is_scaled_to_each_load(desk, loads):
    team = experiment.read_team("my_team.csv", fairplan.read_table)
    assert team.arrival_rate.to_numpy() * 86_400 == pytest.approx([600, 450])
    teams = experiment.at_loads(team, loads)
    assert list(teams) == [0.5, 0.8] == pytest.approx(list(map(fl.least_workload, teams.values())))
    assert list(experiment.at_loads(team, "own").values()) == [team]


@pytest.mark.parametrize(
    ("own", "loads"),
    [(0.7665, [0.5, 0.65, 0.7665]), (0.1, [0.1, 0.65, 0.8]), (1.2, [0.5, 0.65, 0.8])],
)
def test_the_usual_loads_hold_the_teams_own_if_it_can_be_served(own, loads):
    teams = experiment.at_loads(ex.classic_team("N", own), None)
    assert list(map(fl.least_workload, teams.values())) == pytest.approx(loads)


def test_with_effort_the_rivals_are_tuned_and_ours_joins_them(short_tuning):
    teams = experiment.at_loads(ex.classic_team("N"), 0.6)
    methods = {"mine": "GTW"} | {name: name for name in ("Shortest queue", "SIM-F(PS)")}
    table = experiment.run(teams, methods, "relative", 50_000, 4, 0, 0, effort=0.1)
    assert table.method.tolist() == ["mine", "Shortest queue, tuned", "SIM-F(PS)", "Priced policy"]
    waits = table.set_index("method").max_relative_wait
    assert waits["Priced policy"] < waits["SIM-F(PS)"]
    assert table.tasks_per_day.tolist() == [teams[0.6].tasks_per_day] * 4


def test_a_team_is_read_from_its_saved_file_or_by_name(desk):
    fl.save(ex.classic_team("W"), "saved.json")
    assert experiment.read_team("saved.json", None) == experiment.read_team("W", None)


def test_a_line_meets_lines_and_a_policy_may_import_its_neighbour(desk):
    Path("neighbour_of_line.py").write_text("def age(m):\n    return m.age")
    Path("line.py").write_text(
        "import fairlib as fl\nfrom neighbour_of_line import age\noldest = fl.Line(age)"
    )
    for mine in (experiment.read_policy("line.py:oldest"), {"oldest": fl.FairLine("seconds")}):
        own, *rivals = experiment.read_methods(None, mine, ex.classic_team("N"))
        assert own == "oldest" and set(rivals) <= set(fl.method_names(line=True))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda: experiment.read_team("gone.csv", None), "'gone.csv' is no file"),
        (lambda: experiment.read_policy("gone.py:choose"), "'gone.py' is not in"),
        (lambda: experiment.read_policy("my_policy.py"), "file.py:name"),
        (lambda: experiment.read_policy("my_policy.py:chose"), "Did you mean 'choose'"),
        (lambda: experiment.read_policy("broken.py:f"), "line 2, with ZeroDivisionError"),
        (lambda: experiment.read_methods("GTW, Mindrift", {}, None), "Did you mean 'MinDrift'"),
        (lambda: experiment.read_methods("GTW", {"GTW": print}, None), "Rename it"),
        (lambda: experiment.at_loads(ex.classic_team("N"), "80"), "between 0 and 1"),
        (lambda: experiment.at_loads(ex.classic_team("N", 1.2), "own"), "a load of 1.20"),
        (lambda: experiment.at_loads(ex.classic_team("N"), ""), "loads is empty"),
        (lambda: experiment.measure_of("fair"), "Unknown objective"),
        (lambda: experiment.check_folder("my_team.csv"), "is a file"),
    ],
)
def test_a_mistake_gets_a_plain_message(desk, step, message):
    Path("broken.py").write_text("x = 1\nx /= 0")
    with pytest.raises(fl.InputError, match=message):
        step()


def test_a_run_meets_the_closed_form_and_its_bound(short_tuning):
    teams = experiment.at_loads(fl.Team([[2.0]], [0.1]), 0.5)
    table = experiment.run(teams, {"only": "GTW"}, "absolute", 200_000, 4, 0, 30)
    assert table.method.tolist() == ["only", "Lower bound, on arrival"]
    assert table.max_wait.tolist() == pytest.approx([2, 2], rel=0.02)  # M/M/1


def test_a_team_that_cannot_be_bounded_is_still_simulated(capsys):
    teams = experiment.at_loads(fl.Team([[2.0]], [0.1], scv=0), 0.5)
    assert len(experiment.run(teams, {"only": "GTW"}, "relative", 1000, 2, 0, 1)) == 1
    assert "No bound at load 0.5" in capsys.readouterr().err


def test_without_a_browser_the_figure_is_html_and_no_file_of_the_users_is_replaced(
    desk, summary, monkeypatch
):
    monkeypatch.setattr("fairlib.plots.export.images", lambda *args, **options: None)
    results = summary, ex.latex_table(summary), plots.comparison(summary, "max_relative_wait")
    for _ in range(2):
        written = experiment.write("out", *results)
    assert [path.name for path in written] == ["results.csv", "table.tex", "figure.html"]
    assert "'=rival" in pd.read_csv("out/results.csv").method.tolist()
    Path("out/table.tex").write_text("mine")
    with pytest.raises(fl.InputError, match="not written by fairlib"):
        experiment.write("out", *results)
    assert Path("out/table.tex").read_text() == "mine"


@pytest.mark.browser
def test_the_manuals_command_gives_a_figure_and_a_table_that_can_be_collected(desk, capsys):
    command = blocks("sh")[0].replace("\\\n", "").replace("out results", "out sweep/mine").split()
    command[:2] = [sys.executable, "-m", "papermill", ROOT / command[1]]
    subprocess.run([*command, "-p", "time_limit", "1", "-p", "loads", "0.8"], check=True)
    folder = experiment.check_folder("sweep/mine")  # every file is recognised as ours
    assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    table = (folder / "table.tex").read_text("utf-8")
    assert all(f"\n{name}" in table for name in ("choose", "MinDrift", "Lower bound"))
    exec(blocks("py")[1], {})
    assert "\nchoose & $" in capsys.readouterr().out and Path("teams.html").exists()


def test_a_misspelt_parameter_stops_the_command(desk):
    notebook = ROOT / "notebooks/24_your_experiment.ipynb"
    command = [sys.executable, "-m", "papermill", notebook, "run.ipynb", "-p", "load", "0.8"]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    assert "Unknown parameter 'load'. Did you mean 'loads'?" in said.strip().splitlines()[-1]
