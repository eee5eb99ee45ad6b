"""Record what a release promises: `python tests/release/record.py FOLDER`, on its code."""

import argparse
import ast
import dataclasses
import inspect
import itertools
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import later_rules
import nbformat
import pandas as pd
from fairlib.inputs import example_centre, example_log

import fairlib as fl
from fairlib import cli
from fairlib.batch.notebooks import defaults
from fairlib.files import packaged

PACKAGES = ["fairlib", "fairlib.experiments", "fairlib.inputs", "fairlib.planning", "fairlib.plots"]
PACKAGES += ["fairlib.toolkit", "fairplan"]


def parameters(function):
    """Return [name, kind, default] for each parameter; the default is None if there is none."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in exception's
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def describe(thing):
    if not callable(thing):
        return {"value": repr(thing) if isinstance(thing, tuple) else None}
    members = {}
    if inspect.isclass(thing):
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for name in [*fields, *vars(thing)]:
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                members[name] = parameters(member) if inspect.isfunction(member) else None
    return {"parameters": parameters(thing), "members": members}


def taught_imports(root):
    """Yield (module, name) for each import from fairlib in the docs and notebooks."""
    sources = []
    for page in [root / "README.md", *root.glob("docs/**/*.md")]:
        sources += re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
    for path in root.glob("notebooks/*.ipynb"):
        sources += [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fair"):
            for alias in node.names:
                yield from names_behind(node.module, alias.name)


def names_behind(package, name):
    """Return the name itself, or for a module that exports none, the functions that it defines."""
    thing = getattr(__import__(package, fromlist=[name]), name)
    if not inspect.ismodule(thing) or hasattr(thing, "__all__"):
        return [(package, name)]
    functions = inspect.getmembers(thing, inspect.isfunction)
    own = [n for n, function in functions if function.__module__ == thing.__name__]
    return [(f"{package}.{name}", n) for n in own if not n.startswith("_")]


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(cli.COMMANDS[command][0]).add_arguments(parser)
    return {
        flag: [action.nargs, repr(action.default)]
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def earliest_finish(s):
    return (s.backlog + s.mean).argmin()


def oldest_first(match):
    return match.age - match.mean


def two_shifts(team):
    everyone = [True] * len(team.workers)
    demand = pd.DataFrame([team.rates * 0.8, team.rates * 1.2], columns=team.types)
    present = pd.DataFrame([[False, *everyone[1:]], everyone], columns=team.workers)
    return fl.Schedule(demand, present, interval=3_600)


def live_line_choices(team):
    ticks = itertools.count()
    live = fl.LineDispatcher(team, clock=lambda: float(next(ticks)))
    busy = [live.arrive(k, name) for k, name in enumerate([*team.types] * 5)]
    busy = [worker for worker in busy if worker is not None]
    next_tasks = [live.done(worker) for worker in busy]
    return [*team.workers.get_indexer(busy).tolist(), *(t for t in next_tasks if t is not None)]


def seeded_numbers():
    team = fl.teleoperation(kappa=3)
    methods = {
        name: name for name in ("SIM(PT)", "SIM(PS)", "SIM-F(PT)", "SIM-F(PS)", "GTW", "GWU")
    }
    methods |= {name: name for name in ("Longest idle", "Shared queue")}
    methods["index"] = fl.IndexPolicy(team, 2 / team.means, team.means / 5)
    lines = {"Fair line": "Fair line", "Least busy": "Least busy", "own": fl.Line(oldest_first)}
    lines["seconds"] = fl.FairLine("seconds", weights={team.types[0]: 2})
    some = ["SIM-F(PS)", "GTW", "GWU", "Shared queue", "Fair line"]
    trace = pd.DataFrame({"arrival": range(2_000), "task_type": [*team.types] * 500})
    cases = {
        "lines": (team, lines, {}),
        "patience": (team, some, {"patience": 30, "wrap_up": 0.2}),
        "schedule": (team, some, {"schedule": two_shifts(team)}),
        "trace": (team, some, {"trace": trace}),
        "paper": (team, methods | {"own": earliest_finish}, {}),
        "released": (team, methods, {"rules": "released"}),
        "gamma": (team.replace(scv=0.5), ["GTW"], {}),
        "lognormal": (team.replace(scv=3), ["GTW"], {"service": "lognormal"}),
    }
    small, rivals = later_rules.TEAM, list(fl.RIVALS)
    for name, own, tried in (("rivals", team, rivals), ("found", small, later_rules.found())):
        cases[name] = own, tried, {}
        cases[f"{name} with patience"] = own, tried, {"patience": 30, "wrap_up": 0.1}
        cases[f"{name} in shifts"] = own, tried, {"schedule": two_shifts(own), "patience": 30}
    numbers = later_rules.resumed_choices()
    for case, (own, tried, options) in cases.items():
        runs = fl.sweep(own, tried, days=0.5, runs=2, seed=7, **options).set_index("method")
        for method, rows in runs.groupby("method"):
            headlines = rows[["max_relative_wait", "max_workload", "mean_wait", "tasks"]]
            numbers[f"{case}, {method}"] = headlines.to_numpy(float).ravel().tolist()
    dispatcher = fl.Dispatcher(methods["index"], seed=7)
    chosen = [dispatcher.arrive(name) for name in [*team.types] * 5]
    numbers["dispatcher"] = team.workers.get_indexer(chosen).tolist()
    numbers["live line"] = live_line_choices(team)
    numbers["replay"] = list(fl.replay(fl.read_log(example_centre(), quiet=True), seed=7).figures)
    numbers["random_team"] = fl.random_team(5, 3, seed=7).rates.tolist()
    numbers["generated workers"] = fl.teleoperation(workers=12, seed=7).mean_service.sum().tolist()
    numbers["example_log"] = [int(example_log(2, seed=7)["Handle time (s)"].sum())]
    return numbers


def store(folder):
    def save(items):
        for name, item in items.items():
            fl.save(item, folder / "stored" / f"{name}.json", overwrite=True)

    team = fl.Team([[2.0, None], [2.0, 20.0]], [0.4, 0.02], scv=0.5)
    plan = fl.solve_wait(team)
    tuned = fl.tune(team, effort=0.1)
    stored = team, plan, fl.Routed(plan, free_first=True), tuned, two_shifts(team)
    save({type(item).__name__: item for item in stored} | later_rules.search())
    save(later_rules.dispatchers_at_work())


def record(folder):
    store(folder)
    names = {(p, name) for p in PACKAGES for name in import_module(p).__all__}
    names |= set(taught_imports(packaged("notebooks").parent))
    promises = {
        "modules": dict.fromkeys(sorted({module for module, _ in names})),
        "names": {f"{m}:{n}": describe(getattr(import_module(m), n)) for m, n in sorted(names)},
        "flags": {command: flags(command) for command in cli.COMMANDS},
        "notebooks": {p.name: defaults(p) for p in sorted(packaged("notebooks").glob("*.ipynb"))},
        "numbers": seeded_numbers(),
    }
    for part, entries in promises.items():
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
