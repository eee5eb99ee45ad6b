"""Every family together: from a method as the user names it to what an engine runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, check_number, listed

# Importing a family registers its rules.
from fairlib.policies import fair_line, greedy, index, rival_lines, rivals, table  # noqa: F401
from fairlib.policies.own import Policy
from fairlib.policies.paper import PLANNED_METHODS, Routed, routed_by_name
from fairlib.policies.parts import stored
from fairlib.policies.parts.choosing import TO_FIRST, TO_RANDOM
from fairlib.policies.parts.method import (
    NAMED,
    BasePolicy,
    Method,
    Numbers,
    Rules,
    for_each,
    setting_by_pair,
)
from fairlib.policies.parts.stored import Fields
from fairlib.queueing import Plan
from fairlib.tables import Floats, refuse_cells
from fairlib.team import Team

# Programs loop over these, so they stay as released. `method_names` has every name.
METHODS = (*PLANNED_METHODS, "GTW", "GWU")
BASELINES = ("Longest idle", "Shared queue")
LINES = ("Fair line", "Least busy")
RIVALS = (
    "Shortest queue",
    "Shortest expected delay",
    "MinDrift",
    "Longest idle",
    "Shared queue",
    "Fastest server first",
    "Generalised c-mu",
    "MaxWeight",
)


def method_names(line: bool | None = None) -> list[str]:
    """Return the name of every built-in rule.

    Parameters
    ----------
    line : bool, optional
        True for only those that keep shared lines, False for only those that assign on arrival.
    """
    in_lines = dict.fromkeys(METHODS, False) | {n: NAMED[n].in_lines for n in sorted(NAMED)}
    return [name for name, kind in in_lines.items() if line in (None, kind)]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Rival(BasePolicy, label="Rival"):
    """A named rule with its free parameters set. `tune(team, rival=name)` finds them.

    Parameters
    ----------
    name : str
    check : DataFrame, optional
        How `tune` found these parameters to do beside the defaults.
    **parameters
        Choices, and numbers by label or as a table of workers × types. Those left out keep their
        defaults. docs/compendium/rivals.md lists each rule's.
    """

    name: str
    parameters: dict[str, Any]
    check: pd.DataFrame | None

    def __init__(self, name: str, check: pd.DataFrame | None = None, **parameters: Any) -> None:
        kinds = NAMED[check_choice("method", name, NAMED)].parameters
        for parameter, value in parameters.items():
            if parameter not in kinds:
                raise InputError(
                    f"'{name}' has no parameter '{parameter}'. It has {listed(kinds) or 'none'}."
                )
            if not isinstance(kinds[parameter], Numbers):
                check_choice(parameter, str(value), map(str, kinds[parameter]))
        self.__dict__.update(name=name, parameters=parameters, check=check)

    def __repr__(self) -> str:
        shown = [
            f"{name}={'<table>' if isinstance(value, pd.DataFrame) else repr(value)}"
            for name, value in self.parameters.items()
        ]
        return f"Rival({', '.join([repr(self.name), *shown])})"

    def _name(self) -> str:
        if self.check is not None:
            return f"{self.name}, tuned"
        choices = [f"{n}={v}" for n, v in self.parameters.items() if isinstance(v, str | int)]
        return ", ".join([self.name, *choices])

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        rule, values = NAMED[self.name], {}
        for name, kind in rule.parameters.items():
            given = self.parameters.get(name)
            if isinstance(kind, Numbers):
                values[name] = _numbers(name, kind, given, team)
            else:
                values[name] = kind[0] if given is None else given
        method = rule.lay_out(team, rules, **values)
        if rules.ties_to_first and method.rule.ties == TO_RANDOM:
            return method._replace(rule=method.rule._replace(ties=TO_FIRST))
        return method

    def _fields(self) -> Fields:
        parameters = {name: stored.setting_field(v) for name, v in self.parameters.items()}
        own = {"version": 2, "name": self.name, "parameters": parameters}
        return own | stored.check_fields(self.check)

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        parameters = {
            name: stored.setting_from(v) for name, v in dict(fields["parameters"]).items()
        }
        return cls(fields["name"], stored.check_from(fields), **parameters)


def _numbers(name: str, kind: Numbers, given: Any, team: Team) -> Floats:
    """Return a checked parameter, in a shape that broadcasts to workers × types."""
    if given is None:
        return np.full(kind.shape(team), float(kind.positive))
    if kind.by == "pair":
        values = setting_by_pair(name, given, team, float(kind.positive))
        if kind.positive:
            refuse_cells(name, team.table(values), values < 0, "Give a number, 0 or more.")
        return values
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Give {name} by {kind.by}, as a dict from its label to a number.")
    labels = team.workers if kind.by == "worker" else team.types
    factors = [check_number(name, value) for value in for_each(name, given, labels, 1.0)]
    return np.reshape(factors, kind.shape(team))


def as_policy(method: Any) -> BasePolicy:
    """Return the policy that a plan, a function or a name stands for; not for PLANNED_METHODS."""
    if isinstance(method, BasePolicy):
        return method
    if isinstance(method, Plan):
        return Routed(method)
    if isinstance(method, str):
        return Rival(check_choice("method", method, method_names()))
    if callable(method):
        return Policy(method)
    raise InputError(
        f"A method is a name such as 'SIM-F(PS)', a Plan, a policy or a function, not "
        f"{type(method).__name__}. For a routing table, pass evaluate(team, routing)."
    )


def name_of(method: Any) -> str:
    """Return a label for tables and legends."""
    return method if isinstance(method, str) else as_policy(method)._name()


def prepare(team: Team, method: Any, rules: Rules, may_overload: bool = False) -> Method:
    """Solve what the method needs and lay it out. With patience, demand `may_overload`."""
    if isinstance(method, str) and method in PLANNED_METHODS:
        method = routed_by_name(method, team, may_overload)
    ready = as_policy(method)._lay_out(team, rules)
    return ready._replace(pooled=ready.pooled and rules.pooled_relative_wait)
