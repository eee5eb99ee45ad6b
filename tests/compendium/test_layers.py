"""The order of imports in docs/architecture.md."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import fairlib as fl
from fairlib import toolkit
from fairlib.plots import style

ROOT = Path(fl.__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("fairlib", "fairplan")
    for path in (ROOT / package).rglob("*.py")
}
# A room imports from itself and from those before it.
BASICS = ["_moved_modules", "_moved", "errors", "files", "progress", "commands", "tables"]
MODEL = ["compiling", "team", "queueing", "schedule", "patience", "toolkit"]
CORE = [
    *BASICS,
    *MODEL,
    "solvers",
    "policies",
    "simulation",
    "tuning",
    "bounds",
    "live",
    "storage",
    "gym",
]
PAPER = ["paper_team", "experiments", "plots", "batch", "cli", "__main__"]
READING = ["cells", "tables", "logs", "service_tables", "examples"]
ADVISING = ["wording", "estimation", "replays", "advice", "report", "command", "__main__"]
ROOMS = {"fairlib": CORE + PAPER, "fairplan": READING + ADVISING}
PUBLIC = {
    f"{module.__name__}.{name}" for module in (fl, toolkit, style) for name in module.__all__
} | {"fairlib.__version__"}
# Released names that call upwards, as (where, what it imports). Add none.
EXCEPTIONS = {
    ("fairlib._moved", "fairplan"),  # fl.advise and the planner's other names
    ("fairlib.solvers.wait", "fairlib.plots"),  # Frontier.plot
    ("fairlib.solvers.wait", "plotly.graph_objects"),
    ("fairlib.live.dispatcher", "fairlib.storage"),  # Dispatcher(path)
    ("fairplan.logs.log", "fairplan.estimation.team_estimate"),  # Log.team and Log.estimate
    ("fairplan.advice.advice", "fairplan.report.outputs"),  # Advice.write
    ("fairplan.advice.advice", "fairplan.report.summary"),  # printing an Advice
}
MOST_FILES = 14


def imports(path):
    """Yield (module, dotted name) of everything imported, at any depth of the file."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in FILES else node.module, name


def may_import(importer, name):
    package, room, *_ = [*importer.split("."), None]
    other_package, other_room, *_ = [*name.split("."), None]
    if other_package == "plotly":
        return room in ("plots", "report")
    if other_package not in ROOMS or room is None or name == "fairlib.__version__":
        return True
    if other_package != package:
        return name in PUBLIC
    rooms = ROOMS[package]
    return other_room in rooms[: rooms.index(room) + 1]


def test_no_import_runs_against_the_order_but_the_listed_ones():
    against = {
        (importer, module)
        for importer, path in FILES.items()
        for module, name in imports(path)
        if not may_import(importer, name)
    }
    assert against == EXCEPTIONS


def test_there_is_no_import_circle():
    needs = {
        importer: {module for module, _ in imports(path) if (importer, module) not in EXCEPTIONS}
        for importer, path in FILES.items()
    }
    assert set(graphlib.TopologicalSorter(needs).static_order()) >= set(FILES)


def test_a_folder_holds_about_a_dozen_files():
    rooms = Counter(path.parent for path in FILES.values() if not path.name.startswith("_"))
    assert {room.name: files for room, files in rooms.items() if files > MOST_FILES} == {}


def test_what_the_planner_may_import_is_documented():
    reference = (ROOT / "docs/compendium/api.md").read_text("utf-8")
    names = {name.rpartition(".")[2] for name in PUBLIC} - {"__version__"}
    assert [name for name in names if f"`{name}" not in reference] == []


@pytest.mark.parametrize(
    ("importer", "name"),
    [
        ("fairlib.simulation.run", "fairlib.tuning.tune.tune"),
        ("fairlib.storage", "fairlib.paper_team"),
        ("fairlib.plots.curves", "fairplan.Advice"),
        ("fairlib.team", "fairlib.simulate"),
        ("fairplan.report.charts", "fairlib.plots.curves"),
        ("fairplan.replays.scenario", "fairlib.simulation.events.state"),
        ("fairplan.cells.durations", "fairplan.tables.sheets"),
    ],
)
def test_the_order_forbids(importer, name):
    assert not may_import(importer, name)


def test_an_old_path_gives_the_very_same_thing():
    from fairlib.inputs import Estimate, log
    from fairlib.planning.replay.result import replay

    import fairplan
    from fairplan.logs import log as new

    assert log is new and log.__spec__.name == "fairplan.logs.log"
    assert replay is fl.replay is fairplan.replay
    assert Estimate is fl.inputs.Estimate is fairplan.Estimate


@pytest.mark.parametrize("package", ROOMS)
def test_importing_a_package_loads_nothing_heavy(package):
    script = f"import sys, {package}; print({{'numpy', 'pandas', 'numba'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
