"""The conventions of docs/contributor/book.md, held against every saved notebook."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

from fairlib.batch.notebooks import defaults
from fairlib.plots.widgets import PLOTLY, STILL

NOTEBOOKS = sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb"))
WITHOUT_EXERCISES = {0, 7, 8, 9, 10, 11, 21}  # the index, and the experiments


@pytest.fixture(scope="module", params=NOTEBOOKS, ids=lambda path: path.stem)
def chapter(request):
    notebook = nbformat.read(request.param, 4)
    notebook.number = int(request.param.name[:2])
    return notebook


def code_cells(chapter):
    return [cell for cell in chapter.cells if cell.cell_type == "code"]


def is_folded(cell):
    return bool({"hide-cell", "remove-input"} & {*cell.metadata.get("tags", [])})


def is_check(statement):
    if isinstance(statement, ast.If | ast.For):
        return all(map(is_check, statement.body))
    return ast.unparse(statement).startswith(("assert ", "scale.expect(", "remark("))


def test_papermill_sees_every_parameter(chapter):
    (cell,) = [cell for cell in chapter.cells if "parameters" in cell.metadata.get("tags", [])]
    names = [statement.targets[0].id for statement in ast.parse(cell.source).body]
    assert list(defaults(NOTEBOOKS[chapter.number])) == names


def test_remarks_are_asserted_at_the_defaults(chapter):
    for cell in code_cells(chapter):
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "ex.remarks":
                parameters = defaults(NOTEBOOKS[chapter.number])
                (condition,) = [*node.args, *(keyword.value for keyword in node.keywords)]
                assert eval(ast.unparse(condition), parameters), cell.source


def test_every_plot_and_widget_is_saved_with_a_picture(chapter):
    for cell in code_cells(chapter):
        bundles = [output.get("data", {}) for output in cell.outputs]
        assert all("image/png" in bundle for bundle in bundles if PLOTLY in bundle), cell.source
        assert not any("widget-view" in kind for bundle in bundles for kind in bundle), cell.source
        if any(bundle.get("text/plain") == STILL for bundle in bundles):
            assert any(PLOTLY in bundle for bundle in bundles), cell.source


def test_it_is_saved_as_run_and_without_a_warning(chapter):
    for cell in code_cells(chapter):
        assert cell.execution_count, cell.source
        assert all(output.get("name") != "stderr" for output in cell.outputs), cell.source


def test_a_cell_is_folded_in_both_jupyterlab_and_the_site(chapter):
    for cell in code_cells(chapter):
        in_jupyterlab = cell.metadata.get("jupyter", {}).get("source_hidden", False)
        assert in_jupyterlab == is_folded(cell), cell.source


def test_a_cell_that_only_checks_is_folded(chapter):
    for cell in code_cells(chapter):
        if all(map(is_check, ast.parse(cell.source).body)):
            assert is_folded(cell), cell.source


def test_each_exercise_has_a_folded_solution_that_is_checked(chapter):
    prose = "\n".join(cell.source for cell in chapter.cells if cell.cell_type == "markdown")
    asked = dict(re.findall(r"\*\*Exercise (\d+\.\d) \((by hand|in code)\)\.\*\*", prose))
    assert list(asked) == [f"{chapter.number}.{k + 1}" for k in range(prose.count("**Exercise"))]
    if chapter.number not in WITHOUT_EXERCISES:
        assert len(asked) in (2, 3) and set(asked.values()) == {"by hand", "in code"}

    fold = r"(?s)<details>\n<summary>Solution (\S+)</summary>\n\n.+?\n\n</details>"
    assert re.findall(fold, prose.partition("### Solutions")[2]) == list(asked)

    solved = [cell for cell in code_cells(chapter) if cell.source.startswith("# Solution")]
    assert [cell.source.splitlines()[0] for cell in solved] == [
        f"# Solution {number}, in code" for number in asked
    ]
    for cell in solved:
        assert is_folded(cell) and cell.metadata.jupyter.get("outputs_hidden"), cell.source
        assert any(map(is_check, ast.walk(ast.parse(cell.source)))), cell.source


def test_a_notebook_stays_small(chapter):
    assert NOTEBOOKS[chapter.number].stat().st_size < 1_500_000


def test_the_paper_fits_a_hundred_lines():
    shown = [cell for cell in code_cells(nbformat.read(NOTEBOOKS[22], 4)) if not is_folded(cell)]
    assert sum(bool(line) for cell in shown for line in cell.source.splitlines()) <= 100
