"""The priced policy, which weighs a task's own wait against its harm to later tasks."""

import base64
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from fairlib.errors import InputError
from fairlib.policies.parts import stored
from fairlib.policies.parts.choosing import Arrival, Rule, chooser
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.method import BasePolicy, Method, Rules, check_made_for, on_arrival
from fairlib.policies.parts.prices import LEAST_WEIGHT, UNPRICED, Feedback, charge, direct_cost
from fairlib.policies.parts.readings import backlog, on_duty
from fairlib.policies.parts.stored import LARGEST, Fields
from fairlib.solvers.objective import Objective, check_objective
from fairlib.tables import Floats, frozen
from fairlib.team import Team

# How far one task moves a worker's price, as a share of the worst wait; and a type's weight.
PRICE_STEP, WEIGHT_STEP = 5e-4, 3e-5
MOST_PRICE_STEPS = 10_000  # so that a spell in which the cap cannot be kept is soon forgotten


@dataclass(frozen=True, eq=False, repr=False)
class Priced(BasePolicy):
    """What `PricedPolicy` and `TablePolicy` share. Arrays are in the team's order.

    Attributes
    ----------
    team : Team
    objective : {"relative", "absolute"}
    max_workload : float
        The cap, as a share of time.
    worst_wait : float
        About the objective's value, which sets how fast prices and weights move.
    weight, price : ndarray
        Where they start: by type, summing to 1; and by worker, for each second of work.
    weights : ndarray or None
    worst_share : float
        The objective's fixed factors by type, and its share of tasks, as in `solve_wait`.
    """

    team: Team
    objective: str
    max_workload: float
    worst_wait: float
    weight: Floats
    price: Floats
    weights: Any = field(default=None, kw_only=True)
    worst_share: float = field(default=0.0, kw_only=True)
    price_step: ClassVar[float] = PRICE_STEP

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", check_objective(self.objective))
        if self.weights is not None or self.worst_share:
            object.__setattr__(self, "weights", frozen(self._objective.factors))
        # The compiled rules check no index, so nothing of another shape may reach them.
        for name, shape in self._shapes().items():
            array = np.array(
                getattr(self, name), np.float32 if name == "values" else float, order="C"
            )
            if array.shape != shape or not stored.is_modest(array):
                raise InputError(f"{name} must be of the shape {shape}, and below {LARGEST:g}.")
            array.flags.writeable = False
            object.__setattr__(self, name, array if shape else float(array))
        if self.worst_wait < 1 / LARGEST or self.weight.min() < 0 or not self.weight.any():
            raise InputError("worst_wait and some weight must be above 0, and no weight below it.")

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        workers, types = self.team.means.shape
        return {"max_workload": (), "worst_wait": (), "weight": (types,), "price": (workers,)}

    @property
    def _objective(self) -> Objective:
        return Objective.of(self.team, self.objective, self.weights, self.worst_share)

    @classmethod
    def _numbers(cls) -> list[str]:
        """Name the attributes that are stored as they are."""
        own = [part.name for part in fields(cls) if not part.kw_only]
        return [name for name in own if name not in ("team", "check")]

    def _fields(self) -> Fields:
        numbers = {name: _number_field(getattr(self, name)) for name in self._numbers()}
        check = stored.check_fields(getattr(self, "check", None))
        if self.weights is not None:
            numbers |= {"version": 2, "weights": self.weights.tolist()}
            numbers["worst_share"] = self.worst_share
        return stored.team_fields(self.team) | numbers | check

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        given = {name: fields[name] for name in cls._numbers()}
        optional = [name for name, part in cls.__dataclass_fields__.items() if part.kw_only is True]
        given |= {name: fields[name] for name in optional if name in fields}
        if "check" in fields:
            given["check"] = stored.check_from(fields)
        return cls(stored.team_from(fields), **given)

    @property
    def feedback(self) -> Feedback:
        """The weights and prices, with the steps by which they move."""
        team, total = self.team, self.team.rates.sum()
        rates = np.maximum(team.rates, total * LEAST_WEIGHT / len(team.types))
        objective, step = self._objective, self.price_step * self.worst_wait
        cost = np.where(team.qualified, objective.wait_cost(team), 0.0)
        return Feedback(
            self.max_workload,
            frozen(cost),
            frozen(cost / rates),
            self.weight,
            frozen(np.ones(len(rates)) if objective.limits is None else objective.limits),
            frozen(WEIGHT_STEP * total / rates / self.worst_wait),
            self.price,
            frozen(step / usual_means(team)),
            float(self.price.max() + MOST_PRICE_STEPS * step),
        )

    def __repr__(self) -> str:
        cap = f"within a workload of {self.max_workload:.4g}"
        return f"{type(self).__name__} {cap}, for a {self.team!r}"


@dataclass(frozen=True, eq=False, repr=False)
class PricedPolicy(Priced, label="Priced policy"):
    """Send each task where it costs least, to itself and to those who come next. Made by `tune`.

    A worker's score is the task's own wait at its type's weight, plus `drag` × backlog + `offset`,
    plus its mean seconds × (price + scarcity). Scarcity sums, over the types, the worker's
    `reserve` × the type's weight × `fade` to the power of its idle workers. If the worker is busy,
    it is `busy_share` of that, plus their `busy`.

    Attributes
    ----------
    drag, offset, reserve : ndarray
        Workers × types.
    busy : ndarray
        By worker.
    busy_share, fade : float
    check : DataFrame or None
        How `tune` found this policy to do beside SIM-F.
    """

    drag: Floats
    offset: Floats
    reserve: Floats
    busy: Floats
    busy_share: float
    fade: float
    check: pd.DataFrame | None = None
    price_step: ClassVar[float] = 4 * PRICE_STEP  # it is meant to follow demand that moves

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.fade) > LARGEST ** (1 / len(self.team.workers)):
            raise InputError(
                f"fade is a factor for each idle worker, such as 0.3, not {self.fade}."
            )

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        tables = dict.fromkeys(["drag", "offset", "reserve"], self.team.means.shape)
        others = {"busy": (len(self.team.workers),), "busy_share": (), "fade": ()}
        return super()._shapes() | tables | others

    def harm(
        self, task_type: int, queues: list[list[int]], present: Any = True, weight: Any = None
    ) -> Floats:
        """Return what giving a task to each worker costs later ones. Queues list their types."""
        means, is_busy = np.nan_to_num(self.team.means), np.array([len(q) > 0 for q in queues])
        backlog = np.array([means[i, queue].sum() for i, queue in enumerate(queues)])
        idle = self.team.qualified[present & ~is_busy].sum(axis=0)
        scarcity = self.reserve @ ((self.weight if weight is None else weight) * self.fade**idle)
        scarcity = np.where(is_busy, self.busy_share * scarcity + self.busy, scarcity)
        own = self.drag[:, task_type] * backlog + self.offset[:, task_type]
        return own + means[:, task_type] * scarcity

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        check_made_for(team, self)
        tables = {name: getattr(self, name) for name in ("drag", "offset", "reserve", "busy")}
        faded = frozen(self.fade ** np.arange(len(team.workers) + 1))
        pricing = UNPRICED._replace(
            feedback=self.feedback, busy_share=self.busy_share, faded=faded, **tables
        )
        return on_arrival(team, least_priced_cost)._replace(pricing=pricing, needs_events=True)


@chooser
def least_priced_cost(rule: Rule, view: Any, task: Arrival) -> Any:
    """Choose as `PricedPolicy` describes, and charge the worker."""
    pricing, state, j, now = view.pricing, view.state, task.task_type, task.now
    shortage = view.keys  # by type: its weight, faded by its idle workers
    for k in range(len(state.types)):
        idle = 0
        for word in range(len(state.idle)):
            idle += _count_ones(state.idle[word] & view.skills.qualified[k, word])
        shortage[k] = state.types[k].weight * pricing.faded[idle]
    best, lowest, its_backlog = np.uint32(task.first), np.inf, 0.0
    for e in range(task.first, task.last):
        i = view.worker_of[e]
        if not on_duty(view, i, now):
            continue
        ahead, scarcity = backlog(view, i, now), 0.0
        for k in range(len(state.types)):
            scarcity += pricing.reserve[i, k] * shortage[k]
        if state.workers[i].occupied:
            scarcity = pricing.busy_share * scarcity + pricing.busy[i]
        harm = pricing.drag[i, j] * ahead + pricing.offset[i, j] + rule.estimate[e] * scarcity
        cost = direct_cost(view, i, j, ahead, now) + harm
        if cost < lowest:
            best, lowest, its_backlog = np.uint32(e), cost, ahead
    charge(pricing.feedback, state, view.worker_of[best], j, rule.estimate[best], its_backlog, now)
    return best


@step
def _count_ones(bits: Any) -> int:
    count = 0
    while bits:  # LLVM makes one instruction of this
        bits, count = bits & (bits - np.uint64(1)), count + 1
    return count


def _number_field(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return list(value) if isinstance(value, tuple) else value
    is_table = value.dtype == np.float32  # of millions of numbers
    return base64.b64encode(value.astype("<f4").tobytes()).decode() if is_table else value.tolist()


def usual_means(team: Team) -> Floats:
    """Return each worker's average over their mean seconds; 1 for a worker with no skills."""
    total = np.nansum(team.means, axis=1)
    return np.where(total > 0, total / np.maximum(team.qualified.sum(axis=1), 1), 1.0)
