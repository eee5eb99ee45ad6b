import gc
import shutil
import sys
import threading
import time
from pathlib import Path

import kaleido.errors
import nbformat
import pandas as pd
import plotly.graph_objects as go
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import fairlib as fl
from fairlib import plots
from fairlib.batch import notebooks, reproduce
from fairlib.batch.figures import save_figure
from fairlib.cli import main
from fairlib.files import packaged
from fairlib.plots import export

FIGURE, TABLE = plots.lines(pd.Series([1.0, 2.0]), "x", "y"), pd.DataFrame({"y": [1.0, 2.0]})


@pytest.fixture(autouse=True)
def without_a_browser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "no-browser"))


@pytest.fixture
def passed(monkeypatch):
    """The parameters that each notebook is given, with none of them run."""
    calls = {}
    monkeypatch.setattr(
        notebooks, "execute", lambda path, copy, own, *_: calls.update({path.stem: own})
    )
    return calls


def test_the_table_of_every_method_runs_only_on_request_and_then_in_full(passed):
    assert main(["reproduce", "1", "--out", "out"]) == 0 and "21_every_method" not in passed
    assert main(["reproduce", "rivals", "-p", "effort", "0.5", "--out", "out"]) == 0
    given = passed["21_every_method"]
    assert (given["only"], given["effort"], given["time_limit"]) == ("", 0.5, 45)


def saved_runs():
    return {path: path.stat().st_mtime_ns for path in Path("out/.work/runs").iterdir()}


def test_a_figure_is_written_without_a_browser_and_a_second_run_resumes(capfd):
    command = ["reproduce", "4", "--days", "0.5", "--runs", "2", "--seed", "3", "--out", "out"]
    assert main(command) == 0
    assert "No Chrome or Chromium" in capfd.readouterr().err
    table = pd.read_csv("out/figure4.csv")
    assert table[["days", "runs", "seed"]].drop_duplicates().to_numpy().tolist() == [[0.5, 2, 3]]
    direct = fl.simulate(fl.teleoperation(80_000, None), "GTW", 0.5, 2, 3)
    assert table.query("method == 'GTW'").value.iloc[0] == pytest.approx(
        direct.max_relative_wait, rel=1e-5
    )
    assert "http" not in Path("out/figure4.html").read_text("utf-8")
    assert Path("out/plotly.min.js").exists()

    before = saved_runs()
    lost = next(iter(before))
    lost.unlink()
    assert main(command) == 0
    assert [path for path, time in saved_runs().items() if time != before[path]] == [lost]
    assert pd.read_csv("out/figure4.csv").equals(table)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Replace a figure's notebook by one with this cell."""
    metadata = nbformat.read(packaged("notebooks") / "07_figure2.ipynb", 4).metadata
    monkeypatch.setattr(reproduce, "packaged", lambda _: tmp_path)

    def write(figure, source):
        cells = [
            new_code_cell("seed = 0", metadata={"tags": ["parameters"]}),
            new_code_cell(source),
        ]
        name = f"{reproduce.NOTEBOOK_OF[figure]}.ipynb"
        nbformat.write(new_notebook(cells=cells, metadata=metadata), name)

    return write


def test_a_failing_cell_is_shown_and_stops_the_others_with_status_1(stand_in, capsys):
    stand_in("figure2", "1 / seed")
    stand_in("figure1", "import time; time.sleep(120); open('went-on', 'w')")
    assert main(["reproduce", "1", "2", "--out", "run{a}"]) == 1
    shown = capsys.readouterr().err
    assert "1 / seed" in shown
    assert "ZeroDivisionError" in shown
    assert Path("run{a}/.work/07_figure2.ipynb").exists()
    assert not Path("went-on").exists()


def test_a_kernel_that_dies_gets_a_message(stand_in, capsys):
    stand_in("figure2", "import os; os._exit(1)")
    assert main(["reproduce", "2"]) == 1
    assert "07_figure2.ipynb lost its kernel" in capsys.readouterr().err


def test_a_run_leaves_no_event_loop_open(stand_in, recwarn):
    stand_in("figure1", "1 / seed")
    assert main(["reproduce", "1", "--out", "out"]) == 1
    gc.collect()
    assert not [warning for warning in recwarn if "unclosed event loop" in str(warning.message)]


def test_notebooks_run_side_by_side_and_the_report_waits_for_their_runs(monkeypatch, capsys):
    together, ended = threading.Barrier(len(reproduce.SIMULATING), timeout=60), []

    def execute(path, copy, own, stderr, kernels):
        if path.stem in reproduce.SIMULATING:
            together.wait()
            stderr.write("\rSimulating 60 runs:  45%|####  | 00:04<00:05\r   \rA note\n")
            time.sleep(0.3)
        ended.append(path.stem)

    monkeypatch.setattr(notebooks, "execute", execute)
    assert main(["reproduce"]) == 0
    assert set(ended[: ended.index(reproduce.REPORT)]) >= set(reproduce.SIMULATING)
    assert capsys.readouterr().err == "A note\n" * 4


@pytest.fixture
def saving(monkeypatch):
    """Notebooks that only save their figures, and then fail if the seed is 1."""

    def execute(path, copy, own, *_):
        for name in reproduce.NOTEBOOKS[path.stem]:
            save_figure(go.Figure(layout_title=name), TABLE, name, own["out"])
        if own["seed"] == 1:
            raise notebooks.NotebookFailed("a claim failed")

    monkeypatch.setattr(notebooks, "execute", execute)


@pytest.mark.parametrize(("words", "status"), [(["1", "2", "4"], 0), (["4", "--seed", "1"], 1)])
def test_one_start_of_the_browser_draws_all_that_was_saved(saving, monkeypatch, words, status):
    starts = []

    def images(figures):
        starts.append([figure["layout"]["title"]["text"] for figure in figures])
        return [bytes(33) + title.encode() for title in starts[-1]]

    monkeypatch.setattr(export, "images", images)
    assert main(["reproduce", *words, "--out", "."]) == status
    (drawn,) = starts
    assert sorted(drawn) == sorted(path.stem for path in Path().glob("*.csv"))
    assert all(Path(f"{name}.png").read_bytes().endswith(name.encode()) for name in drawn)
    save_figure(go.Figure(layout_title="by hand"), TABLE, "figure1", ".")
    assert starts[1:] == [["by hand"]]


def test_an_error_in_the_browser_reaches_the_user(saving, monkeypatch, capsys):
    def fail(orders, cancel_on_error=False, **options):
        error = kaleido.errors.KaleidoError(525, "no such trace")
        if cancel_on_error:
            raise error
        return (error,)

    monkeypatch.setattr(kaleido, "write_fig_from_object_sync", fail)
    with pytest.raises(RuntimeError, match="no such trace"):
        save_figure(FIGURE, TABLE, "figure1", ".")
    assert main(["reproduce", "2"]) == 1
    assert "no such trace" in capsys.readouterr().err


def test_the_default_is_every_figure_at_the_papers_scale(passed):
    assert main(["reproduce", "--scheduler", "tcp://127.0.0.1:1", "-p", "draws", "3"]) == 0
    written = {figure for name in passed for figure in reproduce.NOTEBOOKS[name]}
    assert written == {f"figure{n}" for n in range(1, 10)} | {"replication"}
    own = passed["09_more_types"]
    assert (own["days"], own["runs"], own["draws"]) == (28, 10, 3)
    assert own["scheduler"] == "tcp://127.0.0.1:1"
    assert "draws" not in passed["07_figure2"]


def test_fresh_discards_saved_runs_and_nothing_else(passed):
    Path("out/.work/runs").mkdir(parents=True)
    for name in ("old.fairlib-run", "mine.txt"):
        Path("out/.work/runs", name).touch()
    assert main(["reproduce", "2", "--fresh", "--out", "out"]) == 0
    assert [path.name for path in saved_runs()] == ["mine.txt"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["10"], "Unknown figure"),
        (["replicaton"], "Did you mean 'replication'"),
        (["--days", "0"], "--days must be"),
        (["--runs", "0"], "--runs must be"),
        (["6", "-p", "drws", "3"], "Did you mean 'draws'"),
        (["6", "-p", "draws", "many"], "takes a value like 6"),
        (["-p", "days", "3"], "own options"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(passed, capsys, words, cause):
    assert main(["reproduce", *words]) == 2
    assert cause in capsys.readouterr().err
    assert not passed


@pytest.mark.parametrize("suffix", [".png", ".html", ".csv"])
def test_a_users_file_is_not_overwritten(passed, capsys, suffix):
    mine = Path("figure9" + suffix)
    mine.write_text("mine")
    assert main(["reproduce", "--out", "."]) == 2
    assert "was not written by fairlib" in capsys.readouterr().err
    assert (mine.read_text(), passed) == ("mine", {})


def test_without_a_browser_an_earlier_png_is_kept():
    committed = Path(__file__).parents[2] / "figures" / "figure1.png"
    shutil.copy(committed, ".")
    save_figure(FIGURE, TABLE, "figure1", ".")
    assert Path("figure1.png").read_bytes() == committed.read_bytes()
    assert pd.read_csv("figure1.csv").y.tolist() == [1, 2]


def test_notebooks_run_in_this_python_whatever_kernel_is_installed(stand_in, monkeypatch):
    other = Path("jupyter/kernels/python3/kernel.json").absolute()
    other.parent.mkdir(parents=True)
    other.write_text('{"argv": ["no-such-python"], "display_name": "Old", "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(other.parents[2]))
    stand_in("figure2", "import sys; open('python', 'w').write(sys.executable)")
    assert main(["reproduce", "2"]) == 0
    assert Path("python").read_text() == sys.executable


def test_a_second_run_into_one_folder_is_told_to_wait(monkeypatch, capsys):
    command, statuses = ["reproduce", "2", "--out", "r"], []
    monkeypatch.setattr(notebooks, "execute", lambda *_: statuses.append(main(command)))
    assert main(command) == 0
    assert statuses == [2]
    assert "Another `fairlib reproduce` is writing to r" in capsys.readouterr().err
