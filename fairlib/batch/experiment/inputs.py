"""Turn an experiment's parameters, as typed on a command line, into teams and methods."""

import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from IPython.core.getipython import get_ipython

from fairlib.errors import InputError, check_choice, check_path, listed
from fairlib.experiments.classic import CLASSIC, classic_team
from fairlib.paper_team import teleoperation
from fairlib.policies.catalogue import method_names, prepare
from fairlib.policies.parts.method import BasePolicy, as_rules
from fairlib.solvers.workload import least_workload
from fairlib.storage import load
from fairlib.team import Team

ON_ARRIVAL = ("SIM-F(PS)", "Shortest queue", "Shortest expected delay", "MinDrift", "Never queue")
USUAL_LOADS = (0.5, 0.65, 0.8)
IN_LINES = ("Fair line", "Shared queue", "Fastest server first", "Generalised c-mu", "MaxWeight")


def refuse_unknown_parameters() -> None:
    """Raise if papermill was given a name that the first cell does not set. It would only warn."""
    shell = get_ipython()
    cells = shell.user_ns["In"][1:3] if shell else []
    if len(cells) == 2 and cells[1].startswith("# Parameters"):
        known, given = (re.findall(r"(?m)^([a-z]\w*) =", cell) for cell in cells)
        for name in given:
            check_choice("parameter", name, known)


def read_team(source: str, read_table: Callable[[Path], Team]) -> Team:
    """Return the team that `source` names.

    Parameters
    ----------
    source : str
        A classic system's letter, "paper", the .json file of a saved team, or a table's file.
    read_table : function
        Reads a table, as `fairplan.read_table` does.
    """
    if source in CLASSIC:
        return classic_team(source)
    if source == "paper":
        return teleoperation(100_000)
    path = check_path("team", source)
    if not path.is_file():
        raise InputError(
            f"The team '{source}' is no file in {Path.cwd()}. Give the path of a table (CSV or "
            f"xlsx) or of a saved team (.json), or one of {listed([*CLASSIC, 'paper'])}."
        )
    if path.suffix.lower() != ".json":
        return read_table(path)
    if not isinstance(saved := load(path), Team):
        raise InputError(f"{path} holds a {type(saved).__name__}. Save a team with fl.save(team).")
    return saved


def at_loads(team: Team, loads: Any) -> dict[float, Team]:
    """Return the team at each load, with all its demand scaled alike.

    Parameters
    ----------
    team : Team
    loads : list, number, str or None
        Values of PS's optimum, as shares of time; in text, with commas between them. "own" is the
        team's own demand. None is 0.5, 0.65 and 0.8, with the team's own in place of the nearest.
    """
    if not (own := least_workload(team)):
        raise InputError("This team has no demand. Give each type's tasks per day.")
    if loads is None:
        nearest = min(USUAL_LOADS, key=lambda load: abs(load - own))
        loads = ["own" if load == nearest and own < 1 else load for load in USUAL_LOADS]
    teams = {}
    for item in _items("loads", loads):
        try:
            wanted = own if item == "own" else float(item)
        except ValueError:
            wanted = 0
        if item == "own" and own >= 1:
            raise InputError(
                f"The team's own demand is a load of {own:.2f}, which no policy can serve. Give "
                "loads below 1, such as 0.6,0.8."
            )
        if not 0 < wanted < 1:
            raise InputError(
                f"A load is a number between 0 and 1, or 'own', not '{item}'. Separate several "
                "with commas, as in 0.6,0.8."
            )
        teams[float(f"{wanted:.3g}") if item == "own" else wanted] = team.scaled(wanted / own)
    return dict(sorted(teams.items()))


def read_policy(address: str) -> dict[str, Any]:
    """Run the Python file of "file.py:name", and return its function or policy by its label."""
    file, _, name = str(address).rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(
            f"Give the policy as file.py:name, such as mine.py:choose, not '{address}'."
        )
    if not (path := check_path("policy", file)).is_file():
        raise InputError(f"The policy's file '{file}' is not in {Path.cwd()}. Give its path.")
    module = _run_file(path)
    offered = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, BasePolicy)
        or (
            callable(value) and (key == name or getattr(value, "__module__", "") == module.__name__)
        )
    }
    if not offered:
        raise InputError(f"{file} has no function or policy. Define '{name}' in it.")
    policy = offered[check_choice(f"name in {file},", name, offered)]
    return {getattr(policy, "name", None) or name: policy}


def keeps_lines(team: Team, method: Any) -> bool:
    """Return whether a method keeps shared lines, rather than assigning on arrival."""
    if isinstance(method, str):
        return method in method_names(line=True)
    return bool(prepare(team, method, as_rules("paper")).in_lines)


def read_methods(names: Any, own: dict[str, Any], team: Team) -> dict[str, Any]:
    """Return the policy in `own` and then the named rivals, by label.

    `names` is a list, or text with commas. None stands for five rules of the policy's own kind.
    """
    if names is None:
        names = IN_LINES if any(keeps_lines(team, mine) for mine in own.values()) else ON_ARRIVAL
    rivals = [check_choice("method", name, method_names()) for name in _items("methods", names)]
    if twice := set(own) & set(rivals):
        raise InputError(f"Your policy has the name of the rival {listed(twice)}. Rename it.")
    return own | {rival: rival for rival in rivals}


def _items(name: str, value: Any) -> list[str]:
    """Split a list, which `papermill -p` passes as text."""
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    if items := [item for part in parts if (item := str(part).strip(" []'\""))]:
        return items
    raise InputError(f"{name} is empty. Give at least one, or leave the parameter out.")


def _run_file(path: Path) -> ModuleType:
    module = ModuleType(f"own_policy_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import its neighbours, as a script can
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(
            f"{path} failed{where}, with {type(error).__name__}: {error}. Mend it, and run again."
        ) from None
    return module
