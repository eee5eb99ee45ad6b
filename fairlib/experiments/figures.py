"""The settings of the paper's simulated figures, stated once, and their numbers."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairlib.errors import InputError, check_count, check_number
from fairlib.experiments.claims import remarks
from fairlib.files import packaged
from fairlib.paper_team import (
    BALANCES,
    MEASURED_TYPES,
    MEASURED_WORKERS,
    teleoperation,
)
from fairlib.policies.catalogue import METHODS
from fairlib.policies.paper import planned
from fairlib.policies.parts.method import Rules
from fairlib.simulation.simulate import summarise, sweep
from fairlib.team import Team

METRICS = ("max_relative_wait", "max_workload")
# From this many simulated days in all, noise should not overturn a notebook's claims.
DECISIVE_DAYS = 16


@dataclass(frozen=True)
class Scale:
    """How much to simulate, and where.

    Parameters
    ----------
    days, runs, seed
        As in `simulate`; `days` are of 24 hours. The defaults are the paper's.
    cache, scheduler : str, optional
        A folder for finished runs, and a Dask scheduler's address; see `sweep`.
    """

    days: float = 28
    runs: int = 10
    seed: int = 0
    cache: str | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_number("days", self.days)
        check_count("runs", self.runs)
        check_count("seed", self.seed, least=0)

    def sweep(self, teams: Any, methods: Any = METHODS, **options: Any) -> pd.DataFrame:
        """Return `summarise(sweep(...))` at this scale."""
        return summarise(self.runs_of(teams, methods, **options))

    def runs_of(self, teams: Any, methods: Any = METHODS, **options: Any) -> pd.DataFrame:
        """Return `sweep(...)` at this scale."""
        options |= {"cache": self.cache or None, "client": self.scheduler or None}
        return sweep(teams, methods, self.days, self.runs, self.seed, **options)

    def expect(self, holds: Any, claim: str) -> None:
        """Assert a claim about simulated numbers. A short run, or another seed, only remarks."""
        if self.days * self.runs >= DECISIVE_DAYS:
            remarks(at_defaults=self.seed == 0)(holds, claim)
        elif not holds:
            print(f"This run is too short to confirm that {claim}.")


@dataclass(frozen=True)
class Experiment:
    """A pair of panels: the worst relative wait and the worst workload as one thing varies."""

    panels: tuple[str, str]
    variable: str
    values: tuple[Any, ...]
    fixed: Mapping[str, Any]

    def teams(self, draw: int = 0) -> dict[Hashable, Team]:
        """Return the team at each value. `draw` seeds the generated types and workers."""
        argument = "types" if self.variable == "task_types" else self.variable
        return {x: teleoperation(**{argument: x, **self.fixed}, seed=draw) for x in self.values}

    def is_generated(self, x: Any) -> bool:
        """Whether the team at this value holds generated types or workers."""
        measured = {"task_types": MEASURED_TYPES, "workers": MEASURED_WORKERS}
        return self.variable in measured and x > measured[self.variable]


def _experiment(figure: int, letters: str, variable: str, values: Any, **fixed: Any) -> Experiment:
    return Experiment((f"{figure}{letters[0]}", f"{figure}{letters[1]}"), variable, values, fixed)


_LOADS = (80_000, 100_000, 120_000, 140_000)
_TYPES = (2, 3, 4, 5, 6)
_WORKERS = (6, 8, 10, 12, 14)
FIGURES = {
    2: (
        _experiment(2, "ab", "kappa", (1, 2, 3, 4, 5), tasks_per_day=120_000),
        _experiment(2, "cd", "tasks_per_day", _LOADS, kappa=1),
        _experiment(2, "ef", "balance", BALANCES, kappa=1, tasks_per_day=80_000),
    ),
    4: (_experiment(4, "ab", "tasks_per_day", _LOADS, kappa=None),),
    5: (_experiment(5, "ab", "balance", BALANCES, kappa=None, tasks_per_day=60_000),),
    6: (_experiment(6, "ab", "task_types", _TYPES, kappa=None, tasks_per_day=90_000),),
    7: (_experiment(7, "ab", "task_types", _TYPES, kappa=1, tasks_per_day=120_000),),
    8: (_experiment(8, "ab", "workers", _WORKERS, kappa=1, tasks_per_day=90_000),),
    9: (_experiment(9, "ab", "workers", _WORKERS, kappa=None, tasks_per_day=90_000),),
}


def settings(number: int) -> list[tuple[Experiment, Hashable, Team]]:
    """List each group of a figure's bars: its pair of panels, its value there, and its team."""
    return [
        (experiment, x, team)
        for experiment in _of(number)
        for x, team in experiment.teams().items()
    ]


def figure_table(number: int, scale: Scale, rules: str | Rules = "paper") -> pd.DataFrame:
    """Simulate one of the paper's figures.

    Parameters
    ----------
    number : {2, 4, 5, 6, 7, 8, 9}
    scale : Scale
    rules : {"paper", "released"} or Rules

    Returns
    -------
    DataFrame
        One row per bar: its value and half its 95% interval, and the static program's optimum
        with its proved lower bound. No value has a unit.
    """
    cases = settings(number)
    simulated = scale.sweep([team for _, _, team in cases], rules=rules)
    rows = []
    for row in simulated.to_dict("records"):
        experiment, x, team = cases[row["team"]]
        for panel, metric, program in zip(experiment.panels, METRICS, ("PT", "PS"), strict=True):
            optimum = planned(team, program)
            rows.append(
                {
                    "panel": panel,
                    "metric": metric,
                    "variable": experiment.variable,
                    "x": str(x),
                    "method": row["method"],
                    "value": row[metric],
                    "ci": row[f"{metric}_ci"],
                    "optimum": optimum.value,
                    "lower_bound": optimum.lower_bound,
                    "generated": experiment.is_generated(x),
                    "stable": row["stable"],
                }
            )
    return pd.DataFrame(rows).sort_values("panel", kind="stable", ignore_index=True)


def panel(table: pd.DataFrame, name: str, column: str = "value") -> pd.DataFrame:
    """Return one panel of a figure's table, such as "2a", as settings × methods."""
    rows = table[table["panel"] == name]
    wide = rows.pivot(index="x", columns="method", values=column)
    in_order = wide.loc[rows["x"].unique(), rows["method"].unique()]
    return in_order.rename_axis(rows["variable"].iloc[0])


def over_draws(number: int, scale: Scale, draws: int) -> pd.DataFrame:
    """Simulate a figure's generated teams for several draws, one row per draw, team and method."""
    (experiment,) = _of(number)
    teams = {
        (draw, x): team
        for draw in range(check_count("draws", draws))
        for x, team in experiment.teams(draw).items()
        if experiment.is_generated(x)
    }
    table = scale.sweep(teams)
    table["draw"], table["x"] = zip(*table.pop("team"), strict=True)
    return table.assign(variable=experiment.variable)


def reference_teams() -> dict[str, Team]:
    """Return the 21 distinct settings of Figures 2, 4 and 5, in the order of `reference()`."""
    teams = {}
    for label, row in reference().iterrows():
        kappa = None if row.kappa == "measured" else int(row.kappa)
        teams[label] = teleoperation(row.tasks_per_day, kappa, row.balance)
    return teams


def reference() -> pd.DataFrame:
    """Return an independent implementation's optima and baselines for those 21 settings."""
    table = pd.read_csv(packaged("data") / "reference.csv")
    durations = table["kappa"].where(table["kappa"] == "measured", "κ = " + table["kappa"])
    load = table["tasks_per_day"].map("{:,}".format)
    return table.set_axis((durations + ", " + load + ", " + table["balance"]).rename("setting"))


def _of(number: int) -> tuple[Experiment, ...]:
    if number not in FIGURES:
        raise InputError(f"Figure {number!r} has no simulated bars. Choose from {list(FIGURES)}.")
    return FIGURES[number]
