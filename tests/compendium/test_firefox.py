"""The site and the planner's report in Firefox, whose Debian build Playwright cannot drive."""

import shutil
from pathlib import Path

import pytest

import fairplan

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = [pytest.mark.browser, pytest.mark.skipif(not FIREFOX, reason="needs Firefox")]
SITE = Path(__file__).parents[2] / "book/_build/html"
PATIENCE = 60  # seconds
PLOTS_FIT = """const plots = [...document.querySelectorAll(".plot > div")];
    return plots.every(p => p.style.transform.startsWith("scale")
        && p.getBoundingClientRect().right <= innerWidth)"""


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    driver = pytest.importorskip("marionette_driver.marionette", reason="run make test-firefox")
    folder = str(tmp_path_factory.mktemp("firefox"))
    browser = driver.Marionette(
        bin=FIREFOX, headless=True, port=0, workspace=folder, gecko_log=folder
    )
    browser.start_session()
    yield browser
    browser.quit(in_app=False)
    browser.cleanup()


def visit(firefox, page, width, folder):
    """Open a page in a frame, since a window cannot be as narrow as a phone."""
    frame = f'<iframe src="{page.as_uri()}" style="width: {width}px; height: 800px; border: 0">'
    (folder / "frame.html").write_text(f"<!DOCTYPE html>{frame}</iframe>", "utf-8")
    firefox.switch_to_frame()
    firefox.set_window_rect(width=1400, height=1000)
    firefox.navigate((folder / "frame.html").as_uri())
    firefox.switch_to_frame(0)


def wait_for(firefox, script):
    from marionette_driver import Wait

    Wait(firefox, PATIENCE).until(lambda browser: browser.execute_script(script), message=script)


@pytest.mark.parametrize("width", [390, 1280])
def test_a_chapter_draws_fits_searches_and_slides(firefox, width, tmp_path):
    visit(firefox, SITE / "notebooks/20_price_of_fairness.html", width, tmp_path)
    wait_for(firefox, PLOTS_FIT)
    wait_for(firefox, 'return !document.querySelector(".math:not(:has(mjx-container))")')
    assert firefox.execute_script("return document.documentElement.scrollWidth") <= width
    buttons = firefox.find_elements("class name", "search-button__button")
    assert any(button.is_displayed() for button in buttons)

    rail = firefox.find_element("class name", "slider-rail-touch-rect")
    firefox.execute_script(
        'arguments[0].scrollIntoView({block: "center", behavior: "instant"})', [rail]
    )
    firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).click(rail).perform()
    wait_for(firefox, 'return document.querySelector(".plot > div").textContent.includes("of 50%")')


@pytest.mark.parametrize("width", [390, 1280])
def test_the_report_draws_its_figures(firefox, width, tmp_path):
    fairplan.advise(fairplan.read_log(fairplan.example_log(days=3), quiet=True)).write(tmp_path)
    visit(firefox, tmp_path / "report.html", width, tmp_path)
    wait_for(firefox, 'return document.querySelector("#figure-0 .point") !== null')
    assert firefox.execute_script("return document.documentElement.scrollWidth") <= width
