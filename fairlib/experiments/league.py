"""Every method in every setting, each beside ours of its own kind, and beside the bound."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fairlib.bounds.solve import solve_dispatch
from fairlib.errors import TuningWarning, UnstableWarning, check_choice
from fairlib.experiments.figures import Scale, reference_teams
from fairlib.experiments.teams import random_team
from fairlib.policies.catalogue import METHODS, RIVALS, method_names
from fairlib.policies.paper import Routed
from fairlib.progress import progress_bar
from fairlib.simulation.results.comparison import summarise
from fairlib.solvers.workload import least_workload
from fairlib.team import Team
from fairlib.tuning.tune import tune

ON_ARRIVAL, SHARED_LINES = "on arrival", "shared lines"
OURS = {ON_ARRIVAL: "Priced policy", SHARED_LINES: "Fair line"}
MEASURES = {"max_relative_wait": "wait", "max_workload": "workload", "p99": "99th percentile"}


def league_teams() -> dict[str, Team]:
    """Return the paper's 21 settings and three generated teams."""
    sizes = [(12, 4, 0.6), (24, 6, 0.85), (50, 10, 0.85)]
    return reference_teams() | {
        f"generated {workers} × {types}, least workload {load}": random_team(
            workers, types, workload=load
        )
        for workers, types, load in sizes
    }


def kind_of(method: str) -> str:
    """Return whether a named method assigns "on arrival" or keeps "shared lines"."""
    return SHARED_LINES if method in (*method_names(line=True), "Holding line") else ON_ARRIVAL


def league(
    settings: Iterable[str], scale: Scale, effort: float = 1.0, time_limit: float = 120
) -> pd.DataFrame:
    """Tune, bound and simulate every method in some settings.

    Parameters
    ----------
    settings : list of str
        Names from `league_teams`; all of them if it is empty.
    scale : Scale
    effort, time_limit : float
        For `tune` and, in seconds, for `solve_dispatch`, which bounds the teams with κ = 1.

    Returns
    -------
    DataFrame
        A row per setting and method, with its kind and source, and `summarise`'s columns against
        ours of that kind. `beats_ours_on` names the measures on which it wins beyond chance.
        On arrival, `bound` is the least worst relative wait at its workload, and `over_bound` its
        own over that. `fell_back` marks a tuning that returned one of the paper's methods.
    """
    teams = league_teams()
    names, tables = [check_choice("setting", name, teams) for name in settings] or list(teams), {}
    with progress_bar(len(names), "Settings", None) as bar:
        for name in names:
            tables[name] = _of_one_team(teams[name], scale, effort, time_limit)
            bar.update()
    return pd.concat(tables, names=["setting"]).reset_index("setting").reset_index(drop=True)


def standings(table: pd.DataFrame) -> pd.DataFrame:
    """Sum up `league` by method: its ratios to ours, and in how many settings it beats ours."""
    methods = [table["kind"], table["method"]]
    ratios = table[["max_relative_wait_ratio", "p99_ratio"]].where(table["stable"], axis=0)
    wins = {
        f"wins on {word}": table["beats_ours_on"].fillna("").str.contains(word)
        for word in MEASURES.values()
    }
    counts = pd.DataFrame(wins | {"unstable": ~table["stable"]}).groupby(methods).sum()
    means = np.exp(np.log(ratios.where(ratios > 0)).groupby(methods).mean())
    return (
        means.set_axis(["wait over ours", "p99 over ours"], axis=1)
        .join(counts)
        .sort_values(["kind", "wait over ours"])
    )


def _of_one_team(team: Team, scale: Scale, effort: float, time_limit: float) -> pd.DataFrame:
    options: dict[str, dict[str, Any]] = {
        "Index policy": {},
        "Priced policy": {"priced": True},
        "Holding line": {"line": True},
    }
    with warnings.catch_warnings():
        # Both are findings here, and the table shows them.
        warnings.simplefilter("ignore", TuningWarning)
        warnings.simplefilter("ignore", UnstableWarning)
        methods: dict[str, Any] = {
            name: name for name in (*METHODS, *RIVALS, "Least busy", "Fair line")
        }
        methods |= {
            name: tune(team, None, scale.seed, effort=effort, **own)
            for name, own in options.items()
        }
        best = None
        if team.kappa == 1:
            cap = max(scale.sweep(team, "SIM-F(PS)")["max_workload"].item(), least_workload(team))
            best = solve_dispatch(team, cap, time_limit=time_limit, seed=scale.seed)
            methods["Table policy"] = best.policy
        runs = scale.runs_of(team, methods)
    kinds = runs.groupby(runs["method"].map(kind_of))
    table = pd.concat(
        _ranked(kind, own, best if kind == ON_ARRIVAL else None) for kind, own in kinds
    )
    return table.assign(fell_back=[isinstance(methods[name], Routed) for name in table["method"]])


def _ranked(kind: str, runs: pd.DataFrame, best: Any) -> pd.DataFrame:
    table = summarise(runs, against=OURS[kind])
    wins = pd.DataFrame(
        {
            word: table[f"{name}_ratio"] + table[f"{name}_ratio_ci"] < 1
            for name, word in MEASURES.items()
        }
    )
    bound = table["max_workload"].map(best.bound_at if best else lambda cap: np.nan)
    sources = dict.fromkeys(METHODS, "paper") | dict.fromkeys([*RIVALS, "Least busy"], "rival")
    columns = [f"{name}{part}" for name in MEASURES for part in ("", "_ci", "_ratio", "_ratio_ci")]
    names = {
        "kind": kind,
        "method": table["method"],
        "source": table["method"].map(sources).fillna("ours"),
    }
    return (
        pd.DataFrame(names)
        .join(table[[*columns, "mean_wait", "stable"]])
        .assign(
            bound=bound,
            over_bound=table["max_relative_wait"] / bound.where(bound > 0),
            beats_ours_on=[
                ", ".join(wins.columns[row])
                for row in wins.to_numpy() & table[["stable"]].to_numpy()
            ],
        )
    )
