"""Tune a dispatcher, and check it against the paper's methods before handing it over."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from fairlib.errors import (
    InputError,
    TuningWarning,
    UnstableWarning,
    check_choice,
    check_count,
    check_number,
)
from fairlib.progress import progress_bar
from fairlib.simulation.execution.executors import thread_count
from fairlib.simulation.lines import FairLine, HoldingLine
from fairlib.simulation.methods import planned
from fairlib.simulation.policies import IndexPolicy, Routed
from fairlib.simulation.priced import OBJECTIVES
from fairlib.simulation.results.comparison import summarise
from fairlib.simulation.simulate import simulate
from fairlib.solvers.wait import check_cap
from fairlib.team import Team, check_team
from fairlib.tuning import line_search, priced_search
from fairlib.tuning.index_family import IndexFamily
from fairlib.tuning.index_search import Bench, Goal, mean_wait_allowed, search, trim

GENERATIONS, TRIM_ROUNDS = 260, 3
CHECK_TASKS, CHECK_RUNS = 2_500_000, 4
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
        The worst type's wait over the service time, or, with `priced` or `line`, in seconds.

    Returns
    -------
    IndexPolicy, PricedPolicy, HoldingLine or Routed
        The policy; its `check` compares it on fresh draws with the paper's methods, or with the
        fair line. A line that is no better than the fair line gives way to one that holds nothing.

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
    if check_choice("objective", objective, OBJECTIVES) != "relative" and not (priced or line):
        raise InputError("For the wait in seconds, also give priced=True or line=True.")
    cap = None if max_workload is None else check_cap(max_workload, planned(team, "PS"))
    with ThreadPoolExecutor(thread_count(jobs)) as pool:
        tuning = _Tuning(team, objective, seed, effort, service, jobs, progress, pool)
        policy, shortfall = tuning.line(cap) if line else tuning.on_arrival(cap, priced)
    if shortfall:
        message = f"The tuned policy {shortfall}. See its .check; a higher cap or effort may help."
        warnings.warn(message, TuningWarning, stacklevel=2)
    return policy


@dataclass(frozen=True)
class _Tuning:
    """The options of `tune`. Each search returns its policy, and how that falls short, if so."""

    team: Team
    objective: str
    seed: int
    effort: float
    service: Any
    jobs: int | None
    progress: bool | None
    pool: Executor

    @property
    def goal(self) -> str:
        return "max_relative_wait" if self.objective == "relative" else "max_wait"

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
        tuned, own = self._priced(cap, rival) if priced else self._index(cap, rival)
        table = pd.concat([own, table])
        winner, shortfall = _judge(table, self.goal, cap, rival)
        if shortfall:
            return replace(rivals[winner], check=table), f"{shortfall}, so {winner} is returned"
        if priced:
            return replace(tuned, check=table), ""
        return IndexPolicy(self.team, tuned.slopes, tuned.offsets, table), ""

    def line(self, cap: float | None) -> tuple[HoldingLine, str]:
        fair = FairLine("relative" if self.objective == "relative" else "seconds")
        theirs = self._check({"Fair line": fair})
        usual = theirs["max_workload"].item()
        cap, balanced = usual if cap is None else cap, planned(self.team, "PS")
        rounds = self._rounds(line_search.GENERATIONS)
        with threadpool_limits(1):
            tuned = line_search.search_lines(
                balanced, fair, cap - usual, rounds, self.service, self.seed, self.pool
            )
        table = pd.concat([self._check({"Tuned": tuned}), theirs])
        ranks = table.assign(excess=(table["max_workload"] - cap - WORKLOAD_SLACK).clip(lower=0))
        best = ranks.sort_values(
            ["stable", "excess", self.goal], ascending=[False, True, True]
        ).iloc[0]
        chosen = (
            tuned if best.name == "Tuned" else HoldingLine(self.team, None, None, fair.objective)
        )
        above = f"has workload {best['max_workload']:.4f}, above the cap of {cap:.4f}"
        return replace(chosen, check=table), above if best["excess"] else ""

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
        room = min(1.0, max(0.05, (cap - least + 1e-9) / max(rival["max_workload"] - least, 1e-9)))
        family, bench = IndexFamily(balanced, planned(team, "PT"), room), Bench(team, self.service)
        generations = max(round(GENERATIONS * self.effort), 1)
        goal = Goal(team, cap, rival, room, pace=0.04 / min(1, max(self.effort, 0.25)))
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

    def _rounds(self, generations: int) -> Iterator[int]:
        rounds = range(max(round(generations * self.effort), 1))
        with progress_bar(len(rounds), "Tuning", self.progress) as bar:
            for number in rounds:
                yield number
                bar.update()

    def _check(self, methods: dict[str, Any]) -> pd.DataFrame:
        scale = CHECK_TASKS / self.team.tasks_per_day, CHECK_RUNS, 2**40 + self.seed, self.jobs
        rows = []
        for name, method in methods.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UnstableWarning)
                result = simulate(self.team, method, *scale, service=self.service, progress=False)
            row = summarise(result.by_run.assign(team=0, method=name, stable=result.stable))
            in_seconds = {self.goal: result.by_type["wait"].max()} if self.goal not in row else {}
            rows.append(row.assign(**in_seconds))
        return pd.concat(rows).drop(columns="team").set_index("method")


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
