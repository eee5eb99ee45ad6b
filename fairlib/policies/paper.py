"""The paper's Algorithms 1 and 2, which draw a worker by the shares of a solved routing."""

from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_number
from fairlib.policies.parts import stored
from fairlib.policies.parts.choosing import Arrival, Rule, chooser, draw_edge, weighted
from fairlib.policies.parts.edges import (
    GUIDE_CELLS,
    cumulative_shares,
    edge_pairs,
    first_edges,
    guide,
    table_by_edge,
)
from fairlib.policies.parts.method import BasePolicy, Method, Rules, on_arrival
from fairlib.policies.parts.readings import all_on_duty, expected_wait, is_busy, on_duty
from fairlib.policies.parts.stored import Fields
from fairlib.queueing import Plan, evaluate
from fairlib.tables import Floats
from fairlib.team import Team

# The methods that follow a solved routing, as name: (program, free_first).
PLANNED_METHODS = {
    "SIM(PT)": ("PT", False),
    "SIM(PS)": ("PS", False),
    "SIM-F(PT)": ("PT", True),
    "SIM-F(PS)": ("PS", True),
}
# Algorithm 2 tries four things in turn: a free worker by the shares, any free worker, a busy worker
# by the shares, and anyone on duty. Each weight vanishes beside the one before, so one draw is
# enough.
FREE_WITHOUT_SHARE, BUSY_PER_SHARE, LAST_RESORT = 1e-100, 1e-200, 1e-300
HEAVY_LOAD = 0.9


@partial(chooser, reads_queues=False)
def by_shares(rule: Rule, view: Any, task: Arrival) -> Any:
    """Algorithm 1. An edge's numbers are its share, and the running total of its type's shares."""
    if all_on_duty(view, task.task_type, task.now):
        edge = rule.guide[task.task_type, np.uint32(task.draw * GUIDE_CELLS)]
        while rule.numbers[edge, 1] <= task.draw:
            edge = np.uint32(edge + 1)
        return edge
    total = 0.0
    for e in range(task.first, task.last):
        if on_duty(view, view.worker_of[e], task.now):
            total += rule.numbers[e, 0] + LAST_RESORT
        view.keys[e] = total
    return draw_edge(view.keys, task)


@weighted(reads_queues=False)
def free_first(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Algorithm 2. An edge's numbers are its weights when free and when busy."""
    return rule.numbers[e, np.uint32(is_busy(view, i, now))]


@weighted()
def looks_free_first(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Algorithm 2 as the authors' code has it: free is whoever is expected to be."""
    return rule.numbers[e, np.uint32(expected_wait(view, i, now) > 0)]


@dataclass(frozen=True)
class Routed(BasePolicy, label="Algorithm 1"):
    """Dispatch by a plan's shares: Algorithm 1, or with `free_first` Algorithm 2.

    Parameters
    ----------
    plan : Plan
    free_first : bool
        Choose among the idle qualified workers if there are any: by their shares, or
        uniformly if those are all 0.
    check : DataFrame, optional
        Set when `tune` returns this policy, having found none better.
    """

    plan: Plan
    free_first: bool = False
    check: pd.DataFrame | None = field(default=None, compare=False, repr=False)

    @property
    def team(self) -> Team:
        """The team that the plan was made for."""
        return self.plan.team

    @property
    def table(self) -> pd.DataFrame:
        """One row per qualified pair: mean seconds and share."""
        return table_by_edge(self.team, share=self.plan.shares)

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Plan):
            raise InputError("Routed needs a Plan. Make one with evaluate(team, routing).")

    def _name(self) -> str:
        return "Algorithm 2" if self.free_first else "Algorithm 1"

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        plan = evaluate(team, self.plan)
        shares = rounded_shares(plan)
        if not self.free_first:
            is_pt = self.plan.objective == "relative"  # the released code does not pool SIM(PT)
            return _by_shares(team, shares)._replace(pooled=not is_pt, overloads=not plan.stable)
        weights = shares + FREE_WITHOUT_SHARE, shares * BUSY_PER_SHARE + LAST_RESORT
        if rules.free_by_estimate:
            return on_arrival(team, looks_free_first, *weights, by_rate=rules.rates_as_estimates)
        return on_arrival(team, free_first, *weights)

    def _fields(self) -> Fields:
        own = {"free_first": self.free_first}
        return plan_fields(self.plan) | own | stored.check_fields(self.check)

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        return cls(plan_from(fields), bool(fields["free_first"]), stored.check_from(fields))


def _by_shares(team: Team, shares: Floats) -> Method:
    method, first = on_arrival(team, by_shares, shares), first_edges(team)
    totals = [cumulative_shares(own) for own in np.split(shares[edge_pairs(team)], first[1:-1])]
    method.rule.numbers[:, 1] = np.concatenate(totals)
    guides = np.array([guide(total, GUIDE_CELLS) for total in totals]) + first[:-1, None]
    return method._replace(rule=method.rule._replace(guide=guides.astype(np.uint32)))


def routed_by_name(name: str, team: Team, may_overload: bool = False) -> Routed:
    """Solve for one of PLANNED_METHODS. If demand `may_overload`, it is cut back to do so."""
    from fairlib.solvers.workload import FULL_LOAD, least_workload

    if may_overload and team.rates.any() and (least := least_workload(team)) >= FULL_LOAD:
        team = team.scaled(HEAVY_LOAD / least)
    program, free_first = PLANNED_METHODS[name]
    return Routed(planned(team, program), free_first)


@lru_cache(maxsize=256)
def planned(team: Team, program: str) -> Plan:
    """Solve "PS" or "PT", once for all the methods and runs that need it."""
    from fairlib.solvers.wait import solve_wait  # the greedy rules start sooner without them
    from fairlib.solvers.workload import solve_workload

    return solve_wait(team) if program == "PT" else solve_workload(team)


def rounded_shares(plan: Plan) -> Floats:
    """Drop the digits in which solvers differ from one processor to another."""
    return np.round(plan.shares, 6)


def plan_fields(plan: Plan) -> Fields:
    """Return what is stored of a plan."""
    fields = stored.team_fields(plan.team)
    fields |= {"routing": stored.rows(plan.shares), "history": plan.history}
    fields |= {
        name: getattr(plan, name) for name in ("objective", "value", "lower_bound", "status")
    }
    return fields | ({"worst_share": plan.worst_share} if plan.worst_share else {})


def plan_from(fields: Fields) -> Plan:
    """Read what `plan_fields` wrote."""
    team = stored.team_from(fields)
    evaluate(team, fields["routing"])
    proof = {name: fields[name] for name in ("objective", "value", "lower_bound", "status")}
    for name, value in proof.items():
        wanted = str if name in ("objective", "status") else int | float
        if value is not None and not isinstance(value, wanted):
            raise ValueError(f"its {name} is {value!r}")
    return Plan(
        team,
        np.nan_to_num(np.array(fields["routing"], float)),
        history=tuple((int(n), float(low), float(best)) for n, low, best in fields["history"]),
        worst_share=check_number("worst_share", fields.get("worst_share", 0.0), least=0),
        **proof,
    )
