from types import SimpleNamespace

from fairlib import progress


def test_a_bar_appears_during_a_long_first_step(monkeypatch, capsys):
    monkeypatch.delenv("FAIRLIB_PROGRESS")
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.01)
    with progress.progress_bar(5, "Compiling", None) as bar:
        bar._timer.join()
    assert "Compiling:   0%" in capsys.readouterr().err


def test_short_work_shows_nothing(monkeypatch, capsys):
    monkeypatch.delenv("FAIRLIB_PROGRESS")
    with progress.progress_bar(5, "Quick", None) as bar:
        pass
    bar._timer.join()
    assert capsys.readouterr().err == ""


def test_in_a_notebook_a_bar_has_an_output_of_its_own_and_empties_it(monkeypatch, capsys):
    shown = []

    def display(bundle, **options):
        shown.append(bundle)
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(parent_header={"content": {"allow_stdin": True}})
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    monkeypatch.setattr("IPython.display.display", display)
    with progress.progress_bar(5, "Solving", True):
        pass
    assert "Solving:   0%" in shown[0]["text/plain"] and shown[-1] == {}
    assert capsys.readouterr().err == ""
