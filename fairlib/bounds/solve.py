"""`solve_dispatch`: a bound on every policy, and a policy that comes near it."""

import time
import warnings
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from fairlib.bounds.model import MOST_STATES, first_model
from fairlib.bounds.search import Search
from fairlib.bounds.trials import Trials, gap_of
from fairlib.errors import BoundWarning, InputError, check_count, check_number, listed
from fairlib.policies.paper import planned
from fairlib.progress import progress_bar
from fairlib.simulation.execution.executors import thread_count
from fairlib.solvers.objective import Objective
from fairlib.solvers.wait import check_cap
from fairlib.team import Team, check_team
from fairlib.tuning.tune import tune_in_time

STATES_A_SECOND = 50_000  # of the time limit: a larger table would not settle in time
PHASES_FACTOR = 4  # on that, for a table in phases, which is settled less finely
BOUNDING, POLISHING = 0.65, 0.85  # the shares of the time limit at which these end
BOUNDING_BEFORE_TUNING, TUNING = 0.75, 0.92  # the same, where the policy is tuned
CHEAP_STATES = 50_000  # a round then takes a moment
TUNING_SECONDS = 250  # a time limit that allows a whole tuning
FULL_RUNS_SECONDS = 20  # one that allows a tuned policy whole runs
PATIENCE = 12  # rounds in which neither table nor bound has grown
POLISHES = 4  # rounds for the policy
# After so many seconds and rounds, a bound below this share of a plain rule's wait gets a warning.
FORECAST_SECONDS, FORECAST_ROUNDS, USEFUL_SHARE = 5, 3, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class BestDispatch:
    """What `solve_dispatch` found. Waits are in seconds if the objective is "absolute".

    Attributes
    ----------
    policy : TablePolicy, or what `tune` returns
        For `simulate`, the live dispatchers and `save`.
    objective : {"relative", "absolute"}
    line : bool
        The kind of policy: shared lines, or else assigning on arrival.
    lower_bound : float
        No policy of this kind, within the cap, has a shorter worst wait in the long run.
    value, value_ci : float
        The policy's worst wait on fresh draws, and half its 95% interval.
    max_workload : float
        Its worst workload on those draws.
    status : str
        "optimal" if the gap asked for is met, with a workload at most 1.003 times the cap.
        "too_few_tasks" if it seems so, but there are `rare_types` or `value_ci` is above the gap.
        Otherwise "time_limit" if time ran out, and "stalled" if further rounds did not help.
    states : int
        The size of the table behind the bound.
    exact : bool
        Whether the table told all speeds apart. If not, the bound is weaker, and the policy tuned.
    cap, cap_price : float
        The cap on workload, and by how much the bound falls for each unit that it is raised.
    rare_types : tuple
        The types with under 1,000 tasks in a simulated run. `value` may miss their waits.
    is_cost : bool
        Whether `weights` or `worst_share` changed the objective. "Worst wait" above then means it.
    """

    policy: Any
    objective: str
    line: bool
    lower_bound: float
    value: float
    value_ci: float
    max_workload: float
    status: str
    states: int
    exact: bool
    cap: float
    cap_price: float
    rare_types: tuple[Hashable, ...] = ()
    is_cost: bool = False

    def bound_at(self, max_workload: float) -> float:
        """Return a lower bound under another cap, a share of time. It is best near this one."""
        change = check_number("max_workload", max_workload) - self.cap
        return max(0.0, self.lower_bound - self.cap_price * change)

    @property
    def gap(self) -> float:
        """(value − lower_bound) / value: the most that any policy could still gain."""
        return gap_of(self.value, self.lower_bound)

    def __repr__(self) -> str:
        kind = "shared line" if self.line else "policy on arrival"
        doubt = f"\nToo few tasks of {listed(self.rare_types)} were simulated to trust that wait."
        measure = (
            f"cost in {self.objective} waits" if self.is_cost else f"worst {self.objective} wait"
        )
        return (
            f"Best dispatch: {measure} {self.value:.4g} ± {self.value_ci:.2g} at "
            f"a worst workload of {self.max_workload:.3f}.\nNo {kind} is below "
            f"{self.lower_bound:.4g} ({self.status}, gap {self.gap:.1%})"
            f"{doubt if self.rare_types else ''}"
        )


def solve_dispatch(
    team: Team,
    max_workload: float | None = None,
    gap: float = 0.02,
    time_limit: float = 120,
    *,
    line: bool = False,
    objective: str = "relative",
    weights: Any = None,
    worst_share: float = 0,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool | None = None,
) -> BestDispatch:
    """Bound the worst wait of every policy that sees the queues, and find one near that bound.

    Parameters
    ----------
    team : Team
        With exponential service. Workers with the same means count as one pool. It may have about
        15 workers who all differ, or a few pools.
    max_workload : float, optional
        A cap on every worker's share of busy time, no lower than PS's optimum.
    gap : float
        Stop once the policy is within this fraction of the bound.
    time_limit : float
        Seconds after which the bound so far is returned. It also limits the table's size.
        Compiling does not count, and one round and one simulation are never cut short.
    line : bool
        Let tasks wait in shared lines, and be held back. By default each is assigned on arrival.
    objective : {"relative", "absolute"}
        The worst type's wait over the service time, or in seconds. "seconds" is another name for
        "absolute".
    weights : dict, Series or sequence, optional
        A factor above 0 on each type's wait; 1 for a type that a dict leaves out.
    worst_share : float
        Minimise the mean weighted wait of this worst-off share of the tasks. At 0 that is the worst
        type's wait. At 1 it is the mean of all: the holding cost per second, over the total rate.
    seed : int
        One seed gives one result, unless time runs out.
    jobs, progress
        As in `simulate`.

    Returns
    -------
    BestDispatch

    Raises
    ------
    Overloaded
        If no policy can serve the demand.

    Warns
    -----
    BoundWarning
        After about five seconds, if the bound is still below a tenth of a plain rule's wait.
    """
    began, limit = time.monotonic(), check_number("time_limit", time_limit)
    _check(check_team(team), gap)
    goal = Objective.of(team, objective, weights, worst_share)
    seed, threads = check_count("seed", seed, least=0), thread_count(jobs)
    model = first_model(team, bool(line), goal)
    cap = check_cap(max_workload, planned(team, "PS"))
    run_length = 1 if model.exact else np.clip(limit / FULL_RUNS_SECONDS, 0.02, 1)
    trials = Trials(team, goal, cap, seed, jobs, run_length)
    with (
        ThreadPoolExecutor(threads) as executor,
        progress_bar(limit, "Bounding", progress) as bar,
        event.install_listener("numba:compile", compiling := event.TimingListener()),
    ):
        search = Search(model, cap, gap, executor, threads)
        clock = _Clock(began, limit, bar, compiling)
        # The bound goes first, since a policy can be tuned in any time that is left.
        bounding = BOUNDING if model.exact else BOUNDING_BEFORE_TUNING
        is_near = _raise_bound(search, trials, clock, bounding)
        status = "time_limit" if clock.has_passed(bounding) else "stalled"
        if not model.exact:
            effort, is_late = min(1, limit / TUNING_SECONDS), lambda: clock.has_passed(TUNING)
            trials.best = tune_in_time(team, cap, model.line, goal, seed, effort, jobs, is_late)
        elif not is_near and (line or team.kappa == 1):
            _polish(search, trials, clock)
        found = trials.on_fresh_draws(gap / 5, clock.at(1))
    if found.is_within(gap, search.bound, cap):
        status = "optimal" if found.is_known_to(gap) else "too_few_tasks"
    return BestDispatch(
        policy=trials.best,
        objective=goal.name,
        line=line,
        lower_bound=float(search.bound),
        value=found.value,
        value_ci=found.ci,
        max_workload=found.workload,
        status=status,
        states=search.table.model.states,
        exact=model.exact,
        cap=cap,
        cap_price=search.cap_price,
        rare_types=found.rare_types,
        is_cost=goal.limits is not None or bool((goal.factors != 1).any()),
    )


class _Clock(NamedTuple):
    began: float
    limit: float
    bar: Any
    compiling: Any  # Numba's timer; otherwise a short limit would go on compiling at first use

    def at(self, share: float) -> float:
        paused = self.compiling.duration if self.compiling.done else 0.0
        return self.began + paused + share * self.limit

    def has_passed(self, share: float) -> bool:
        self.bar.update(min(time.monotonic() - self.at(0), self.limit) - self.bar.n)
        return time.monotonic() > self.at(share)


def _raise_bound(search: Search, trials: Trials, clock: _Clock, share: float) -> bool:
    """Go on in rounds, for a share of the time. Return whether a policy is well within the gap."""
    states_a_second = STATES_A_SECOND * (PHASES_FACTOR if search.table.model.in_phases else 1)
    most_states = min(MOST_STATES, states_a_second * clock.limit)
    number, quiet_rounds, tried, has_forecast = 0, 0, None, False
    while True:
        before = search.bound
        search.settle(clock.at(share))
        if search.bound > before * (1 + search.gap / 20):
            quiet_rounds = 0
        clock.bar.set_description_str(f"Bound {search.bound:.4g}", refresh=False)
        is_cheap = search.table.model.states < CHEAP_STATES
        patience = PATIENCE * (3 if is_cheap else 1)
        is_last = clock.has_passed(share) or quiet_rounds >= patience
        # The model waits less than the team does, so a trial is in vain while much overflows,
        # or while even the model's own walk is far above the bound.
        is_promising = search.overflow < search.gap / 4
        is_promising &= gap_of(search.worst_wait, search.bound) < search.gap
        # A lucky trial would end the search, so let a bound that rises at little cost rise first.
        is_promising &= not is_cheap or quiet_rounds >= PATIENCE // 3
        if search.leader not in (None, tried) and (is_promising or is_last):
            tried = search.leader
            if trials.attempt(tried).is_within(search.gap / 2, search.bound, search.cap):
                return True
        if is_last:
            return False
        is_due = number >= FORECAST_ROUNDS and clock.has_passed(FORECAST_SECONDS / clock.limit)
        if is_due and not has_forecast:
            has_forecast = True
            _warn_if_useless(search, trials)
        has_grown = search.move_on([trials.seed, number], most_states)
        number, quiet_rounds = number + 1, 0 if has_grown else quiet_rounds + 1


def _warn_if_useless(search: Search, trials: Trials) -> None:
    """Judge by the bound so far, since most of it comes in the first seconds."""
    model = search.table.model
    rules = ["Fair line"] if model.line else ["SIM-F(PS)", "Shortest expected delay"]
    wait, rule = min((trials.glance(rule), rule) for rule in rules)
    if search.bound >= USEFUL_SHARE * wait:
        return
    if model.line and model.objective.name == "relative":
        way_out = "In lines, objective='absolute' is bounded more closely"
    else:
        way_out = "Fewer distinct workers or speeds, or a lower load, are bounded more closely"
    warnings.warn(
        f"The bound is likely to be of little use: so far it is {search.bound:.3g}, where "
        f"{rule} has {wait:.3g}. {way_out}. For a policy alone, stop and use tune(team).",
        BoundWarning,
        stacklevel=4,
    )


def _polish(search: Search, trials: Trials, clock: _Clock) -> None:
    """Fit the table to the weights and prices that its policy comes to in the real team."""
    for _ in range(POLISHES):
        if clock.has_passed(POLISHING):
            return
        with np.errstate(all="ignore"):
            search.polish(trials.weight, trials.price, clock.at(POLISHING))
        if not np.isfinite(search.rest).all():  # nothing makes an extrapolation settle
            return
        trials.attempt(search.policy())


def _check(team: Team, gap: float) -> None:
    if check_number("gap", gap) >= 1:
        raise InputError(f"gap is a fraction below 1, such as 0.02 for 2%, not {gap}.")
    if not team.rates.any():
        raise InputError("This team has no demand, so nothing waits. Give arrival rates.")
    if (team.scvs[team.qualified] != 1).any():
        raise InputError(
            "solve_dispatch needs exponential service, an scv of 1 for every pair. Use "
            "team.replace(scv=1) to assume that, or tune(team), which takes any."
        )
