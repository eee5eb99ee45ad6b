"""Simulate each method at each load, and bound every policy of their kinds."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fairlib.batch.experiment.inputs import keeps_lines
from fairlib.bounds.solve import gap_of, solve_dispatch
from fairlib.errors import InputError, UnstableWarning, check_choice, check_number
from fairlib.experiments.league import TUNED, TUNINGS
from fairlib.experiments.summaries import BOUND
from fairlib.policies.paper import Routed
from fairlib.simulation.simulate import summarise, sweep
from fairlib.solvers.workload import least_workload
from fairlib.team import Team
from fairlib.tuning.tune import tune

# Each objective's column, and how `solve_dispatch` is asked for it.
OBJECTIVES: dict[str, tuple[str, dict[str, Any]]] = {
    "relative": ("max_relative_wait", {"objective": "relative"}),
    "absolute": ("max_wait", {"objective": "absolute"}),
    "mean": ("mean_wait", {"objective": "absolute", "worst_share": 1}),
}


def measure_of(objective: str) -> str:
    """Return the column of `run`'s table that holds an objective."""
    return OBJECTIVES[check_choice("objective", objective, OBJECTIVES)][0]


def run(
    teams: Mapping[float, Team],
    methods: dict[str, Any],
    objective: str,
    tasks: float,
    runs: int,
    seed: int,
    time_limit: float,
    effort: float = 0,
) -> pd.DataFrame:
    """Return a summary with a row for each load and method, and for each load's lower bound.

    Parameters
    ----------
    teams : dict
        Teams by load.
    methods : dict
        By label. Ratios are to the first.
    objective : str
        What is bounded.
    tasks : float
        Expected tasks in a run.
    runs, seed : int
    time_limit : float
        Seconds for each bound; 0 for no bound.
    effort : float
        As for `tune`, for each rival at each load; 0 for no tuning.
    """
    measure, tasks = measure_of(objective), check_number("tasks", tasks)
    check_number("time_limit", time_limit, least=0)
    options: dict[str, Any] = OBJECTIVES[objective][1] | {"seed": seed}
    tables = []
    for load, team in teams.items():
        days, compared = tasks / team.tasks_per_day, methods
        if check_number("effort", effort, least=0):
            compared = _with_tuned_rivals(team, methods, effort=effort, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnstableWarning)  # the table has a column for it
            by_run = sweep(team, compared, days, runs, seed, by_type=True).assign(team=load)
        summary = _summary(by_run, against=next(iter(methods)))
        tables.append(summary)
        if not time_limit:
            continue
        in_lines = summary["method"].map({n: keeps_lines(team, m) for n, m in compared.items()})
        settled = summary[measure].where(summary["stable"] & ~summary["too_short"])
        for line, least in settled.groupby(in_lines).min().items():
            try:
                best = solve_dispatch(team, time_limit=time_limit, line=bool(line), **options)
            except InputError as error:  # the team is too large, or its service not exponential
                print(f"No bound at load {load:g}: {error}", file=sys.stderr)
                continue
            name = f"{BOUND}, {'shared lines' if line else 'on arrival'}"
            gap = gap_of(np.fmin(best.value, least), best.lower_bound)
            row = {"team": load, "method": name, measure: best.lower_bound, "gap": gap}
            tables.append(pd.DataFrame([row]))
    table = pd.concat(tables, ignore_index=True).rename(columns={"team": "load"})
    demand = table["load"].map({load: team.tasks_per_day for load, team in teams.items()})
    asked = {"tasks": tasks, "runs": runs, "seed": seed, "time_limit": time_limit, "effort": effort}
    return table.assign(tasks_per_day=demand, **asked)


def _with_tuned_rivals(team: Team, methods: dict[str, Any], **options: Any) -> dict[str, Any]:
    """Tune each rival that has numbers to tune, and add our own tuned method of each kind."""
    first, *rivals = methods
    names = [name + TUNED if name + TUNED in TUNINGS else name for name in rivals]
    kinds = {keeps_lines(team, method) for method in methods.values()}
    names += ["Holding line" if line else "Priced policy" for line in sorted(kinds)]
    if first in names:
        raise InputError(f"Your policy has the name of the tuned method '{first}'. Rename it.")
    chosen = {first: methods[first]}
    for name in names:
        if name not in TUNINGS:
            chosen[name] = methods[name]
            continue
        with warnings.catch_warnings(record=True, action="always") as shortfalls:
            policy = tune(team, **options, **TUNINGS[name])
        for shortfall in shortfalls:
            print(
                f"{name}, at load {least_workload(team):.3g}: {shortfall.message}", file=sys.stderr
            )
        if not isinstance(policy, Routed):  # else the tuning failed, and gave the paper's method
            chosen[name] = policy
    return chosen


def _summary(by_run: pd.DataFrame, against: str) -> pd.DataFrame:
    """Summarise with one set of columns for any team: of the types' own, only the worst wait."""
    by_type = by_run.filter(regex=r"\[")
    worst = by_type.filter(regex=r"^wait\[").max(axis=1)
    by_run = by_run.drop(columns=by_type.columns).assign(**{"wait[worst]": worst})
    return summarise(by_run, against).rename(columns=lambda c: c.replace("wait[worst]", "max_wait"))
