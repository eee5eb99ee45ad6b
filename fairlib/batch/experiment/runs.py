"""Simulate each method at each load, and bound every policy of their kinds."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairlib.bounds.solve import solve_dispatch
from fairlib.errors import InputError, UnstableWarning, check_choice, check_number
from fairlib.experiments.summaries import BOUND
from fairlib.policies.catalogue import method_names, prepare
from fairlib.policies.parts.method import as_rules
from fairlib.simulation.simulate import summarise, sweep
from fairlib.team import Team

# Each objective's column, and how `solve_dispatch` is asked for it.
OBJECTIVES: dict[str, tuple[str, dict[str, Any]]] = {
    "relative": ("max_relative_wait", {"objective": "relative"}),
    "absolute": ("max_wait", {"objective": "absolute"}),
    "mean": ("mean_wait", {"objective": "absolute", "worst_share": 1}),
}
LOOSE_GAP = 0.1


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
    """
    measure, tasks = measure_of(objective), check_number("tasks", tasks)
    kinds = set()
    if check_number("time_limit", time_limit, least=0):
        kinds = {_in_lines(next(iter(teams.values())), method) for method in methods.values()}
    tables, options = [], OBJECTIVES[objective][1]
    for load, team in teams.items():
        days = tasks / team.tasks_per_day
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnstableWarning)  # the table has a column for it
            by_run = sweep(team, methods, days, runs, seed, by_type=True).assign(team=load)
        tables.append(_summary(by_run, against=next(iter(methods))))
        for line in sorted(kinds):
            try:
                best = solve_dispatch(team, time_limit=time_limit, line=line, seed=seed, **options)
            except InputError as error:  # the team is too large, or its service not exponential
                print(f"No bound at load {load:g}: {error}", file=sys.stderr)
                continue
            name = f"{BOUND}, {'shared lines' if line else 'on arrival'}"
            row = {"team": load, "method": name, measure: best.lower_bound, "gap": best.gap}
            tables.append(pd.DataFrame([row]))
    return _mark_loose(pd.concat(tables, ignore_index=True)).rename(columns={"team": "load"})


def _mark_loose(table: pd.DataFrame) -> pd.DataFrame:
    """Say in a bound's name that it is loose, since the figure and the table show no gap."""
    gaps = table.reindex(columns=["method", "gap"]).groupby("method")["gap"].transform("max")
    return table.assign(method=table["method"].mask(gaps > LOOSE_GAP, table["method"] + " (loose)"))


def _in_lines(team: Team, method: Any) -> bool:
    if isinstance(method, str):
        return method in method_names(line=True)
    return bool(prepare(team, method, as_rules("paper")).in_lines)


def _summary(by_run: pd.DataFrame, against: str) -> pd.DataFrame:
    """Summarise with one set of columns for any team: of the types' own, only the worst wait."""
    by_type = by_run.filter(regex=r"\[")
    worst = by_type.filter(regex=r"^wait\[").max(axis=1)
    by_run = by_run.drop(columns=by_type.columns).assign(**{"wait[worst]": worst})
    return summarise(by_run, against).rename(columns=lambda c: c.replace("wait[worst]", "max_wait"))
