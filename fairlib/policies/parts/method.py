"""What every family provides: a policy that users hold, and its layout for the engines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, listed
from fairlib.policies.parts.choosing import TO_RANDOM, Chooser, Rule
from fairlib.policies.parts.edges import GUIDE_CELLS, edge_pairs
from fairlib.policies.parts.matching import ON_ARRIVAL, LineRule, plain_line
from fairlib.policies.parts.prices import UNPRICED, Pricing
from fairlib.policies.parts.stored import Fields
from fairlib.tables import Floats, by_pair, refuse_cells
from fairlib.team import Team

NO_RULE, OWN_RULE = 0, 1  # in place of a chooser's kind


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The four ways in which the authors' released code departs from the paper's text.

    Attributes
    ----------
    rates_as_estimates : bool
        A task adds 1 / mean, not its mean, to a worker's estimated backlog.
    free_by_estimate : bool
        SIM-F takes a worker as free when that estimate is 0.
    ties_to_first : bool
        Ties go to the first worker, not to one at random.
    pooled_relative_wait : bool
        A type's relative wait is total wait over total service time, except for SIM(PT).
    """

    rates_as_estimates: bool = False
    free_by_estimate: bool = False
    ties_to_first: bool = False
    pooled_relative_wait: bool = False


def as_rules(rules: str | Rules) -> Rules:
    """Resolve "paper" and "released"."""
    if isinstance(rules, Rules):
        return rules
    released = check_choice("rules", rules, ["paper", "released"]) == "released"
    return Rules(**dict.fromkeys(vars(Rules()), released))


class Method(NamedTuple):
    """A policy laid out for one team."""

    rule: Rule
    line: LineRule
    pricing: Pricing = UNPRICED
    own: Any = None  # a user's functions
    needs_events: bool = False  # the kernel cannot run it, even on a steady day
    pooled: bool = True  # whether Rules.pooled_relative_wait applies
    overloads: bool = False  # the formulas show an unstable queue, if everyone is present

    @property
    def in_lines(self) -> bool:
        """Whether tasks wait in shared lines."""
        return self.line.kind != ON_ARRIVAL


def on_arrival(team: Team, chooser: Chooser | int, *tables: Any, by_rate: bool = False) -> Method:
    """Lay out a rule on arrival. Up to two tables of workers × types become its `numbers`."""
    pairs = edge_pairs(team)
    means, numbers = team.means[pairs], np.zeros((len(pairs[0]), 2))
    for column, table in enumerate(tables):
        numbers[:, column] = np.broadcast_to(table, team.means.shape)[pairs]
    kind = chooser if isinstance(chooser, int) else chooser.kind
    no_guide = np.empty((0, GUIDE_CELLS), np.uint32)
    rule = Rule(kind, 1 / means if by_rate else means, numbers, no_guide, TO_RANDOM)
    return Method(rule, plain_line(team, ON_ARRIVAL))


def in_lines(team: Team, line: LineRule) -> Method:
    """Lay out a rule for shared lines."""
    return on_arrival(team, NO_RULE)._replace(line=line, needs_events=True)


class Named(NamedTuple):
    """A rule that users know by its name."""

    lay_out: Callable[..., Method]  # takes the team, the Rules, and any parameters
    in_lines: bool
    parameters: dict[str, Any]  # each one's kind: a tuple of choices, or a `Numbers`


class Numbers(NamedTuple):
    """A free parameter with a number for each "worker", "type" or "pair"."""

    by: str
    positive: bool = True  # a factor, which starts at 1; otherwise a term, which starts at 0

    def shape(self, team: Team) -> tuple[int, ...]:
        """Return a shape that broadcasts to workers × types."""
        workers, types = team.means.shape
        return {"worker": (workers, 1), "type": (types,), "pair": (workers, types)}[self.by]


NAMED: dict[str, Named] = {}


def named(name: str, *, line: bool = False, **parameters: Any) -> Callable[[Any], Any]:
    """Give a name to the function that lays a rule out. Of choices, the first is the default."""

    def register(lay_out: Any) -> Any:
        NAMED[name] = Named(lay_out, line, parameters)
        return lay_out

    return register


class BasePolicy:
    """A policy as users hold it. `save` and `load` find a subclass by its `_kind`."""

    _label: ClassVar[str]
    _kind: ClassVar[str]
    _kinds: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, label: str | None = None) -> None:
        if label is not None:  # a user's subclass is stored as the class that it extends
            cls._label, cls._kind = label, cls.__name__
            cls._kinds[cls._kind] = cls

    def _name(self) -> str:
        return self._label

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        raise NotImplementedError

    def _fields(self) -> Fields:
        """Return what is stored, with a "version" if version 1 cannot hold it."""
        raise NotImplementedError

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        raise NotImplementedError


def check_made_for(team: Team, policy: Any) -> None:
    """Refuse a policy whose arrays are in the order of another team."""
    if not team.has_skills_of(policy.team):
        raise InputError(
            "This policy was made for other workers, types or qualifications, or another order "
            "of them. Make one for this team."
        )


def setting_by_pair(name: str, setting: Any, team: Team, default: float = 0.0) -> Floats:
    """Return workers × types from such a table or from numbers by type; 0 where not qualified."""
    if setting is None or isinstance(setting, Mapping | pd.Series):
        setting = [for_each(name, setting, team.types, default)] * len(team.workers)
    table = by_pair(name, setting, team.workers, team.types).where(team.qualified, 0.0)
    refuse_cells(name, table, ~np.isfinite(table.to_numpy()), "Give a finite number.")
    return table.to_numpy()


def for_each(name: str, setting: Any, labels: pd.Index, default: float) -> list[Any]:
    """Return a setting in the order of the types or the workers, of which it may leave some out."""
    given = {} if setting is None else dict(setting)
    if unknown := [label for label in given if label not in labels]:
        axis = "workers" if labels.name == "worker" else "types"
        raise InputError(
            f"The policy has {name} for {listed(unknown)}, but the {axis} are {listed(labels)}."
        )
    return [given.get(label, default) for label in labels]
