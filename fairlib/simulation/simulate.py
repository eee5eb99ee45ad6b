"""Simulate one method on one team, or sweep over many."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fairlib.errors import (
    InputError,
    Overloaded,
    ScheduleWarning,
    UnstableWarning,
    check_count,
    check_number,
    check_path,
)
from fairlib.policies.catalogue import METHODS, name_of, prepare
from fairlib.policies.parts.method import Method, Rules, as_rules
from fairlib.progress import progress_bar
from fairlib.schedule import Schedule
from fairlib.simulation.conditions import USUAL_WARMUP, Conditions
from fairlib.simulation.execution.executors import run_all
from fairlib.simulation.results.comparison import summarise as summarise  # released here
from fairlib.simulation.results.outcome import Outcome
from fairlib.simulation.results.result import Result
from fairlib.simulation.run import Job
from fairlib.team import SECONDS_PER_DAY, Team

MOST_RECORDS = 5_000_000


class Case(NamedTuple):
    """One method on one team, ready to run."""

    team: Team
    name: str
    method: Method
    days: float
    runs: list[Any]
    conditions: Conditions


def simulate(
    team: Team,
    method: Any,
    days: float = 28,
    runs: int = 10,
    seed: int = 0,
    jobs: int | None = None,
    rules: str | Rules = "paper",
    *,
    service: str | pd.DataFrame = "gamma",
    warmup: float = USUAL_WARMUP,
    records: bool = False,
    progress: bool | None = None,
    schedule: Schedule | None = None,
    patience: Any = None,
    wrap_up: Any = 0,
    trace: pd.DataFrame | None = None,
    within: float = 20,
) -> Result:
    """Simulate a dispatch method. With one seed, all methods meet the same tasks.

    Parameters
    ----------
    team : Team
    method : str, Plan, policy, line or function
        One of `method_names()`; a plan, for Algorithm 1 on it; a policy or a line; or a function
        from a `Situation` to a worker's position.
    days : float
        Length of each run, in days of 24 hours. Every task that arrives in them counts with its
        full wait, even if it starts later. Workload is busy time within them.
    runs : int
        Independent runs; intervals need at least 2.
    seed : int
    jobs : int, optional
        Threads; all cores by default. Results do not depend on it, so a policy in plain Python
        makes its runs one after another.
    rules : {"paper", "released"} or Rules
        The rules of the paper's text, or of the authors' released code.
    service : {"gamma", "lognormal", "exponential", "deterministic"} or DataFrame
        The shape of service times around the team's means. The first two use the team's scv, so
        the default is exponential at scv 1. A table with the columns worker, task_type and
        duration, such as `log.tasks`, is resampled.
    warmup : float
        Each run starts empty, and first runs this fraction of `days` uncounted. Left as it
        is, it covers at least one whole period of a schedule.
    records : bool
        Also keep one row per task, for up to 5 million tasks.
    progress : bool, optional
        Show a progress bar. By default, only for long work.
    schedule : Schedule, optional
        Demand and presence by interval. Named routings are solved for its mean demand. A task
        queued at a worker who leaves is assigned anew, and one that nobody present can do waits.
    patience : float, Patience or dict, optional
        When a waiting task gives up: after exponential seconds of this mean, or by a curve; or
        either by type. By default, never.
    wrap_up : float or dict
        Seconds after each task before its worker is free, for all or by type. It is not workload.
    trace : DataFrame, optional
        Recorded tasks to meet in place of drawn ones: arrival in seconds from 0 and task_type;
        optionally size, as a multiple of the worker's mean, and patience in seconds. All are
        counted, so `days` and `warmup` do not apply.
    within : float
        The seconds for the service level in tables. `Result.service_level` takes any.

    Returns
    -------
    Result

    Warns
    -----
    UnstableWarning
        If a queue does not settle; `result.stable` is then False.
    ScheduleWarning
        If the run is not whole periods of the schedule.
    """
    conditions = Conditions(team, schedule, patience, wrap_up, trace, within)
    named = {name_of(method): method}
    (case,) = cases_of(conditions, named, days, runs, seed, rules, service, warmup)
    if records:
        check_records(conditions, days, runs)
    work = [job._replace(records=bool(records)) for job in case.runs]
    return result_of(case, run_all(work, jobs, progress))


def sweep(
    teams: Mapping[Hashable, Team] | Iterable[Team] | Team,
    methods: Any = METHODS,
    days: float = 28,
    runs: int = 10,
    seed: int = 0,
    jobs: int | None = None,
    rules: str | Rules = "paper",
    *,
    service: str | pd.DataFrame = "gamma",
    warmup: float = USUAL_WARMUP,
    client: Any = None,
    cache: str | Path | None = None,
    fresh: bool = False,
    progress: bool | None = None,
    schedule: Schedule | None = None,
    patience: Any = None,
    wrap_up: Any = 0,
    trace: pd.DataFrame | None = None,
    within: float = 20,
    by_type: bool = False,
) -> pd.DataFrame:
    """Simulate every method on every team, with the numbers that `simulate` would give.

    Parameters
    ----------
    teams : dict, list or Team
        Teams by label; a list is labelled by position.
    methods : dict or list
        Anything that `simulate` accepts, by label or named automatically.
    days, runs, seed, jobs, rules, service, warmup, progress
        As in `simulate`; `days` are of 24 hours.
    schedule, patience, wrap_up, trace, within
        As in `simulate`, the same for every team.
    client : distributed.Client or str, optional
        Run on this Dask cluster, or the one at this address, instead of on threads.
    cache : path, optional
        A folder in which finished runs are saved, and from which they are reused.
    fresh : bool
        Compute every run again, even if it is saved.
    by_type : bool
        Also keep each type's mean wait in seconds, relative wait and service level, as the columns
        `wait[type]`, `relative_wait[type]` and `service_level[type]`.

    Returns
    -------
    DataFrame
        One row per team, method and run: max_relative_wait, max_workload, mean_wait in
        seconds, tasks, whether the method is stable on that team, and whether its runs are
        too_short for the queues to settle. With a schedule, patience, wrap-up or a trace, also
        the shares gave_up, unserved and service_level. Last come p95 and p99, the percentiles of
        all waits in seconds. See `summarise`.
    """
    listing = teams if isinstance(teams, Iterable) else [teams]
    labelled = list(teams.items() if isinstance(teams, Mapping) else enumerate(listing))
    named, folder = _by_name(methods), check_path("cache", cache) if cache else None
    if not labelled or not named:
        raise InputError("A sweep needs at least one team and one method.")
    cases = []
    with progress_bar(len(labelled), "Solving", progress) as bar:
        for label, team in labelled:
            conditions = Conditions(team, schedule, patience, wrap_up, trace, within)
            try:
                ready = cases_of(conditions, named, days, runs, seed, rules, service, warmup)
            except Overloaded as error:
                error.add_note(f"This is the sweep's team {label!r}.")
                raise
            cases += [(label, case) for case in ready]
            bar.update()
    work = [job for _, case in cases for job in case.runs]
    outcomes = iter(run_all(work, jobs, progress, client, folder, fresh))
    rows = []
    for label, case in cases:
        result = result_of(case, [next(outcomes) for _ in case.runs], f"Team {label}: ")
        names = {"team": label, "method": case.name}
        flags = {"stable": result.stable, "too_short": result.too_short}
        by_run = result.by_run.assign(**flags).join(result.tails)
        if by_type:
            by_run = by_run.join(result.by_run_and_type)
        rows += [names | row for row in by_run.reset_index().to_dict("records")]
    return pd.DataFrame(rows)


def check_records(conditions: Conditions, days: float, runs: int) -> None:
    """Refuse to keep the records of runs that are too long."""
    if (expected := conditions.expected_tasks(days) * runs) > MOST_RECORDS:
        raise InputError(
            f"records=True keeps at most {MOST_RECORDS:,} tasks, and these runs have about "
            f"{expected:,.0f}. Lower days or runs."
        )


def _by_name(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        return dict(methods)
    listing = list(methods) if isinstance(methods, list | tuple) else [methods]
    named = {name_of(method): method for method in listing}
    if len(named) < len(listing):
        raise InputError("Two methods have the same name. Pass a dict from label to method.")
    return named


def cases_of(
    conditions: Conditions,
    methods: dict[str, Any],
    days: float,
    runs: int,
    seed: int,
    rules: str | Rules,
    service: str | pd.DataFrame,
    warmup: float,
) -> list[Case]:
    """Check the options of `simulate`, and lay out each method's runs."""
    length = check_number("days", days) * SECONDS_PER_DAY
    timing = conditions.timing(check_number("warmup", warmup, least=0), length)
    if misfit := conditions.misfit(*timing):
        warnings.warn(misfit, ScheduleWarning, stacklevel=3)
    days = days if conditions.trace is None else timing[1] / SECONDS_PER_DAY
    numbers, seed = range(check_count("runs", runs)), check_count("seed", seed, least=0)
    team, layout, cases = conditions.team, conditions.layout(service), []
    for name, given in methods.items():
        method = prepare(team, given, as_rules(rules), conditions.sheds_load)
        job = conditions.job(layout, method, *timing, seed)
        work = [job._replace(run=k) for k in numbers]
        cases.append(Case(team, name, method, days, work, conditions))
    return cases


def result_of(case: Case, outcomes: list[Outcome], prefix: str = "") -> Result:
    """Return the result of a case's runs, and warn if a queue did not settle."""
    if case.method.pooled:
        outcomes = [run | {"relative_wait": run["pooled_relative_wait"]} for run in outcomes]
    conditions = case.conditions
    overloads = (
        case.method.overloads and not conditions.sheds_load and bool(conditions.present.all())
    )
    # Noise can hide a slight overload.
    if conditions.trace is None and any(run["offered"].max() > 0.95 for run in outcomes):
        from fairlib.solvers.workload import FULL_LOAD, least_workload

        lasting = conditions.lasting_demand()
        overloads |= bool(lasting.rates.any() and least_workload(lasting) >= FULL_LOAD)
    result = Result(
        case.team,
        case.name,
        case.days,
        tuple(outcomes),
        overloads,
        conditions.within,
        case.method.in_lines,
        conditions,
        isinstance(case.runs[0], Job),
    )
    if problem := result.instability:
        warnings.warn(prefix + problem, UnstableWarning, stacklevel=3)
    return result
