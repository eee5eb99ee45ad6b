"""Tune a dispatcher, and check it against the paper's methods before handing it over."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fairlib.errors import (
    InputError,
    TuningWarning,
    UnstableWarning,
    check_choice,
    check_count,
    check_number,
    listed,
)
from fairlib.policies.catalogue import Rival, method_names
from fairlib.policies.fair_line import FairLine, HoldingLine
from fairlib.policies.index import IndexPolicy
from fairlib.policies.paper import Routed, planned
from fairlib.policies.parts.method import NAMED
from fairlib.progress import progress_bar
from fairlib.simulation.execution.executors import thread_count
from fairlib.simulation.results.comparison import summarise
from fairlib.simulation.simulate import simulate
from fairlib.solvers.objective import Objective
from fairlib.solvers.wait import check_cap
from fairlib.team import Team, check_team
from fairlib.tuning import line_search, priced_search, rival_search
from fairlib.tuning.evolution import CappedSearch, ShortRuns
from fairlib.tuning.index_family import IndexFamily
from fairlib.tuning.index_search import Bench, Goal, mean_wait_allowed, search, trim

GENERATIONS, TRIM_ROUNDS = 260, 3
CHECK_TASKS, CHECK_RUNS = 2_500_000, 4
LEAST_CHECK_SHARE = 0.02
# How far the check may find a policy above its cap, and above SIM-F's mean wait.
WORKLOAD_SLACK, MEAN_WAIT_SLACK = 0.0025, 1.045


def tune(
    team: Team,
    max_workload: float | None = None,
    seed: int = 0,
    *,
    effort: float = 1.0,
    service: str | pd.DataFrame = "gamma",
    jobs: int | None = None,
    progress: bool | None = None,
    priced: bool = False,
    line: bool = False,
    objective: str = "relative",
    weights: Any = None,
    worst_share: float = 0,
    rival: str | None = None,
) -> Any:
    """Find a dispatcher with a short worst wait, within a cap on workload.

    Parameters
    ----------
    team : Team
    max_workload : float, optional
        The cap, as a share of time; 1 for none. One below PS's optimum is refused. By default it
        is the lower of SIM-F(PS)'s and SIM-F(PT)'s, or with `line` the fair line's. On arrival,
        the mean wait in seconds is held to SIM-F's too.
    seed : int
    effort : float
        Scales the search. 1 takes 20 to 40 seconds on two cores.
    service, jobs, progress
        As in `simulate`.
    priced : bool
        Find a `PricedPolicy`, which waits less than an `IndexPolicy`, and keeps its cap when
        demand moves.
    line : bool
        Find a `HoldingLine`, which gives up assigning on arrival.
    objective : {"relative", "absolute"}
        The worst type's wait over the service time, or, with `priced`, `line` or `rival`, in
        seconds. "seconds" is another name for "absolute".
    weights, worst_share
        As in `solve_wait`: with `worst_share=1` the objective is a holding cost for each task.
        With either, the mean wait is not held to SIM-F's, and the check has a column "cost".
    rival : str, optional
        Tune this named rule's own free parameters instead, with the search and the cap of a
        `PricedPolicy` if it assigns on arrival, and of a `HoldingLine` if it keeps lines.

    Returns
    -------
    IndexPolicy, PricedPolicy, HoldingLine, Rival or Routed
        The policy; its `check` compares it on fresh draws with the paper's methods, or with the
        fair line. A line that is no better than the fair line gives way to one that holds nothing.
        A rival is compared with its own defaults, and the best within the cap is returned.

    Warns
    -----
    TuningWarning
        If the tuned policy fails that check. On arrival, the best of the paper's methods within
        the cap is then returned instead.
    """
    if not check_team(team).rates.any():
        raise InputError(
            "This team has no demand, so there is nothing to tune. Give arrival rates."
        )
    check_count("seed", seed, least=0)
    check_number("effort", effort)
    if priced and line:
        raise InputError("A priced policy assigns on arrival. Give priced=True or line=True.")
    goal = Objective.of(team, objective, weights, worst_share)
    if goal.name != "relative" and not (priced or line or rival):
        raise InputError("For the wait in seconds, also give priced=True or line=True.")
    if rival is not None:
        _check_rival(rival, priced, line)
    cap = None if max_workload is None else check_cap(max_workload, planned(team, "PS"))
    with ThreadPoolExecutor(thread_count(jobs)) as pool:
        tuning = _Tuning(team, goal, seed, effort, service, jobs, progress, pool)
        policy: Any
        if rival is not None:
            share = min(max(effort, LEAST_CHECK_SHARE), 1)  # it checks each of a rule's variants
            policy, shortfall = replace(tuning, check_share=share).rival(cap, rival)
        else:
            policy, shortfall = tuning.line(cap) if line else tuning.on_arrival(cap, priced)
    if shortfall:
        message = f"The tuned policy {shortfall}. See its .check; a higher cap or effort may help."
        warnings.warn(message, TuningWarning, stacklevel=2)
    return policy


def _check_rival(name: str, priced: bool, line: bool) -> None:
    tunable = [known for known, rule in NAMED.items() if rule.parameters]
    if check_choice("rival", name, method_names()) not in tunable:
        raise InputError(f"'{name}' has no free parameters. These have: {listed(tunable, 30)}.")
    if priced or (line and not NAMED[name].in_lines):
        raise InputError(
            "A rival is tuned as the kind of rule that it is. Leave out priced and line."
        )


def tune_in_time(
    team: Team,
    cap: float,
    line: bool,
    objective: Objective,
    seed: int,
    effort: float,
    jobs: int | None,
    is_late: Callable[[], bool],
) -> Any:
    """Tune for `solve_dispatch`: checks shrink with the effort, and a late search stops."""
    with ThreadPoolExecutor(thread_count(jobs)) as pool:
        tuning = _Tuning(team, objective, seed, effort, "gamma", jobs, False, pool)
        tuning = replace(tuning, check_share=max(effort, LEAST_CHECK_SHARE), is_late=is_late)
        policy, _ = tuning.line(cap) if line else tuning.on_arrival(cap, priced=True)
    return policy


@dataclass(frozen=True)
class _Tuning:
    """The options of `tune`. Each search returns its policy, and how that falls short, if so."""

    team: Team
    objective: Objective
    seed: int
    effort: float
    service: Any
    jobs: int | None
    progress: bool | None
    pool: Executor
    check_share: float = 1
    is_late: Callable[[], bool] = lambda: False

    @property
    def goal(self) -> str:
        """The column of the check that holds the objective."""
        if self.objective.limits is not None or (self.objective.factors != 1).any():
            return "cost"
        return "max_relative_wait" if self.objective.name == "relative" else "max_wait"

    def on_arrival(self, cap: float | None, priced: bool) -> tuple[Any, str]:
        balanced, quickest = planned(self.team, "PS"), planned(self.team, "PT")
        rivals = {
            "SIM-F(PS)": Routed(balanced, free_first=True),
            "SIM-F(PT)": Routed(quickest, free_first=True),
            "SIM(PS)": Routed(balanced),
        }
        table = self._check(rivals)
        rival = table.iloc[:2].drop(columns="stable").min()
        cap = rival["max_workload"] if cap is None else cap
        if self.goal == "cost":  # the user has said whose waits count
            rival["mean_wait"] = np.inf
        tuned, own = self._priced(cap, rival) if priced else self._index(cap, rival)
        table = pd.concat([own, table])
        winner, shortfall = _judge(table, self.goal, cap, rival)
        if shortfall:
            return replace(rivals[winner], check=table), f"{shortfall}, so {winner} is returned"
        if priced:
            return replace(tuned, check=table), ""
        return IndexPolicy(self.team, tuned.slopes, tuned.offsets, table), ""

    def line(self, cap: float | None) -> tuple[HoldingLine, str]:
        fair = self._fair_line()
        search, theirs, cap = self._search_beside({"Fair line": fair}, cap, line_search.TASKS)
        rounds = self._rounds(line_search.GENERATIONS)
        with threadpool_limits(1):
            tuned = line_search.search_lines(planned(self.team, "PS"), search, rounds)
        table = pd.concat([self._check({"Tuned": tuned}), theirs])
        best, shortfall = _best_within(cap, table, self.goal)
        if best != "Tuned":
            weights = dict(fair.weights) if fair.weights else None
            tuned = HoldingLine(self.team, None, None, fair.objective, weights=weights)
        return replace(tuned, check=table), shortfall

    def rival(self, cap: float | None, name: str) -> tuple[Rival, str]:
        ours: Any = line_search if NAMED[name].in_lines else priced_search
        yardsticks: dict[str, Any] = {name: name for name in ("SIM-F(PS)", "SIM-F(PT)")}
        if NAMED[name].in_lines:
            yardsticks = {"Fair line": self._fair_line()}
        search, theirs, cap = self._search_beside(yardsticks, cap, ours.TASKS)
        families = rival_search.families_of(self.team, name)
        found = {label: Rival(name, **family.choices) for label, family in families.items()}
        table = self._check(found)
        family = families[_best_within(cap, table, self.goal)[0]]
        if family.size:
            rounds = self._rounds(ours.GENERATIONS)
            with threadpool_limits(1):
                found["Tuned"] = search.best(family.policy, family.size, ours.POPULATION, rounds)
            table = pd.concat([self._check({"Tuned": found["Tuned"]}), table])
        best, shortfall = _best_within(cap, table, self.goal)
        return Rival(name, pd.concat([table, theirs]), **found[best].parameters), shortfall

    def _fair_line(self) -> FairLine:
        factors = dict(zip(self.team.types, self.objective.factors.tolist(), strict=True))
        name = "relative" if self.objective.name == "relative" else "seconds"
        return FairLine(name, factors if self.goal == "cost" else None)

    def _search_beside(
        self, yardsticks: dict[str, Any], cap: float | None, tasks: float
    ) -> tuple[CappedSearch, pd.DataFrame, float]:
        """Return a search, the yardsticks' check, and the cap: by default their least workload."""
        theirs = self._check(yardsticks)
        name, usual = theirs["max_workload"].idxmin(), theirs["max_workload"].min()
        cap, runs = (
            usual if cap is None else cap,
            ShortRuns(self.team, self.service, tasks, self.seed),
        )
        return (
            CappedSearch(runs, self.objective, yardsticks[name], cap - usual, self.pool),
            theirs,
            cap,
        )

    def _priced(self, cap: float, rival: pd.Series) -> tuple[Any, pd.DataFrame]:
        # No policy is below PS's optimum, which a simulated default can be by chance.
        cap = max(cap, planned(self.team, "PS").max_workload)
        prices = priced_search.PricedSearch(self.team, self.objective, cap, rival, self.pool)
        with threadpool_limits(1):
            tuned = prices.run(self._rounds(priced_search.GENERATIONS), self.service, self.seed)
        return tuned, self._check({"Tuned": tuned})

    def _index(self, cap: float, rival: pd.Series) -> tuple[Any, pd.DataFrame]:
        team, balanced = self.team, planned(self.team, "PS")
        least = balanced.max_workload
        slack = min(1.0, max(0.05, (cap - least + 1e-9) / max(rival["max_workload"] - least, 1e-9)))
        family, bench = IndexFamily(balanced, planned(team, "PT"), slack), Bench(team, self.service)
        generations = max(round(GENERATIONS * self.effort), 1)
        goal = Goal(
            team, self.objective, cap, rival, slack, pace=0.04 / min(1, max(self.effort, 0.25))
        )
        with threadpool_limits(1), progress_bar(generations, "Tuning", self.progress) as bar:
            numbers = search(bench, family, goal, generations, self.seed, self.pool, bar.update)
        aim = cap
        for _ in range(TRIM_ROUNDS):
            numbers = trim(bench, numbers, aim, self.seed)
            tuned = family.policy(numbers)
            own = self._check({"Tuned": tuned})
            if (excess := own["max_workload"].item() - cap) <= WORKLOAD_SLACK:
                break
            aim -= excess / 2
        return tuned, own

    def _rounds(self, generations: float) -> Iterator[int]:
        rounds = range(max(round(generations * self.effort), 1))
        with progress_bar(len(rounds), "Tuning", self.progress) as bar:
            for number in rounds:
                yield number
                bar.update()
                if self.is_late():
                    return

    def _check(self, methods: dict[str, Any]) -> pd.DataFrame:
        days = self.check_share * CHECK_TASKS / self.team.tasks_per_day
        scale = days, CHECK_RUNS, 2**40 + self.seed, self.jobs
        rows = []
        for name, method in methods.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UnstableWarning)
                result = simulate(self.team, method, *scale, service=self.service, progress=False)
            row = summarise(result.by_run.assign(team=0, method=name, stable=result.stable))
            if self.goal not in row:
                waits = result.by_type[
                    "relative_wait" if self.objective.name == "relative" else "wait"
                ]
                row[self.goal] = self.objective.value(
                    self.objective.factors * waits.fillna(0).to_numpy()
                )
            rows.append(row)
        return pd.concat(rows).drop(columns="team").set_index("method")


def _best_within(cap: float, table: pd.DataFrame, goal: str) -> tuple[str, str]:
    """Return the best of a check's methods, and by how much even that one breaks the cap."""
    ranks = table.assign(excess=(table["max_workload"] - cap - WORKLOAD_SLACK).clip(lower=0))
    best = ranks.sort_values(["stable", "excess", goal], ascending=[False, True, True]).iloc[0]
    above = f"has workload {best['max_workload']:.4f}, above the cap of {cap:.4f}"
    return best.name, above if best["excess"] else ""


def _judge(table: pd.DataFrame, goal: str, cap: float, rival: pd.Series) -> tuple[str, str]:
    """Return the best of the paper's methods within the cap, and how the tuned one falls short."""
    tuned, others = table.loc["Tuned"], table.drop("Tuned")
    # SIM(PS) keeps to any cap that is not refused, whatever noise the check has.
    allowed = (others["max_workload"] <= cap + WORKLOAD_SLACK) | (others.index == "SIM(PS)")
    waits = others.loc[allowed, goal]
    usual_mean = mean_wait_allowed(tuned["max_relative_wait"], rival)
    if tuned["max_workload"] > cap + WORKLOAD_SLACK or not tuned["stable"]:
        shortfall = f"has workload {tuned['max_workload']:.4f}, above the cap of {cap:.4f}"
    elif tuned[goal] >= waits.min():
        shortfall = "does not shorten the worst wait"
    elif waits.idxmin() != "SIM(PS)" and tuned["mean_wait"] > usual_mean * MEAN_WAIT_SLACK:
        shortfall = "lengthens the mean wait"
    else:
        shortfall = ""
    return waits.idxmin(), shortfall
