import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest

import fairlib as fl
from fairlib import experiments as ex
from fairlib import plots
from fairlib.bounds import solve
from fairlib.tuning import tune as tuning

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in PAGES if ".ipynb_checkpoints" not in page.parts]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def prose(path):
    if path.suffix == ".md":
        return path.read_text("utf-8")
    return "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")


def examples(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", prose(page))


def name_of(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name_of)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, short_tuning):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tuning, "GENERATIONS", 20)
    monkeypatch.setattr(solve, "STATES_A_SECOND", 5_000)
    names = {}
    for number, example in enumerate(examples(page), 1):
        exec(compile(example, f"{page.name}, example {number}", "exec"), names)
    assert names["fl"] is fl


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([\w-]+))?\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(linked))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_index_links_every_notebook_and_each_links_the_next():
    for notebook, following in pairwise(NOTEBOOKS):
        assert f"({following.name})" in prose(NOTEBOOKS[0])
        assert f"({following.name})" in prose(notebook)


def test_the_manuals_index_lists_every_page():
    index = ROOT / "docs/README.md"
    assert [p.name for p in PAGES[1:] if p != index and f"{p.name})" not in prose(index)] == []


def test_the_reference_has_every_public_name_and_no_page_an_unknown_one():
    reference = prose(ROOT / "docs/compendium/api.md")
    assert [name for name in fl.__all__ if not re.search(rf"`{name}\b", reference)] == []
    modules = {"fl": fl, "ex": ex, "plots": plots}
    for page in PAGES + NOTEBOOKS:
        for module, name in re.findall(r"`(fl|ex|plots)\.(\w+)", prose(page)):
            assert hasattr(modules[module], name), f"{page.name}: {module}.{name}"
