"""The simulator's speed beside its peers, and how it scales with cores, days and workers."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import fairlib as fl
from benchmarks.measuring import Row, in_new_process, python, table, timed
from benchmarks.peers import ciw_run, simpy_run
from fairlib.plots.explorer import Explorer
from fairlib.policies.catalogue import prepare
from fairlib.policies.parts.method import Rules
from fairlib.simulation import kernel, run
from fairlib.simulation.layout import lay_out

ROUNDS = 5
SIMPY_TASKS = 60_000


def seconds_each(works: dict[Any, Callable[[], Any]]) -> pd.Series:
    """Time the works in turn, so that a slow spell hits all alike, and take each one's median."""
    rounds = [{name: timed(work)[0] for name, work in works.items()} for _ in range(1 + ROUNDS)]
    return pd.DataFrame(rounds[1:]).median()  # the first round compiles and solves


def simulation(team: Any, method: Any, tasks: float, runs: int = 1, jobs: int = 1) -> Any:
    """Return a call that simulates about so many tasks in each run, none of them uncounted."""
    days = tasks / team.tasks_per_day
    return partial(fl.simulate, team, method, days, runs, jobs=jobs, warmup=0, progress=False)


def speeds() -> Iterator[Row]:
    """Yield tasks a second on one core, at κ = 1 and 120,000 tasks a day."""
    team, many, few = fl.teleoperation(), 400 * run.BLOCK, SIMPY_TASKS
    plan, layout = fl.solve_workload(team), lay_out(team)
    peers = {"SimPy": simpy_run, "Ciw": ciw_run}
    methods: dict[str, Any] = {name: name for name in fl.METHODS + fl.BASELINES}
    methods["Index policy"] = fl.IndexPolicy(team, 10 / team.means, 0 * team.means)
    works: dict[str, Any] = {
        name: partial(peer, plan, few / team.rates.sum(), 0) for name, peer in peers.items()
    }
    works["Draws alone"] = lambda: [*islice(run.blocks(layout, [0], run.BLOCK), 400)]
    works |= {name: simulation(team, method, many) for name, method in methods.items()}
    rates = {name: (few if name in peers else many) / s for name, s in seconds_each(works).items()}
    for name, rate in rates.items():
        least = None if name not in fl.METHODS else 600 if name.startswith("SIM(") else 300
        label = f"{name}, {rate / 1e6:.3g} million tasks a second"
        yield Row(label, rate / rates["SimPy"], "× SimPy", least=least)


def agreement_with_ciw() -> Iterator[Row]:
    """Yield the largest difference in a type's wait, in units of the two 95% intervals."""
    plan, runs = fl.solve_workload(fl.teleoperation(kappa=3)), 10
    theirs = np.array([[np.mean(w) for w in ciw_run(plan, 43_200, seed)] for seed in range(runs)])
    ours = fl.simulate(plan.team, plan, progress=False).by_type
    intervals = stats.t.ppf(0.975, runs - 1) * stats.sem(theirs) + ours["wait_ci"]
    apart = abs(theirs.mean(axis=0) - ours["wait"]) / intervals
    yield Row("Our waits from Ciw's, worst type", apart.max(), "intervals", most=1)


def scaling() -> Iterator[Row]:
    """Yield the gain from a second core, memory by days, and cost by the size of the team."""
    team = fl.teleoperation()
    for method in ("SIM(PS)", "GTW"):
        taken = seconds_each({jobs: simulation(team, method, 3.36e6, 20, jobs) for jobs in (1, 2)})
        yield Row(f"Two cores over one, {method}", taken[1] / taken[2], "×", least=1.7)
    setup = "import fairlib as fl; team = fl.teleoperation()"
    short, long = (in_new_process(setup, f"fl.simulate(team, 'GTW', {n})")[1] for n in (28, 280))
    yield Row(f"Peak memory at 280 days over 28 ({short:.0f} MB)", long / short, "×", most=1.1)
    tasks = 1e7
    sizes = [(9, 5), (100, 5), (1_000, 5), (1_000, 50)]
    for method in ("Algorithm 1", "GTW"):
        works = {}
        for size in sizes:
            plan = ring(*size)
            works[size] = simulation(plan.team, plan if method != "GTW" else method, tasks)
        for (workers, qualified), seconds in seconds_each(works).items():
            label = f"{method}, {workers:,} workers, {qualified} for each type"
            yield Row(label, 1e9 * seconds / tasks, "ns a task")


def ring(workers: int, qualified: int) -> Any:
    """Return an even plan at workload 0.8, where type j goes to the next workers from j on."""
    able = (np.arange(workers)[:, None] - np.arange(workers)) % workers < qualified
    team = fl.Team(np.where(able, 5.0, np.nan), np.full(workers, 0.8 / 5))
    return fl.evaluate(team, able / qualified)


def profile() -> Iterator[Row]:
    """Yield the time of each stage of the inner loop, for the quickest method and the slowest."""
    team, blocks = fl.teleoperation(), 400
    layout = lay_out(team)
    for method in ("SIM(PS)", "GTW"):
        rule, taken = prepare(team, method, Rules()).rule, np.zeros(3)
        queues, tally = (
            run.empty_queues(layout, len(team.workers), run.SPARE_SLOTS),
            run.empty_tally(layout),
        )
        stream = run.blocks(layout, [0], run.BLOCK)
        assign = partial(run.assign_all, kernel.assigner(rule.kind), layout, rule, queues)
        for _ in range(blocks):
            drawing, tasks = timed(next, stream)
            assigning = timed(assign, tasks, 0, run.BLOCK)[0]
            taken += drawing, assigning, timed(kernel.tally, layout, tasks, 0, run.BLOCK, *tally)[0]
        for stage, seconds in zip(("draw", "choose and serve", "tally"), taken, strict=True):
            yield Row(f"{method}: {stage}", 1e9 * seconds / blocks / run.BLOCK, "ns a task")


def starting() -> Iterator[Row]:
    """Yield the seconds that new processes take, once Numba's cache is filled."""
    commands = {
        "import fairlib": ["-c", "import fairlib"],
        "fairlib --help": ["-m", "fairlib", "-h"],
    }
    taken = seconds_each({name: partial(python, *words) for name, words in commands.items()})
    for name, seconds in taken.items():
        yield Row(name, seconds, "s", most=1.5)
    for method in ("GTW", "SIM-F(PS)"):
        first = f"import fairlib as fl; fl.simulate(fl.teleoperation(), {method!r}, days=1)"
        rounds = [timed(in_new_process, "", first) for _ in range(ROUNDS)]
        whole, to_result = np.median([(whole, own[0]) for whole, own in rounds], axis=0)
        yield Row(f"First simulation, {method}: from import to result", to_result, "s", most=2)
        yield Row(f"First simulation, {method}: with Python's start and exit", whole, "s")


def exploring() -> Iterator[Row]:
    """Yield the explorer's slowest answer over its values of κ, with every method ticked."""
    explorer, taken = Explorer(), []
    for box in explorer.methods.values():
        box.value = True
    for kappa in reversed(explorer.kappa.options):
        taken.append(timed(setattr, explorer.kappa, "value", kappa)[0])
    yield Row("The explorer's slowest answer", max(taken), "s", most=1)


def measure() -> pd.DataFrame:
    """Return one row per measurement."""
    parts = speeds, profile, agreement_with_ciw, scaling, starting, exploring
    return table(row for part in parts for row in part())
