"""The explorer and the upload in JupyterLab, and an exported figure, in a real browser."""

import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import fairlib as fl
from fairlib import plots
from fairlib.batch.figures import refuse_to_overwrite, save_figure
from fairlib.files import packaged
from fairlib.plots.widgets import STILL
from fairplan import example_centre

pytestmark = pytest.mark.browser
PATIENCE_MS = 180_000


@pytest.fixture
def page():
    names = ("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as driver:
        path = next(filter(None, map(shutil.which, names)), None)
        yield driver.chromium.launch(executable_path=path).new_page(
            viewport={"width": 1400, "height": 1600}
        )


@pytest.fixture
def running(request, tmp_path, page):
    """The page, after Run All Cells in the notebook that the test names."""
    with in_jupyterlab(request.param, tmp_path, page):
        page.locator(".lm-MenuBar").get_by_text("Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        yield page


@contextmanager
def in_jupyterlab(notebook, tmp_path, page):
    shutil.copy(packaged("notebooks") / notebook, tmp_path)
    folders = ("RUNTIME_DIR", "CONFIG_DIR", "LAB_WORKSPACES_DIR", "LAB_SETTINGS_DIR")
    own = {f"JUPYTER_{name}".replace("_LAB", "LAB"): str(tmp_path / name) for name in folders}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--LabApp.news_url=None"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | own) as server:
        try:
            while not any((tmp_path / "RUNTIME_DIR").glob("jpserver-*-open.html")):
                assert server.poll() is None
                time.sleep(0.2)
            (details,) = (tmp_path / "RUNTIME_DIR").glob("jpserver-*.json")
            details = json.loads(details.read_text())
            open_notebook(page, f"{details['url']}lab/tree/{notebook}?token={details['token']}")
            yield
        finally:
            server.terminate()


def open_notebook(page, address):
    page.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    page.goto(address)
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()


@pytest.mark.parametrize("running", ["17_replay.ipynb"], indirect=True)
def test_an_upload_in_jupyterlab_is_advised_on(running, tmp_path):
    calls = example_centre(days=4)
    calls.to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "year.csv").write_bytes(b"x" * 11_800_000)
    running.locator(".widget-upload").wait_for(state="attached")
    view = running.locator(".jp-OutputArea:has(.widget-upload)")
    for name, said in (("year.csv", "fairplan year.csv"), ("mine.csv", "Advice for 'mine.csv'")):
        with running.expect_file_chooser() as chooser:
            running.locator(".widget-upload").click()
        chooser.value.set_files(tmp_path / name)
        expect(view).to_contain_text(said)
    expect(view.locator(".fairlib-view")).to_have_count(1)  # it is in outputs that are saved
    expect(view).to_contain_text(f"{len(calls.dropna()):,} tasks")
    with running.expect_download() as download:
        running.get_by_role("link", name="Save the report").click()
    assert b"arrivals on 4 days" in zipfile.ZipFile(download.value.path()).read("report.html")


@pytest.mark.parametrize("running", ["12_explorer.ipynb"], indirect=True)
def test_moving_a_control_in_jupyterlab_changes_the_output(running):
    page = running
    page.set_viewport_size({"width": 1280, "height": 800})
    view = page.locator(".jp-OutputArea:has(.widget-slider)")
    expect(view).to_contain_text("Simulated, 4 runs")
    expect(page.locator(".js-plotly-plot")).to_have_count(1)  # the saved picture is gone
    expect(page.get_by_text(STILL)).to_have_count(0)
    view.evaluate("view => view.scrollIntoView()")
    expect(view.locator(".widget-slider").first).to_be_in_viewport()
    expect(view.locator(".js-plotly-plot")).to_be_in_viewport(ratio=1)

    page.locator(".widget-dropdown select").first.select_option("1")
    expect(view).to_contain_text("worst workload 0.7772")
    expect(view.locator(".js-plotly-plot")).to_contain_text("B16, busy 78%")

    page.locator(".noUi-handle").first.press("End")
    expect(view).to_contain_text("No routing can serve this demand")

    with page.expect_response(
        lambda reply: reply.request.method == "PUT" and ".ipynb" in reply.url
    ):
        page.keyboard.press("Control+s")
    page.locator(".lm-MenuBar").get_by_text("Kernel", exact=True).click()
    page.get_by_text("Shut Down Kernel", exact=True).click()
    page.get_by_text("No Kernel | Unknown").wait_for()
    page.reload()
    saved = page.locator(".jp-OutputArea:has(.fairlib-view)")
    expect(saved).to_contain_text("No routing can serve this demand")
    expect(saved.locator(".js-plotly-plot, .plot-img").locator("visible=true")).to_have_count(1)
    expect(saved.get_by_text("model not found")).to_have_css("font-size", "0px")


def test_saved_pictures_fit_and_sliders_move_without_running_a_cell(tmp_path, page):
    page.set_viewport_size({"width": 1280, "height": 4000})
    with in_jupyterlab("03_equal_speeds.ipynb", tmp_path, page):
        picture = page.locator(".plot-img").nth(1)
        expect(picture).to_be_visible()
        assert picture.evaluate("img => img.naturalWidth <= img.parentElement.clientWidth")
        picture.hover(force=True)
        rail = page.locator(".slider-rail-touch-rect").first
        rail.click(position={"x": rail.bounding_box()["width"] / 3, "y": 8}, force=True)
        expect(page.locator(".js-plotly-plot:has(.slider-group)")).to_contain_text("i2, busy 60%")


def test_an_exported_figure_has_a_png_and_draws_offline(tmp_path, page):
    plan = fl.solve_workload(fl.teleoperation())
    save_figure(plots.graph(plan), plan.routing, "figure1", tmp_path)
    assert (tmp_path / "figure1.png").read_bytes().startswith(b"\x89PNG")
    refuse_to_overwrite(tmp_path, "figure1")  # all three files are recognised as ours
    page.context.set_offline(True)
    page.goto((tmp_path / "figure1.html").as_uri())
    expect(page.locator("#figure")).to_contain_text("B16, busy 78%")
