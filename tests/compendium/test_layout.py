import ast
import io
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import fairlib as fl
from fairplan import example_log

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_conda_environment_has_the_packages_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    conda = {line.removeprefix("python-").replace("_", "-") for line in listed[:-1]}
    needed = {line.removeprefix("python-") for line in PROJECT["dependencies"]}
    needed |= set(PROJECT["optional-dependencies"]["gym"])  # chapter 23 imports it
    assert conda == needed | {"python" + PROJECT["requires-python"], "pip"}
    assert listed[-1] == {"pip": ["-e ."]}


def test_every_imported_package_is_declared():
    imported = set()
    for path in [*ROOT.glob("fairlib/**/*.py"), *ROOT.glob("fairplan/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    extras = PROJECT["optional-dependencies"]
    wanted = PROJECT["dependencies"] + extras["cluster"] + extras["gym"]
    declared, providers = {Requirement(line).name for line in wanted}, packages_distributions()
    outside = imported - sys.stdlib_module_names - {"fairlib", "fairplan"}
    assert {m for m in outside if not declared & set(map(canonicalize_name, providers[m]))} == set()


def test_the_lock_file_meets_every_requirement():
    lines = (ROOT / "requirements.lock").read_text("utf-8").splitlines()
    pins = [line.split(" ")[0].split("==") for line in lines if "==" in line]
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions or wanted.name == "fairlib", wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == fl.__version__


def test_the_example_log_is_what_its_generator_gives():
    assert pd.read_csv(ROOT / "data/example_log.csv", dtype=str).equals(example_log().astype(str))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git checkout")
@pytest.mark.parametrize("figure", [2, 4, 5, 6, 7, 8, 9])
def test_committed_figures_are_at_the_papers_scale(figure):
    # From git, since a user's own run may have replaced the files.
    committed = subprocess.check_output(
        ["git", "show", f"HEAD:figures/figure{figure}.csv"], cwd=ROOT
    )
    table = pd.read_csv(io.BytesIO(committed))
    assert (table[["days", "runs", "seed"]] == [28, 10, 0]).all(axis=None)
