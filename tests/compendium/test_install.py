"""Install as a user would, outside the checkout. FAIRLIB_TEST_PYTHON picks another Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from uv import find_uv_bin

import fairlib as fl

ROOT = Path(__file__).parents[2]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_reproduces_a_figure_and_plans(tmp_path, source):
    def run(*words):
        return subprocess.check_output([str(word) for word in words], cwd=tmp_path, text=True)

    uv, scripts = (find_uv_bin(), "--system-certs", "-q"), tmp_path / "env" / "bin"
    if source == "wheel":
        run(*uv, "build", "--out-dir", "dist", ROOT)  # by way of the source archive
        (package,) = tmp_path.glob("dist/*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    run(*uv, "venv", "--python", os.environ.get("FAIRLIB_TEST_PYTHON", sys.executable), "env")
    install = (*uv, "pip", "install", "--python", scripts / "python")
    if source == "wheel":
        run(*install, "--constraints", ROOT / "requirements.lock", package)
    else:  # the oldest versions that pyproject.toml allows
        run(*install, "--resolution", "lowest-direct", "-r", ROOT / "pyproject.toml", package)

    run(scripts / "fairlib", "reproduce", "2", "--days", "0.2", "--runs", "2")
    assert len(pd.read_csv(tmp_path / "figures/figure2.csv")) == 168
    assert (tmp_path / "figures/figure2.png").exists() or not shutil.which("chromium")
    where = "from fairlib.files import packaged; print(packaged('data'))"
    data = Path(run(scripts / "python", "-c", where).strip())
    assert data.is_relative_to(tmp_path)
    run(scripts / "fairplan", data / "example_log.csv")
    assert "Routing and staffing" in (tmp_path / "example_log-plan/report.html").read_text("utf-8")
    if source == "wheel":
        assert_mypy_sees_the_public_names(tmp_path, scripts / "python")


def assert_mypy_sees_the_public_names(folder, python):
    lines = ["import fairlib as fl", *(f"reveal_type(fl.{name})" for name in fl.__all__)]
    (folder / "program.py").write_text("\n".join([*lines, "fl.solve_wiat"]))
    command = [sys.executable, "-m", "mypy", "--python-executable", python, "program.py"]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert said.count("Revealed type") == len(fl.__all__)
    assert 'Revealed type is "Any"' not in said
    assert 'has no attribute "solve_wiat"' in said
    assert "Found 1 error" in said
