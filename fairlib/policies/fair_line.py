"""The fair line, whose weights even out the types' waits, and its variant that may idle."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_number
from fairlib.policies.parts import stored
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.matching import CHEAPEST, LineRule, line_array, plain_line
from fairlib.policies.parts.method import (
    BasePolicy,
    Method,
    Rules,
    check_made_for,
    for_each,
    in_lines,
    named,
    setting_by_pair,
)
from fairlib.policies.parts.state import State
from fairlib.policies.parts.stored import Fields
from fairlib.solvers.objective import check_objective
from fairlib.team import Team, check_team

SPEED_POWER = 5.0  # on a worker's speed, when they choose a type
SLOWNESS_PRICE = 8.0  # on the logarithm of it, when a task chooses a worker
WORKLOAD_PRICE = 200.0
REVIEW_EVERY = 64  # tasks, or as many as there are workers
WAIT_MEMORY = 30_000  # tasks
WORKLOAD_MEMORY = 10_000  # tasks for each worker
PRIOR_TASKS = 100  # a type's mean wait starts as so many tasks at the mean of all
CREDIT_PACE = 6_400  # tasks in which a type's credit grows by the ratio of its wait
MOST_WEIGHT = 100.0  # and its inverse is the least


@dataclass(frozen=True)
class FairLine(BasePolicy, label="Fair line"):
    """Shared lines that adjust themselves to even out waits by type and workloads by worker.

    It needs mean service times only. It gives up the paper's rule of assigning on arrival.

    Parameters
    ----------
    objective : {"relative", "seconds"}
        The wait to even out: over the service time, as in the paper, or in seconds, for which
        "absolute" is another name.
    weights : dict or Series, optional
        A factor above 0 on a type's wait, 1 for those left out. With 2, a type should wait about
        half as long as the others, as far as the order of service can bring that about.
    """

    objective: str = "relative"
    weights: Mapping[Hashable, float] | None = None

    def __post_init__(self) -> None:
        check_objective(self.objective)
        if self.weights is None:
            return
        if not isinstance(self.weights, Mapping | pd.Series):
            raise InputError("Give weights by type, such as {'urgent': 2}.")
        checked = {t: check_number(f"The weight of '{t}'", w) for t, w in self.weights.items()}
        object.__setattr__(self, "weights", MappingProxyType(checked))

    def __reduce__(self) -> tuple[Any, ...]:
        return FairLine, (self.objective, self.weights and dict(self.weights))

    def __repr__(self) -> str:
        weights = f", weights={dict(self.weights)}" if self.weights else ""
        return f"FairLine({self.objective!r}{weights})"

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        relative = self.objective == "relative"
        speed = np.nanmin(team.means, axis=0) / team.means  # 1 for a type's fastest worker
        line = plain_line(team, CHEAPEST)._replace(
            urgency=np.array(for_each("weights", self.weights, team.types, 1.0)),
            pull=line_array(speed**SPEED_POWER * (1 / team.means if relative else speed)),
            cost=line_array(-SLOWNESS_PRICE * np.log(speed).T),
            workload_price=WORKLOAD_PRICE,
            relative=relative,
            adapts=True,
        )
        return in_lines(team, line)

    def _fields(self) -> Fields:
        weights = [list(pair) for pair in self.weights.items()] if self.weights else None
        return {"version": 2, "objective": self.objective, "weights": stored.plain(weights)}

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        return cls(fields["objective"], fields["weights"] and dict(fields["weights"]))


@named("Fair line", line=True)
def _fair_line(team: Team, rules: Rules) -> Method:
    return FairLine()._lay_out(team, rules)


@dataclass(frozen=True, eq=False, repr=False)
class HoldingLine(BasePolicy, label="Holding line"):
    """A fair line that may keep a task for a quicker worker. `tune(team, line=True)` finds one.

    A task is held only while some worker on duty who could take it is busy.

    Parameters
    ----------
    team : Team
    hold : DataFrame
        Workers × types: the length that a line must have for the worker to take from it.
    toll : DataFrame, optional
        Workers × types: added to the fair line's cost of an idle worker for a new task.
    objective : {"relative", "seconds"}
        As in `FairLine`.
    balance : float
        A factor on the fair line's price of workload.
    check : DataFrame, optional
        How `tune` found this line to do beside the fair line.
    weights : dict, optional
        As in `FairLine`.
    """

    team: Team
    hold: Any
    toll: Any = None
    objective: str = "relative"
    balance: float = 1.0
    check: pd.DataFrame | None = None
    weights: dict[Hashable, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        FairLine(self.objective, self.weights)
        check_number("balance", self.balance)
        for name in ("hold", "toll"):
            table = setting_by_pair(name, getattr(self, name), check_team(self.team))
            object.__setattr__(self, name, self.team.table(table).where(self.team.qualified))

    def __repr__(self) -> str:
        held = (self.hold > 1).sum(axis=None)
        return f"HoldingLine that holds back {held} of the pairs, for a {self.team!r}"

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        check_made_for(team, self)
        hold, toll = (setting_by_pair(name, getattr(self, name), team) for name in ("hold", "toll"))
        fair = FairLine(self.objective, self.weights)._lay_out(team, rules).line
        line = fair._replace(
            hold=line_array(hold),
            cost=line_array(fair.cost + toll.T),
            workload_price=self.balance * fair.workload_price,
            holds=bool((hold > 1).any()),
        )
        return in_lines(team, line)

    def _fields(self) -> Fields:
        fields = stored.team_fields(self.team)
        fields |= {name: stored.rows(getattr(self, name).to_numpy()) for name in ("hold", "toll")}
        fields |= {"objective": self.objective, "balance": self.balance}
        if self.weights is not None:
            fields |= {"version": 2, "weights": stored.setting_field(self.weights)}
        return fields | stored.check_fields(self.check)

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        settings = {name: fields[name] for name in ("hold", "toll", "objective", "balance")}
        settings["weights"] = stored.setting_from(fields.get("weights"))
        return cls(stored.team_from(fields), check=stored.check_from(fields), **settings)


@step
def learn(rule: LineRule, state: State, j: Any, wait: float, mean: float, now: float) -> None:
    """Note a wait that has ended; `mean` is the service time against which it is relative."""
    run, record = state.run[0], state.types[j]
    record.recent_wait += wait / mean if rule.relative else wait
    record.recent_tasks += 1
    run.since_review += 1
    if run.since_review >= max(REVIEW_EVERY, len(state.workers)):
        _forget(state, run.since_review, now)
        if rule.adapts:
            _reweigh(rule, state, run.since_review)
        run.since_review, run.reviews = 0, run.reviews + 1


@step
def _forget(state: State, tasks: int, now: float) -> None:
    kept = 1 - tasks / (WAIT_MEMORY + tasks)
    for j in range(len(state.types)):
        state.types[j].recent_wait *= kept
        state.types[j].recent_tasks *= kept
    kept = 1 - tasks / (WORKLOAD_MEMORY * len(state.workers) + tasks)
    for i in range(len(state.workers)):
        worker = state.workers[i]
        last_present = min(now, worker.leaves)
        worker.recent_work *= kept
        worker.recent_origin = last_present - (last_present - worker.recent_origin) * kept


@step
def _reweigh(rule: LineRule, state: State, since: int) -> None:
    """Weigh each type by how its mean wait compares with that of all.

    The ratio alone would leave a gap, since a type must wait longer to have any more weight.
    The credit keeps growing until the gap is closed.
    """
    waited = tasks = 0.0
    for j in range(len(state.types)):
        waited += rule.urgency[j] * state.types[j].recent_wait
        tasks += state.types[j].recent_tasks
    if waited == 0:
        return
    overall = waited / tasks
    for j in range(len(state.types)):
        record = state.types[j]
        own = rule.urgency[j] * record.recent_wait + PRIOR_TASKS * overall
        ratio = own / (record.recent_tasks + PRIOR_TASKS) / overall
        record.credit = _bounded(record.credit * ratio ** (since / CREDIT_PACE))
        record.weight = rule.urgency[j] * _bounded(record.credit * ratio**4)


@step
def _bounded(weight: float) -> float:
    return min(max(weight, 1 / MOST_WEIGHT), MOST_WEIGHT)
