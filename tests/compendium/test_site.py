"""The site that `make book` built, in a real browser with no network."""

import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

import fairlib as fl
import fairplan
from book.cells import for_the_site
from fairlib import experiments, plots, toolkit
from fairlib.batch.refresh import WIDGET
from fairlib.plots.widgets import PLOTLY

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[2]
SITE = ROOT / "book/_build/html"
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
MANUAL = [page for page in ROOT.glob("docs/**/*.md") if ".ipynb_checkpoints" not in page.parts]
SOURCES = [*NOTEBOOKS, *sorted(MANUAL)]
PAGES = [path.relative_to(ROOT).with_suffix(".html").as_posix() for path in SOURCES]
PACKAGES = [fl, experiments, plots, toolkit, fairplan]
REFERENCES = [f"reference/{module.__name__}.html" for module in PACKAGES]
PHONE = {"width": 390, "height": 844}
WIDTHS = [PHONE["width"], 1280]
PATIENCE_MS = 120_000
FRAME = "plot => plot.lastElementChild._fullLayout._currentFrame ?? null"
CUT_OFF = """formulas => formulas
    .filter(f => f.querySelector("mjx-math").offsetWidth > f.clientWidth).map(f => f.textContent)"""
PLOTS_FIT = """[...document.querySelectorAll(".js-plotly-plot")]
    .every(plot => plot.getBoundingClientRect().right <= innerWidth)"""


@pytest.fixture(scope="module")
def browser():
    assert SITE.exists(), "Run make book first."
    names = ("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as driver:
        path = next(filter(None, map(shutil.which, names)), None)
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=PHONE, offline=True) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


def visit(page, name):
    faults = []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.goto(f"{SITE.as_uri()}/{name}")
    return faults


def saved_plots(name):
    notebook = (ROOT / name).with_suffix(".ipynb")
    cells = nbformat.read(notebook, 4).cells if notebook.exists() else []
    return sum(PLOTLY in out.get("data", {}) for cell in cells for out in cell.get("outputs", []))


@pytest.mark.parametrize("name", PAGES + REFERENCES)
def test_a_page_draws_its_plots_and_maths_and_fits_a_phone(page, name):
    faults = visit(page, name)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    expect(page.locator(".js-plotly-plot")).to_have_count(saved_plots(name), timeout=PATIENCE_MS)
    expect(page.locator(".math:not(:has(mjx-container))")).to_have_count(0, timeout=PATIENCE_MS)
    assert page.locator("mjx-merror").count() == 0
    assert page.locator("div.math").evaluate_all(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.wait_for_function(PLOTS_FIT)
    assert faults == []


def test_the_contents_hold_every_page_and_end_with_the_closing_one(page):
    visit(page, "notebooks/00_index.html")
    links = page.locator(".bd-links a").evaluate_all("links => links.map(a => a.href)")
    listed = [link.removeprefix(f"{SITE.as_uri()}/").rstrip("#") for link in links]
    assert set(PAGES + REFERENCES) <= set(listed)
    assert listed[-1] == "docs/compendium/where-this-sits.html"


def test_the_contents_open_on_a_phone(page):
    visit(page, "notebooks/00_index.html")
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-links").get_by_text("12. Explorer").click()
    expect(page.locator("article h1")).to_contain_text("12. Explorer", timeout=PATIENCE_MS)


def test_a_plot_answers_the_pointer(page):
    visit(page, "notebooks/05_approximation_bound.html")
    page.locator(".js-plotly-plot").first.wait_for()
    page.wait_for_function(PLOTS_FIT)
    page.locator(".barlayer .point").nth(2).hover(force=True)
    expect(page.locator(".hoverlayer").first).to_contain_text("PT's optimum", timeout=PATIENCE_MS)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(
    ("chapter", "moves", "then"),
    [
        ("02_nonconvexity", [0, 0], "0.25"),  # a contour that only the quickest team has
        ("03_equal_speeds", [1, 0], "i2, busy 35%"),
        ("04_bottlenecks", [1], "No routing can serve"),
        ("20_price_of_fairness", [0], "at a share of 0%"),
    ],
)
def test_sliders_move_the_picture(page, width, chapter, moves, then):
    page.set_viewport_size({"width": width, "height": 800})
    faults = visit(page, f"notebooks/{chapter}.html")
    plot = page.locator(".plot:has(.slider-group)")
    plot.locator(".slider-group").first.wait_for()
    page.wait_for_function(PLOTS_FIT)
    words = plot.locator(".contourlabels, .scatterlayer, .annotation").filter(has_text=then)
    assert words.count() == 0
    for k, end in enumerate(moves):
        rail = plot.locator(".slider-rail-touch-rect").nth(k)
        before = plot.evaluate(FRAME)
        x = 5 + end * (rail.bounding_box()["width"] - 10)
        rail.click(position={"x": x, "y": 8}, force=True)
        page.wait_for_function(
            f"([plot, old]) => ({FRAME})(plot) != old", arg=[plot.element_handle(), before]
        )
    expect(words.first).to_be_attached(timeout=PATIENCE_MS)
    assert faults == []


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("chapter", ["07_figure2", "18_best_possible", "20_price_of_fairness"])
def test_panels_stack_on_a_phone_only(page, chapter, width):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, f"notebooks/{chapter}.html")
    plot = page.locator(".js-plotly-plot:has(.subplot.x2y2)").first
    page.wait_for_function(PLOTS_FIT)
    left, scale = plot.evaluate(
        "p => [p.layout.xaxis2.domain[0], p.getBoundingClientRect().width / p.layout.width]"
    )
    assert (left == 0) == (width == PHONE["width"]) and scale > 0.85


@pytest.mark.parametrize("width", [*WIDTHS, 950])
def test_search_finds_a_chapter(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, "notebooks/00_index.html")
    page.locator(".search-button__button:visible").first.click()
    page.locator("input[type=search]:visible").fill("Khinchine")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("1. The model", timeout=PATIENCE_MS)


@pytest.mark.parametrize("module", PACKAGES, ids=lambda m: m.__name__)
def test_the_reference_has_every_public_name(module):
    reference = "".join(page.read_text("utf-8") for page in SITE.glob("reference/*.html"))
    for name in module.__all__:
        assert any(f'id="{home}.{name}"' in reference for home in (module.__name__, "fairplan"))


def test_each_broken_link_fails_the_build_and_is_named(tmp_path):
    broken = ["gone.md", "../../figures/gone.csv", "../README.md#gone-there", "#gone-here"]
    sound = ["../../data/", "../../figures/", "../../LICENSE", "../../README.md#read-me"]
    pages = {
        "README.md": "# Read me",
        "data/README.md": "# Data",
        "docs/README.md": "# Manual",
        "figures/a.csv": "",
        "LICENSE": "",
        "docs/.ipynb_checkpoints/README-checkpoint.md": "# Left by JupyterLab\n[a](nowhere.md)",
    }
    pages["docs/compendium/where-this-sits.md"] = "# End\n" + " ".join(
        f"[a]({to})" for to in broken + sound
    )
    opening = nbformat.read(NOTEBOOKS[0], 4)
    opening.cells = [nbformat.v4.new_markdown_cell("# Opening")]
    pages["notebooks/00_index.ipynb"] = nbformat.writes(opening)
    for name, text in pages.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")

    command = [ROOT / "book/.venv/bin/python", "-m", "book", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    warnings = [line for line in built.stderr.splitlines() if "WARNING" in line]
    assert built.returncode == 1
    assert len(warnings) == len(broken) and all("gone" in line for line in warnings), warnings


def test_a_widget_saved_by_jupyterlab_keeps_its_picture_and_its_tables():
    bundles = [
        {WIDGET: {"model_id": "gone"}, "text/plain": "words"},
        {PLOTLY: {"data": [], "layout": {}}, "image/png": ""},
        {"text/html": "<table></table>"},
    ]
    outputs = [nbformat.v4.new_output("display_data", bundle) for bundle in bundles]
    saved = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])
    words, picture, table = for_the_site(saved).cells[0].outputs
    assert words.data == {"text/plain": "words"}
    assert 'class="plot"' in picture.data["text/html"]
    assert table.data == {"text/html": "<table></table>"}
