"""PT: the least worst wait, with a proof, and its trade-off against workload."""

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_count, check_number
from fairlib.progress import progress_bar
from fairlib.queueing import Plan, evaluate
from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.solvers.local import MOST_EDGES, descend, polish
from fairlib.solvers.objective import Objective, check_objective
from fairlib.solvers.proof import Proof
from fairlib.solvers.worker_wait import least_worker_wait
from fairlib.solvers.workload import balance, bottleneck
from fairlib.team import Team, check_team

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

LEAST_GAP, COARSE_GAP = 1e-5, 0.01


def solve_wait(
    team: Team,
    gap: float = 0.01,
    time_limit: float = 30,
    max_workload: float | None = None,
    *,
    objective: str = "relative",
    weights: Any = None,
    shortcut: bool = True,
    worst_share: float = 0,
) -> Plan:
    """Solve PT: make the worst wait as short as it can be, and prove it.

    Parameters
    ----------
    team : Team
    gap : float
        Stop once the routing is proved within this fraction of the optimum; at least 1e-5.
    time_limit : float
        Seconds after which the best routing so far is returned, with the bound so far.
        PS's linear programs, which give the first routing, are never cut short.
    max_workload : float, optional
        A cap on every worker's share of busy time, no lower than PS's optimum.
    objective : {"relative", "absolute", "worker"}
        The worst relative wait over types (the paper's PT), the worst wait in seconds over
        types, or the worst wait in seconds over workers, which is solved to 1e-7 whatever the gap.
        "seconds" is another name for "absolute".
    weights : Series or dict, optional
        A factor above 0 on each type's wait, 1 for those left out; 2 makes a type twice as urgent.
    shortcut : bool
        Whether to use Theorem 2 as the proof where it applies: κ = 1 and one scv.
    worst_share : float
        Minimise the mean wait of the worst-off share of tasks, each counted at its type's mean.
        0 is the worst type's wait, and 1 the mean over all tasks.

    Returns
    -------
    Plan
        With `value`, `lower_bound`, `gap` and `status`. Never worse than PS's routing.

    Raises
    ------
    Overloaded
        If no routing keeps every workload below 1.
    """
    deadline = time.monotonic() + check_number("time_limit", time_limit)
    if check_number("gap", gap, least=LEAST_GAP) >= 1:
        raise InputError(f"gap is a fraction below 1, such as 0.01 for 1%, not {gap}.")
    objective = check_objective(objective, ["relative", "absolute", "worker"])
    edges = _edges_for(check_team(team), objective, weights, worst_share)
    balanced = balance(team, deadline - time_limit / 2)
    cap = check_cap(max_workload, balanced)
    if not len(edges):
        return replace(balanced, objective=objective)
    x, history = balanced.shares[edges.pairs], []
    if objective == "worker":
        x, value, bound, status = least_worker_wait(edges, x, cap, gap, deadline)
    elif shortcut and (factor := edges.theorem_2_factor()) and balanced.lower_bound:
        value, status = edges.worst_wait(x), "optimal"
        least = balanced.lower_bound
        bound = min(value, factor * least / (1 - least))
    else:
        # A coarse proof is quick, and is there to return if a fine one runs out of time.
        proof = Proof(edges, x, cap, max(gap, COARSE_GAP), deadline)
        bound, status = proof.run()
        if gap < COARSE_GAP:
            bound, status = proof.refine(gap, bound)
        x, value, history = proof.x, proof.value, proof.history
    proved = objective, value, float(bound), status, tuple(history), float(worst_share)
    return Plan(team, edges.shares(team, x), *proved)


def improve_wait(team: Team, start: Any) -> Plan:
    """Descend from a routing to a local optimum of PT with SLSQP. This proves nothing.

    Parameters
    ----------
    team : Team
        Past 400 edges only the edges in use move, and none if those are more than 400 too.
    start : DataFrame or Plan
        A routing that keeps every workload below 1.

    Returns
    -------
    Plan
        No worse than `start`, with status "local" and no bound.
    """
    plan = evaluate(team, start)
    if not plan.stable:
        raise InputError(
            f"start loads worker '{plan.workload.idxmax()}' to {plan.max_workload:.4g}. "
            "Start from a routing with every workload below 1, such as solve_workload(team)."
        )
    edges = Edges.of(team)
    if len(edges):
        search = descend if len(edges) <= MOST_EDGES else polish
        plan = Plan(team, edges.shares(team, search(edges, plan.shares[edges.pairs])))
    return replace(plan, objective="relative", value=plan.max_relative_wait, status="local")


@dataclass(frozen=True, repr=False)
class Frontier:
    """The least worst wait under each cap on workload, from PS's optimum to PT's.

    Attributes
    ----------
    caps : tuple of float
        Rising shares of time.
    plans : tuple of Plan
        The best routing under each cap, with its bound.
    """

    caps: tuple[float, ...]
    plans: tuple[Plan, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row per cap."""
        names = ["max_workload", "max_relative_wait", "lower_bound", "gap", "status"]
        columns = {name: [getattr(plan, name) for plan in self.plans] for name in names}
        return pd.DataFrame({"cap": self.caps} | columns)

    def plot(self) -> "Figure":
        """Draw the curve above its lower bound."""
        from fairlib.plots import frontier_curve

        return frontier_curve(self)

    def __repr__(self) -> str:
        return self.table.round(4).to_string()

    def _repr_html_(self) -> str:
        return self.table.round(4).to_html()


def frontier(
    team: Team,
    points: int = 9,
    gap: float = 0.01,
    time_limit: float = 30,
    *,
    progress: bool | None = None,
) -> Frontier:
    """Trace how much relative wait each extra bit of workload buys.

    Parameters
    ----------
    team : Team
    points : int
        Number of caps; only one is returned if PS's optimum already solves PT.
    gap, time_limit : float
        As in `solve_wait`, for each point; seconds.
    progress : bool, optional
        Show a progress bar. By default, only for long work.

    Returns
    -------
    Frontier
    """
    check_count("points", points, least=2)
    free = solve_wait(team, gap, time_limit)
    least = bottleneck(team).workload
    if free.max_workload <= least * (1 + 1e-6):
        return Frontier((free.max_workload,), (free,))
    # The curve is steepest next to PS's optimum, so the caps crowd there.
    caps = least + (free.max_workload - least) * np.linspace(0, 1, points) ** 2
    plans = []
    with progress_bar(points - 1, "Frontier", progress) as bar:
        for cap in caps[:-1]:
            plans.append(solve_wait(team, gap, time_limit, float(cap)))
            bar.update()
    plans.append(free)
    for k in range(1, points):  # a routing within one cap is within the next
        if (earlier := plans[k - 1]).max_relative_wait < plans[k].max_relative_wait:
            plans[k] = replace(plans[k], shares=earlier.shares, value=earlier.value)
    return Frontier(tuple(caps.tolist()), tuple(plans))


def check_cap(max_workload: float | None, balanced: Plan) -> float:
    """Return the cap on workload, 1 for none, and refuse one below PS's optimum."""
    if max_workload is None:
        return 1.0
    if check_number("max_workload", max_workload, least=0) > 1:
        raise InputError(f"max_workload is a share of time, such as 0.8, not {max_workload}.")
    if max_workload * (1 + CAP_TOLERANCE) < balanced.max_workload:
        raise InputError(
            f"No routing keeps every workload within max_workload={max_workload}: the least "
            f"possible is {balanced.max_workload:.9f}. Raise the cap, or lower demand."
        )
    return max(max_workload, balanced.max_workload)


def _edges_for(team: Team, objective: str, weights: Any, worst_share: float) -> Edges:
    """List the team's edges, with what waiting on each counts in the objective."""
    goal = Objective.of(
        team, "absolute" if objective == "worker" else objective, weights, worst_share
    )
    if objective == "worker" and weights is not None:
        raise InputError("weights are per type, so use objective='relative' or 'absolute'.")
    if objective == "worker" and worst_share:
        raise InputError("worst_share is of tasks, so use objective='relative' or 'absolute'.")
    edges = Edges.of(team, goal.wait_cost(team))
    return edges if goal.limits is None else replace(edges, most_weight=goal.limits[edges.columns])
