"""The priced, table, holding and rival rules, and live dispatchers, for `record.py`."""

import itertools
from pathlib import Path

import fairlib as fl

TEAM = fl.Team([[1, 2.3], [3.1, 1.1], [2.2, None]], [0.6, 0.45])
# Searches differ from one processor to another, so all releases run the policies found once.
FOUND = Path(__file__).parent / "e3c4023" / "stored"
ON_ARRIVAL = ["PricedPolicy", "TablePolicy.arrival"]
IN_LINES = ["HoldingLine", "TablePolicy.line"]


def search():
    best = {
        line: fl.solve_dispatch(TEAM, 0.7, gap=0.2, time_limit=1, line=line).policy
        for line in (False, True)
    }
    return {
        "PricedPolicy": fl.tune(TEAM, 0.7, effort=0.2, priced=True),
        "TablePolicy.arrival": best[False],
        "TablePolicy.line": best[True],
        "HoldingLine": fl.HoldingLine(TEAM, [[1, 3], [4, 1], [2, None]], TEAM.means, balance=0.1),
    }


def found(names=(*ON_ARRIVAL, *IN_LINES)):
    return {name: fl.load(FOUND / f"{name}.json") for name in names}


class Clock:
    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


def keep_busy(live, clock, tasks):
    """Send a fixed stream of messages, and return the worker of each task that was open."""
    given = {}
    for task, task_type in zip(tasks, itertools.cycle([0, 1, 0, 0, 1])):
        clock.now += 0.7
        if isinstance(live, fl.Dispatcher):
            live.arrive(task_type, task=task)
            held = live.assigned
        else:
            live.arrive(task, task_type)
            held = {running: worker for worker, running in live.running.items()}
        given |= held
        if task % 9 and len(held) > 1:
            live.done(held[min(held)], min(held))
    return [given[task] for task in sorted(given)]


def dispatchers_at_work():
    plan = fl.evaluate(TEAM, [[0.6, 0.1], [0.1, 0.9], [0.3, 0]])
    on_arrival = {"plan": plan, "free_first": fl.Routed(plan, True)}
    on_arrival["index"] = fl.IndexPolicy(TEAM, 2 / TEAM.means, TEAM.means / 5)
    lines = {"fair": "Fair line", "seconds": fl.FairLine("seconds", {0: 2}), "rival": "MaxWeight"}
    lines["priority"] = fl.PriorityLine({1: 3.0})
    clock, made = Clock(), {}
    for name, policy in (on_arrival | found(ON_ARRIVAL)).items():
        made[f"Dispatcher.{name}"] = fl.Dispatcher(policy, seed=7, clock=clock)
    for name, policy in (lines | found(IN_LINES)).items():
        made[f"LineDispatcher.{name}"] = fl.LineDispatcher(TEAM, policy, clock)
    for live in made.values():
        keep_busy(live, clock, range(20))
    return made


def resumed_choices():
    choices = {}
    for path in sorted(FOUND.glob("*Dispatcher.*.json")):
        clock = Clock()
        live = fl.load(path, clock=clock)
        choices[f"resumed, {path.stem}"] = keep_busy(live, clock, range(20, 45))
    return choices
