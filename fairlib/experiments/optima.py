"""How far a bar can move when its method is given another of PS's optimal routings."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize

from fairlib.experiments.figures import Scale
from fairlib.policies.paper import Routed, planned
from fairlib.queueing import Plan
from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.solvers.local import wait_gradients
from fairlib.tables import Floats
from fairlib.team import Team


def range_over_optima(
    team: Team, method: str, metric: str, rules: str, scale: Scale
) -> tuple[float, float]:
    """Return the least and the greatest value of a bar among the optima that a search finds.

    Each end is the value of a real optimum, and PS's optima form a convex set, so some optimum
    has each value between. The true range may be wider.

    Parameters
    ----------
    team : Team
    method : str
        "SIM(PS)" is computed by formula for every optimum found. "SIM-F(PS)" has no formula, and
        is simulated for ours and for the one with the longest wait by formula. Other methods
        have no range: both ends are NaN.
    metric : {"max_relative_wait", "max_workload"}
        Neither has a unit.
    rules : {"paper", "released"}
    scale : Scale
    """
    if method not in ("SIM(PS)", "SIM-F(PS)"):
        return np.nan, np.nan
    optima = _optima(team, pooled=rules == "released")
    if method == "SIM-F(PS)":
        longest, _ = max(optima, key=lambda optimum: optimum[1])
        policies = {"ours": method, "longest": Routed(longest, free_first=True)}
        values = scale.sweep(team, policies, rules=rules)[metric].tolist()
    elif metric == "max_workload":
        values = [plan.max_workload for plan, _ in optima]
    else:
        values = [wait for _, wait in optima]
    return min(values), max(values)


class _RelativeWait:
    """Each type's relative wait: the text's, or pooled as total wait over total service time."""

    def __init__(self, team: Team, pooled: bool) -> None:
        self.edges = Edges.of(team, np.ones(team.means.shape) if pooled else None)
        # Unpooled, the divisor is the sum of a type's shares, which is 1.
        self.unit = team.means[self.edges.pairs] if pooled else np.ones(len(self.edges))

    def by_type(self, x: Floats) -> Floats:
        return self.edges.type_waits(x) / self.edges.per_type(self.unit * x)

    def gradient(self, x: Floats, task_type: int) -> Floats:
        own_unit = np.where(self.edges.task_type == task_type, self.unit, 0)
        slopes = wait_gradients(self.edges, x)[task_type]
        return (slopes - self.by_type(x)[task_type] * own_unit) / (own_unit @ x)


@lru_cache(maxsize=128)
def _optima(team: Team, pooled: bool) -> list[tuple[Plan, float]]:
    """Return our optimum of PS and those that lengthen a type's wait, each with its worst wait."""
    measure = _RelativeWait(team, pooled)
    edges = measure.edges
    ours = planned(team, "PS").shares[edges.pairs]
    cap = edges.workload(ours).max()
    climbs = [_climb(measure, task_type, ours, cap) for task_type in range(len(edges.columns))]
    return [
        (Plan(team, edges.shares(team, x)), float(measure.by_type(x).max()))
        for x in [ours, *climbs]
        if np.isfinite(edges.worst_wait(x, cap))  # a climb that ended above the cap is no optimum
    ]


def _climb(measure: _RelativeWait, task_type: int, start: Floats, cap: float) -> Floats:
    """Lengthen a type's wait within the cap. Mixing long and short tasks peaks off the vertices."""
    edges = measure.edges
    ceiling = cap * (1 + CAP_TOLERANCE / 2)
    loads = np.eye(len(edges.rows))[:, edges.worker] * edges.load / ceiling
    cover = np.eye(len(edges.columns))[:, edges.task_type]
    constraints: list[Any] = [
        {"type": "eq", "fun": lambda x: cover @ x - 1, "jac": lambda _: cover},
        {"type": "ineq", "fun": lambda x: 1 - loads @ x, "jac": lambda _: -loads},
    ]
    found = minimize(
        lambda x: -measure.by_type(x)[task_type],
        start,
        jac=lambda x: -measure.gradient(x, task_type),
        method="SLSQP",
        bounds=[(0, None)] * len(edges),
        constraints=constraints,
        options={"ftol": 1e-10},
    )
    return edges.normalised(found.x)
