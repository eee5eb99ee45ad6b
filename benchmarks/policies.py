"""Each built-in rule beside an earlier commit's, and what a user's own policy costs beside them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fairlib as fl
from benchmarks.measuring import Row, table
from benchmarks.reproduce import HERE, RELEASE, export

ROUNDS, TASKS = 15, 1_000_000
DAYS: dict[str, dict[str, Any]] = {"steady": {}, "with patience": {"patience": 60}}
FOUND = ["PricedPolicy", "TablePolicy.arrival", "TablePolicy.line", "HoldingLine"]
# Simulates each method that it is told, and answers with the seconds of CPU.
SERVER = f"""
import sys, time, fairlib as fl
paper = fl.teleoperation(kappa=3)
methods = {{name: fl.load(f"{{sys.argv[1]}}/{{name}}.json") for name in {FOUND}}}
methods["Index policy"] = fl.IndexPolicy(paper, 2 / paper.means, paper.means / 5)
for line in sys.stdin:
    name, day = line.strip().split("|")
    method = methods.get(name, name)
    team = getattr(method, "team", paper)
    began = time.process_time()
    fl.simulate(team, method, {TASKS} / team.tasks_per_day, 1, jobs=1, **{DAYS}[day])
    print(time.process_time() - began, flush=True)
"""


def beside_commit(commit: str) -> Iterator[Row]:
    """Yield this checkout's CPU time over the commit's: to compile, and then for each rule."""
    names = [*fl.METHODS[1::2], "GTW", *fl.RIVALS, *fl.LINES, "Index policy", *FOUND]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        export(commit, source := Path(folder, "source"))
        command = [sys.executable, "-c", SERVER, str(HERE / "tests/release/e3c4023/stored")]
        servers = []
        for k, code in enumerate((source, HERE)):
            own = {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": f"{folder}/{k}"}
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            server = subprocess.Popen(command, cwd=folder, env=os.environ | own, text=True, **pipes)
            servers.append(stack.enter_context(server))

        def seconds(name: str, day: str) -> np.ndarray:
            answers = []
            for server in servers:
                print(f"{name}|{day}", file=server.stdin, flush=True)
                answers.append(float(server.stdout.readline()))  # type: ignore[union-attr]
            return np.array(answers)

        for day in DAYS:
            theirs, ours = seconds("GTW", day)
            yield Row(f"First run, {day}: {ours:.0f} s", ours / theirs, f"× {commit}", most=4 / 3)
        for day in DAYS:
            for name in names:
                theirs, ours = np.min([seconds(name, day) for _ in range(ROUNDS)], axis=0)
                label = f"{name}, {day}: {1e9 * ours / TASKS:.0f} ns a task"
                yield Row(label, ours / theirs, f"× {commit}", most=1.05)


def shortest_expected_delay(s: fl.Situation) -> int:
    """Choose as the built-in rule of that name does, in a plain loop."""
    best, least = 0, np.inf
    for i in s.qualified:
        if s.backlog[i] + s.mean[i] < least:
            best, least = i, s.backlog[i] + s.mean[i]
    return best


def least_cpu(work: Callable[[], Any], rounds: int) -> float:
    """Return the least seconds of CPU that a call takes."""
    taken = []
    for _ in range(rounds):
        began = time.process_time()
        work()
        taken.append(time.process_time() - began)
    return min(taken)


def own_policy() -> Iterator[Row]:
    """Yield a plain loop's cost for each task, without the compiling that each call repeats."""
    team = fl.teleoperation(kappa=3)

    def each(method: Any, options: dict[str, Any]) -> float:
        def run(tasks: float) -> None:
            fl.simulate(team, method, tasks / team.tasks_per_day, 1, jobs=1, warmup=0, **options)

        many = 20 * TASKS
        return 1e9 * (least_cpu(lambda: run(many), 3) - least_cpu(lambda: run(100), 3)) / many

    for day, options in DAYS.items():
        own, built_in = (
            each(m, options) for m in (shortest_expected_delay, "Shortest expected delay")
        )
        yield Row(f"A plain loop, {day}: {own:.0f} ns a task", own / built_in, "× built in", most=3)


def live_and_gym() -> Iterator[Row]:
    """Yield the steps a second of the environment, and a live task's cost with many open."""
    from fairlib.gym import DispatchEnv

    env, steps = DispatchEnv(fl.teleoperation(kappa=3), days=10), 20_000
    env.reset(seed=0)
    taken = least_cpu(lambda: [env.step(env.action_masks().argmax()) for _ in range(steps)], 3)
    yield Row("Gymnasium environment", steps / taken, "steps a second", least=20_000)
    live = fl.Dispatcher(fl.load(HERE / "tests/release/e3c4023/stored/PricedPolicy.json"))

    def serve_a_thousand() -> None:
        for _ in range(1_000):
            live.done(live.arrive(0))

    few = least_cpu(serve_a_thousand, 5)
    for _ in range(8_000):
        live.arrive(0)
    many = least_cpu(serve_a_thousand, 5)
    label = f"A priced Dispatcher with 8,000 tasks open: {1e3 * many:.0f} µs a task"
    yield Row(label, many / few, "× with none", most=1.5)


def measure(beside: str = RELEASE) -> pd.DataFrame:
    """Return one row per measurement."""
    return table([*beside_commit(beside), *own_policy(), *live_and_gym()])
