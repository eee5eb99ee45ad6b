"""What `objective`, `weights` and `worst_share` mean, for every solver that takes them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, check_number
from fairlib.tables import Floats, by_type
from fairlib.team import Team


def check_objective(name: Any, choices: Iterable[str] = ("relative", "absolute")) -> str:
    """Return one of `choices`. "seconds" is another name for "absolute"."""
    name = check_choice("objective", name, [*choices, "seconds"])
    return "absolute" if name == "seconds" else name


def check_weights(weights: Any, types: pd.Index) -> Floats:
    """Return the factor on each type's wait: 1 for a type that is not named."""
    if weights is None:
        return np.ones(len(types))
    if isinstance(weights, Mapping):
        weights = dict.fromkeys(types, 1.0) | dict(weights)
    elif isinstance(weights, pd.Series):
        weights = pd.concat([weights, pd.Series(1.0, types[~types.isin(weights.index)])])
    factors = by_type("weights", weights, types)
    if len(unweighted := types[factors == 0]):
        raise InputError(f"weights of type '{unweighted[0]}' is 0. Give a number above 0.")
    return factors


def multiplier_limits(rates: Floats, worst_share: float) -> Floats | None:
    """Return the most of the worst-off share of tasks that each type can make up.

    None means that any one type can fill it, so that the objective is the worst type's wait.
    """
    if check_number("worst_share", worst_share, least=0) > 1:
        raise InputError(f"worst_share is a share of the tasks, such as 0.2, not {worst_share}.")
    if (rates[rates > 0] >= worst_share * rates.sum()).all():
        return None
    return np.minimum(rates / rates.sum() / worst_share, 1)


def worst_off_mix(waits: Floats, limits: Floats | None) -> Floats:
    """Return each type's part of the worst-off tasks. Times `waits`, this is the objective."""
    longest_first = np.argsort(-waits, kind="stable")
    parts = np.ones(len(waits)) if limits is None else limits[longest_first]
    mix = np.empty(len(waits))
    mix[longest_first] = np.diff(np.minimum(np.cumsum(parts), 1), prepend=0)
    return mix


def within_limits(mix: Floats, limits: Floats | None) -> Floats:
    """Scale a mix of the types to a sum of 1. What passes a type's limit goes to the others."""
    mix = mix / mix.sum()
    if limits is None:
        return mix
    while (mix > limits).any():
        is_full = mix >= limits
        left, others = max(1 - limits[is_full].sum(), 0), mix[~is_full].sum()
        mix = np.where(is_full, limits, mix * left / (others or 1))
    return mix


class Objective(NamedTuple):
    """The three options, checked against a team."""

    name: str
    factors: Floats  # by type
    worst_share: float
    limits: Floats | None  # by type

    @classmethod
    def of(cls, team: Team, name: str, weights: Any = None, worst_share: float = 0) -> "Objective":
        """Check the options as a user gave them."""
        limits = multiplier_limits(team.rates, worst_share)
        factors = check_weights(weights, team.types)
        return cls(check_objective(name), factors, float(worst_share), limits)

    def wait_cost(self, team: Team) -> Floats:
        """Return workers × types: what a second of waiting counts."""
        unweighted = 1 / team.means if self.name == "relative" else np.ones(team.means.shape)
        return unweighted * self.factors

    def value(self, waits: Floats) -> float:
        """Return the objective, from each type's wait times its factor."""
        return float(worst_off_mix(waits, self.limits) @ waits)
